"""Preset `auto`."""

import numpy as np
import pytest
from scipy import linalg, optimize

import jaxbaoa as jb
from jaxbaoa.auto.finish import Finish
from jaxbaoa.covering.exact import highs, mip, presolve
from jaxbaoa.runtime import compiler
from tests.helpers import COSTS, assert_sound, python, random_problem


def tangled(seed, costs):
    """With duplicate and dominated rows and columns, and a second part."""
    rng, (m, n) = np.random.default_rng(seed), [(8, 10), (20, 40), (30, 75)][seed % 3]
    matrix = random_problem(seed, m, n, density=0.15).matrix.toarray()
    matrix = np.hstack([matrix, matrix[:, :3], matrix[:, 3:6] & (rng.random((m, 3)) < 0.7)])
    matrix = np.vstack([matrix, matrix[:2], matrix[2:4] | matrix[4:6]])
    matrix = linalg.block_diag(matrix, 1 - np.eye(3))
    return jb.Problem(matrix, COSTS[costs](rng, matrix.shape[1]))


def by_milp(problem, include, exclude):
    """Huge costs are a count first and a remainder second, and HiGHS can tell those apart."""
    n, costs = problem.shape[1], problem.costs
    found = optimize.milp(
        costs - 10**9 + 1000 if costs.min() >= 10**9 else costs,
        constraints=optimize.LinearConstraint(problem.matrix.astype(float), lb=1),
        integrality=1,
        bounds=(np.isin(range(n), include), ~np.isin(range(n), exclude)),
        options={"mip_rel_gap": 0},
    )
    return None if found.x is None else problem.cost(found.x > 0.5)


@pytest.mark.parametrize("costs", COSTS)
def test_small_problems_are_proved_with_no_compilation(costs, monkeypatch):
    monkeypatch.setattr(compiler, "compiled", lambda *_: pytest.fail("compiled"))
    for seed in range(12):
        problem, rng = tangled(seed, costs), np.random.default_rng(seed)
        some = rng.permutation(problem.shape[1]).tolist()
        fixings = {"include": some[: seed % 2], "exclude": some[1 : 1 + seed % 4]}
        if (expected := by_milp(problem, **fixings)) is None:
            with pytest.raises(jb.InputError, match=r"none covers row \d"):
                jb.solve(problem, preset="auto", **fixings)
            continue
        result = jb.solve(problem, preset="auto", **fixings)
        assert_sound(problem, result)
        assert result.optimal
        assert result.lower_bound == result.best_cost == pytest.approx(expected, 1e-14)


@pytest.mark.parametrize("costs", COSTS)
def test_a_starved_finish_claims_nothing_false(costs, no_opening, monkeypatch):
    for module, name in (presolve, "_TINY"), (mip, "_MOST_NODES"), (highs, "_MOST_WORK"):
        monkeypatch.setattr(module, name, 1)
    for seed in (2, 5):
        problem = tangled(seed, costs)
        result = jb.solve(problem, preset="auto", iterations=0)
        best = by_milp(problem, [], [])
        assert result.lower_bound <= best * (1 + 1e-15)
        assert not result.optimal or result.best_cost == pytest.approx(best, 1e-14)


@pytest.mark.slow
@pytest.mark.parametrize("time_limit", [None, 1000])
def test_the_finish_proves_what_the_bound_cannot(time_limit, no_opening, monkeypatch):
    demo = jb.load("demo")
    with monkeypatch.context() as patch:
        patch.setattr(Finish, "_try", lambda *_, **__: None)
        assert not jb.solve(demo, preset="auto", patience=3).optimal
    result = jb.solve(demo, preset="auto", time_limit=time_limit, patience=6)
    assert (result.best_cost, result.optimal, result.evaluations > 0) == (584, True, True)
    assert_sound(demo, result)


def test_from_python_a_small_problem_is_solved_without_jax():
    program = """
import sys, jaxbaoa as jb
print(jb.solve(jb.Problem([[1, 0, 1], [0, 1, 1]], [2, 2, 3]), preset="auto").best_cost)
assert "jax" not in sys.modules
"""
    assert python("-c", program) == "3.0\n"
