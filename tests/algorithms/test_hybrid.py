import itertools
import json

import jax
import numpy as np
import pytest

import jaxbaoa as jb
from tests.helpers import COSTS, optimum, random_problem


@pytest.mark.slow
def test_bound_optimum_and_cost_are_in_order():
    proved = set()
    for seed, costs in itertools.product(range(6), COSTS):
        problem = random_problem(seed, 1 + 9 * seed, 13, costs, 0.3)
        # Every other run is too short to be sure of the optimum.
        weak = {"iterations": 0, "generations": 0} if seed % 2 else {"patience": 2}
        result, best = jb.solve(problem, preset="hybrid", seed=seed, **weak), optimum(problem)
        assert result.lower_bound <= best * (1 + 1e-15)
        assert best <= result.best_cost * (1 + 1e-15)
        assert not result.optimal or result.best_cost == pytest.approx(best, rel=1e-15)
        assert result.optimal == (result.gap == 0)
        proved.add(result.optimal)
    assert proved == {True, False}


def test_demo_is_solved(cli):
    report = json.loads(cli("solve", "demo", "--preset", "hybrid", "--json")[1])
    assert report["best_cost"] == 584
    assert 575 <= report["lower_bound"] <= 584
    assert report["gap"] == pytest.approx(1 - report["lower_bound"] / 584)


def test_a_proved_run_stops_and_others_use_their_time():
    proved = jb.solve(jb.Problem(np.eye(5)), preset="hybrid", time_limit=1000)
    assert (proved.optimal, proved.lower_bound, proved.iterations[0]) == (True, 5, 0)
    triangle = jb.Problem(np.kron(np.eye(4), 1 - np.eye(3)))  # the relaxation gives 6, a cover 8
    assert jb.solve(triangle, preset="hybrid", patience=3).iterations[0] == 3
    timed = jb.solve(triangle, preset="hybrid", time_limit=0.3)
    assert (timed.best_cost, timed.lower_bound, timed.config["patience"]) == (8, 6, 2**31 - 2)


def test_a_seed_fixes_its_run():
    problem, options = random_problem(0, 100, 300, "tied"), {"iterations": 5}
    batch = jb.solve(problem, preset="hybrid", runs=3, **options)
    alone = jb.solve(problem, preset="hybrid", seed=2, **options)
    np.testing.assert_array_equal(batch.covers[2], alone.covers[0])
    np.testing.assert_array_equal(batch.mean_history[2], alone.mean_history[0])


@pytest.mark.slow
def test_vmapped_runs_are_those_of_solve():
    problem, options = random_problem(0, 100, 300, "tied"), {"iterations": 5}
    batch = jb.solve(problem, preset="hybrid", runs=3, **options)
    keys = jax.vmap(jax.random.key)(np.arange(3))
    many = jax.jit(jax.vmap(jb.run, (0, None, None)))
    states, records = many(keys, jb.prepare(problem), jb.configure("hybrid", **options))
    np.testing.assert_array_equal(states.best_cover[:, :300], batch.covers)
    np.testing.assert_allclose(
        (states.population[..., :300] @ problem.costs).mean(1), records.mean_cost[:, -1], 1e-6
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"lanes": 0, "rule": "PS", "transfer": "S1", "feedback": False, "repair": "cheapest"},
        {"core": 0, "population": 3, "rule": "ELITR", "kernel": "packed", "runs": 4},
    ],
)
def test_the_parts_combine(options):
    problem = random_problem(5, 12, 13)
    result = jb.solve(problem, preset="hybrid", iterations=1, **options)
    assert result.lower_bound <= optimum(problem) == result.best_cost


@pytest.mark.slow
def test_its_options_belong_to_it_alone(cli):
    with pytest.raises(jb.InputError, match="lanes is an option of preset hybrid"):
        jb.configure("paper", lanes=2)
    assert cli("solve", "demo", "--population", 12)[1].count("--preset auto") == 1
