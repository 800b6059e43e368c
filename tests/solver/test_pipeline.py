import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.covering import catalog
from jaxbaoa.engine import loop
from jaxbaoa.runtime import driver
from tests import reference
from tests.helpers import SMALL, assert_sound, random_problem, slow

PROBLEM = random_problem(0)


@pytest.mark.parametrize(
    ("preset", "rule"),
    [
        ("paper", "ELIT"),
        *(slow("paper", rule) for rule in ("STD", "com", "Ps", "ELITR")),
        ("printed", "ELIT"),
        *(slow("printed", rule) for rule in ("STD", "com", "Ps", "ELITR")),
    ],
)
def test_every_pair_gives_covers(preset, rule):
    means = set()
    for transfer in reference.TRANSFERS:
        result = jb.solve(
            PROBLEM, runs=2, preset=preset, transfer=transfer.lower(), rule=rule, **SMALL
        )
        assert_sound(PROBLEM, result)
        assert result.history.shape == (2, 7)
        assert result.evaluations == 2 * 7 * 12
        means.add(result.mean_history.sum())
    assert len(means) >= 14  # Z3 and Z4 are both nearly 1 wherever they aren't 0


@pytest.mark.slow
@pytest.mark.parametrize(("preset", "low", "high"), [("paper", 0, 1.7), ("printed", 6, 10)])
def test_the_papers_results(orlib, preset, low, high):
    chosen = [e for e in catalog.entries().values() if e.family in list("456ABCD")]
    rpds = [
        100 * (jb.solve(jb.load(e.name), preset=preset).best_cost / e.best_known - 1)
        for e in chosen
    ]
    assert len(rpds) == 45
    assert low <= np.mean(rpds) <= high


@pytest.mark.parametrize("kernel", ["sliced", slow("packed")])
def test_a_seed_fixes_its_run(kernel, monkeypatch):
    alone = jb.solve(PROBLEM, seed=7, kernel=kernel, **SMALL)
    monkeypatch.setattr(driver, "_CHUNK_SECONDS", 0)
    batch = jb.solve(PROBLEM, runs=31, kernel=kernel, **SMALL)
    np.testing.assert_array_equal(batch.covers[7], alone.covers[0])
    np.testing.assert_allclose(batch.mean_history[7], alone.mean_history[0], rtol=1e-6)
    assert len(np.unique(batch.mean_history, axis=0)) == 31


def test_other_seeds_numbers_and_instances_do_not_recompile(monkeypatch):
    traces, step = [], loop.next_state
    monkeypatch.setattr(loop, "next_state", lambda *arguments: traces.append(1) or step(*arguments))
    jb.solve(PROBLEM, population=13, iterations=3)
    assert len(traces) == 1
    numbers = {"alpha": 2, "mu": 0.4, "lower": -3, "elites": 2, "target": 5, "time_limit": 60}
    jb.solve(PROBLEM, population=13, iterations=9, seed=4, runs=5, transfer="S2", **numbers)
    jb.solve(random_problem(1, 41, 133, "fractional"), population=13, iterations=3)
    assert len(traces) == 1


def test_users_operators():
    def stay(key, swarm, params):
        return swarm.positions + 0 * jax.random.normal(key, swarm.positions.shape)

    def round_off(key, chance, swarm, params):
        return chance > 0.5

    result = jb.solve(PROBLEM, move=stay, transfer=jnp.abs, rule=round_off, **SMALL)
    assert_sound(PROBLEM, result)
    assert len(set(result.mean_history[0])) == 1  # these three reproduce every cover
    assert (result.config["move"], result.config["rule"]) == ("stay", "round_off")
    with pytest.raises(jb.InputError, match=r"move must return an array of shape \(12, 256\)"):
        jb.solve(PROBLEM, move=lambda key, swarm, params: swarm.best_position, **SMALL)


@pytest.mark.parametrize(
    ("matrix", "costs", "optimum"),
    [
        ([[1]], [7], 7),
        ([[1, 1, 0], [0, 1, 1]], [0, 5, 0], 0),
        ([[1, 1], [1, 1]], [0, 0], 0),
        ([[1, 1, 0, 0], [0, 0, 0, 1]], [2, 2, 0, 3], 5),
        ([[1, 1, 1], [1, 1, 1]], [1e9 + 1, 1e9, 1e9 + 2], 1e9),
        ([[1, 1, 0], [0, 1, 1]], [1e-6, 2.1e-6, 1e-6], 2e-6),
    ],
)
@pytest.mark.parametrize("options", [SMALL, SMALL | {"rule": "ELITR"}, {"population": 1}])
def test_edge_cases(matrix, costs, optimum, options):
    problem = jb.Problem(matrix, costs)
    result = jb.solve(problem, **options)
    assert_sound(problem, result)
    assert result.best_cost == optimum


def test_no_iterations():
    assert jb.solve(PROBLEM, population=12, iterations=0).history.shape == (1, 1)


@pytest.mark.parametrize("costs", ["wide", "tenths", "fractional", "huge"])
def test_target_stops_each_run_when_it_gets_there(costs):
    problem = random_problem(3, costs=costs)
    full = jb.solve(problem, runs=2, **SMALL)
    target = problem.cost(full.covers[0])
    stopped = jb.solve(problem, runs=2, target=target, **SMALL)
    assert stopped.iterations[0] == np.argmax(full.history[0] <= target) < 6
    assert stopped.costs[0] == target
    assert stopped.history.shape == (2, 7)
    assert np.isnan(stopped.diversity[0, -1])


def test_time_limit_gives_every_run_a_cover():
    result = jb.solve(PROBLEM, runs=5, population=12, iterations=10**9, time_limit=0.2)
    assert_sound(PROBLEM, result)
    assert result.history.shape == (5, result.iterations.max() + 1)


def test_ctrl_c_returns_the_best_so_far():
    def press(share, best):
        raise KeyboardInterrupt

    result = jb.solve(PROBLEM, runs=3, workers=2, population=12, iterations=10**9, progress=press)
    assert result.interrupted
    assert_sound(PROBLEM, result)


@pytest.mark.parametrize("population", [1, slow(4065), slow(20_000)])
def test_any_population_on_both_kernels(population):
    problem, options = random_problem(0, 10, 20), {"population": population, "iterations": 1}
    sliced, packed = (jb.solve(problem, kernel=k, **options) for k in ("sliced", "packed"))
    assert_sound(problem, sliced)
    np.testing.assert_array_equal(sliced.covers, packed.covers)
    np.testing.assert_allclose(sliced.diversity, packed.diversity, 1e-5)
