"""What set covering has, on the other kinds of problem."""

import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.options import SELECTORS
from jaxbaoa.problems.instance import InBatches
from jaxbaoa.runtime import jobs
from jaxbaoa.solver.request import Request
from tests.helpers import CLIMB, SMALL, assert_same_runs, hidden_pattern, random_knapsack, slow

KNAPSACK, PATTERN = random_knapsack(), hidden_pattern()
each_kind = pytest.mark.parametrize("problem", [KNAPSACK, PATTERN], ids=["knapsack", "binary"])


def _drift(key, swarm, params, *, reach=0.5):
    return swarm.best_position[None] + reach * (2 * swarm.uniform(key) - 1)


def assert_sound(result):
    """Both problems maximize."""
    problem = result.problem
    assert [problem.fault(bits) for bits in result.solutions] == [""] * len(result.seeds)
    assert result.values.tolist() == [problem.value(bits) for bits in result.solutions]
    assert result.best_value == result.values.max() == problem.value(result.best_columns)
    assert (np.diff(result.history) >= 0).all()
    assert (result.history[:, -1] == result.values).all()
    assert np.nanmin(result.mean_history) > 0
    assert not (result.mean_history > 1.0001 * result.history).any()


WAYS = [{"move": name} for name in jb.moves.MOVES] + [{"rule": name} for name in jb.rules.RULES]
WAYS += [{"selector": name} for name in SELECTORS[:3:2]] + [{"transfer": "TZ2"}]
WAYS += [{"preset": name} for name in ("printed", "adaptive", "ga", CLIMB)]
WAYS += [{"move": jb.Move(_drift, columnwise=True), "reach": 0.7}]


@each_kind
@pytest.mark.parametrize("way", [{}, *map(slow, WAYS)])
def test_every_method_gives_sound_results(problem, way):
    assert_sound(jb.solve(problem, runs=2, **SMALL, **way))


@pytest.mark.slow
@pytest.mark.parametrize("off", ["gifts", "pricing", "control", "plateaus", "restarts"])
def test_each_part_of_adaptive_matters(off):
    options = {"preset": "adaptive", "population": 16, "iterations": 60, "runs": 3}
    problem = jb.Binary(lambda *x: PATTERN.objective(*x) // 3, 30, PATTERN.data, maximize=True)
    whole, part = jb.solve(problem, **options), jb.solve(problem, **options, **{off: False})
    assert (whole.diversity != part.diversity).any()


@pytest.mark.slow
@each_kind
@pytest.mark.parametrize("preset", ["paper", "adaptive", "ga"])
def test_a_seed_fixes_its_run_alone_in_a_batch_and_in_the_pure_layer(problem, preset, monkeypatch):
    alone = jb.solve(problem, preset=preset, runs=3, **SMALL)
    monkeypatch.setattr(jobs, "batching_on", lambda *_: InBatches())
    assert_same_runs(jb.solve(problem, preset=preset, runs=3, workers=1, **SMALL), alone)
    keys, run = jax.vmap(jax.random.key)(jnp.arange(3)), jax.vmap(jb.run, (0, None, None))
    end, records = jax.jit(run)(keys, jb.prepare(problem), jb.configure(preset, **SMALL))
    assert (end.best_cover == alone.solutions).all()
    assert (records.best_cost == -alone.history).all()


def test_a_config_keeps_what_the_user_has_set_on_every_kind():
    def operators(config):
        plan, params = config._for_kind("binary")
        return jb.transfers.NAMES[params.transfer], plan.rule.function.__name__

    assert operators(jb.configure()) == ("TV1", "STD")
    assert operators(jb.configure(transfer="V3", rule="ELIT")) == ("V3", "ELIT")
    assert operators(jb.configure().replace(transfer="V3"))[0] == "V3"


@each_kind
def test_budgets_targets_and_progress_are_in_the_users_terms(problem):
    seen, whole = [], jb.solve(problem, **SMALL)
    assert jb.solve(problem, population=12, evaluations=50).evaluations == 48
    target = whole.history[0, 3]
    early = jb.solve(problem, target=target, progress=lambda _, best: seen.append(best), **SMALL)
    assert early.iterations[0] == (whole.history[0] >= target).argmax()
    assert seen[-1] == early.best_value == target


@pytest.mark.slow
@each_kind
@pytest.mark.parametrize("preset", ["paper", "adaptive", "ga"])
def test_no_run_ends_worse_than_initial(problem, preset):
    good = jb.solve(problem, preset="ga", population=12, iterations=300)
    result = jb.solve(problem, preset=preset, initial=good.solutions[0], runs=2, **SMALL)
    assert (result.history >= good.best_value).all()


def test_no_bits_at_all_are_a_start_too():
    problem = jb.Binary(PATTERN.objective, 30, np.zeros(30, bool), maximize=True)
    assert jb.solve(problem, initial=[], **SMALL).history[0, 0] == 30


@each_kind
def test_a_result_shows_values(problem):
    result = jb.solve(problem, runs=2, **SMALL)
    report = json.loads(json.dumps(result.to_dict()))
    assert (report["maximize"], report["best_value"]) == (True, result.values.max())
    assert [run["value"] for run in report["runs"]] == result.values.tolist()
    assert f"worst     {result.values.min():.0f}" in result._repr_html_()
    assert f"best value {result.best_value:.0f}" in repr(result)
    (line,) = result.plot().axes[0].lines
    assert line.get_ydata()[-1] == np.median(result.values)
    with pytest.raises(AttributeError, match="only a result of set covering"):
        _ = result.uncovered


@pytest.mark.parametrize(
    ("problem", "is_told"),
    [(PATTERN, True), (KNAPSACK, False), (hidden_pattern(repair=lambda _, x, __: x), False)],
)
def test_elit_without_a_repair_gets_a_notice(problem, is_told, notices):
    Request(problem, range(1), {"preset": None, "rule": "ELIT"})
    assert ("rule ELIT never sets a bit" in notices.text) == is_told


@each_kind
@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(
            ({"preset": name}, f"{name} needs the matrix .* use paper, printed, adaptive or ga")
            for name in ("auto", "hybrid", "lagrangian", "relinking")
        ),
        ({"prune": "cost"}, "prune is an option for set covering"),
        ({"include": [1]}, "include is for set covering"),
    ],
)
def test_what_only_set_covering_has_is_refused(problem, options, message):
    with pytest.raises(jb.InputError, match=message):
        jb.solve(problem, **options)


def test_the_pure_layer_refuses_it_too():
    instance = jb.prepare(KNAPSACK)
    with pytest.raises(jb.InputError, match="needs the matrix"):
        jb.init(jax.random.key(0), instance, jb.configure("relinking"))
    with pytest.raises(jb.InputError, match="needs the matrix"):
        jb.coverage(instance, np.ones((1, 30)))


@pytest.mark.slow
@each_kind
def test_a_move_that_calls_cost_pays_for_it(problem):
    def choosy(key, swarm, params):
        other = swarm.uniform(key) < 0.5
        is_better = jb.cost(swarm.instance, other) < swarm.costs
        return jnp.where(is_better[:, None], other, swarm.positions)

    result = jb.solve(problem, move=choosy, population=12, evaluations=100)
    assert (result.evaluations, result.iterations[0]) == (12 + 3 * 24, 3)
    config = jb.configure(move=choosy, population=12, evaluations=100)
    assert config._for_kind(problem.kind).params.iterations == 3
