"""Preset `auto` on goals, against enumeration."""

import numpy as np
import pytest
from scipy import optimize, sparse

import jaxbaoa as jb
from jaxbaoa.covering.exact import highs
from jaxbaoa.runtime import compiler
from tests.goals import AMOUNTS, GOALS, Case
from tests.helpers import random_problem, slow

SEEDS = [range(6), pytest.param(range(6, 48), marks=pytest.mark.slow)]
LARGER = [{"demands": 2}, {"budget": 90}, {"max_sets": 5}, {"share": 0.9}]
LARGER += [{"demands": 2, "budget": 200}, {"demands": 2, "share": 0.7}]


def solved(case, **options):
    """The result, its solution's exact value, and its bound."""
    fixings = {"include": case.include, "exclude": case.exclude}
    result = jb.solve(case.problem(), preset="auto", **fixings, **options)
    bound = result.upper_bound if case.maximizes else result.lower_bound
    return result, case.value(result.best_columns), bound


def larger(goal):
    problem, rng = random_problem(3, 40, 50, density=0.15), np.random.default_rng(0)
    weights = {} if list(goal) == ["demands"] else {"weights": rng.integers(0, 50, 40)}
    return problem.replace(**weights, **goal)


def by_milp(problem):
    """The optimum and its columns. Each row has a variable too, which says that it is covered."""
    (m, n), weights, demands = problem.shape, problem.goal.weights, problem.goal.demands
    costs = np.r_[problem.costs if problem.max_sets is None else np.ones(n), np.zeros(m)]
    gains, most = np.r_[np.zeros(n), weights], problem.budget or problem.max_sets
    rows = sparse.hstack([problem.matrix, -sparse.diags_array(demands.astype(float))])
    limit = (costs, 0, most) if most else (gains, (problem.share or 1) * weights.sum())
    found = optimize.milp(
        -gains if most else costs,
        constraints=[optimize.LinearConstraint(rows, 0), optimize.LinearConstraint(*limit)],
        integrality=1,
        bounds=(0, 1),
        options={"mip_rel_gap": 0},
    )
    return round(abs(found.fun)), np.flatnonzero(found.x[:n] > 0.5).tolist()


def value_of(result):
    return result.best_cost if result.upper_bound is None else result.covered_weight


@pytest.mark.parametrize("seeds", SEEDS)
@pytest.mark.parametrize("has_highs", [True, False])
@pytest.mark.parametrize("amounts", AMOUNTS)
@pytest.mark.parametrize("goal", GOALS)
def test_the_optimum_is_found_and_proved(goal, amounts, has_highs, seeds, monkeypatch):
    """If HiGHS's solution fails our check, its proof is ignored, and ours takes its place."""
    monkeypatch.setattr(compiler, "compiled", lambda *_: pytest.fail("compiled"))
    if not has_highs:
        monkeypatch.setattr(highs, "solve", lambda model, _: (0 * model.costs, model.cutoff))
    for seed in seeds:
        case = Case.random(seed, goal, amounts)
        if (optimum := case.optimum()) is None:
            with pytest.raises(jb.InputError, match=r"include|exclude"):
                solved(case)
            continue
        result, value, bound = solved(case)
        assert (value, result.optimal) == (optimum, True), seed
        assert bound == pytest.approx(float(optimum), rel=1e-14, abs=1e-14), seed
        assert list(result.uncovered) == np.flatnonzero(~case.met(result.best_columns)).tolist()


@pytest.mark.parametrize("seeds", SEEDS)
@pytest.mark.parametrize("goal", GOALS)
def test_with_no_search_and_no_finish_no_bound_is_false(goal, seeds, no_proofs):
    for seed in seeds:
        case = Case.random(seed, goal, list(AMOUNTS)[seed // 3 % 4], rows=25)
        if (optimum := case.optimum()) is not None:
            result, value, bound = solved(case, iterations=0)
            slack = (float(optimum) - bound) * (-1 if case.maximizes else 1)
            assert value is not None, seed
            assert slack >= -1e-14 * (1 + optimum), seed
            assert value == optimum or not result.optimal, seed


@pytest.mark.parametrize("goal", [LARGER[0], *map(slow, LARGER[1:])], ids=str)
def test_the_search_alone_finds_the_optimum(goal, no_proofs, no_opening):
    problem = larger(goal)
    result = jb.solve(problem, iterations=6)
    assert value_of(result) == by_milp(problem)[0]
    assert not problem.fault(result.best_columns)


@pytest.mark.parametrize("goal", [LARGER[1], slow(LARGER[5])], ids=str)
def test_the_finish_proves_the_optimum(goal, no_opening):
    result = jb.solve(larger(goal), patience=2)
    assert (value_of(result), result.optimal) == (by_milp(larger(goal))[0], True)


@pytest.mark.slow
def test_a_seed_alone_fixes_an_untimed_run(no_proofs):
    problem = random_problem(1, 300, 400, "tied", density=0.03).replace(share=0.9)
    together = jb.solve(problem, runs=2, iterations=3)
    alone = jb.solve(problem, seed=1, iterations=3, workers=1)
    assert together.evaluations > 0
    assert np.array_equal(together.covers[1], alone.covers[0])


@pytest.mark.parametrize("goal", LARGER, ids=str)
def test_the_result_is_no_worse_than_the_initial_solution(goal, no_proofs):
    problem = larger(goal)
    optimum, columns = by_milp(problem)
    assert value_of(jb.solve(problem, initial=columns, iterations=0)) == optimum


def test_ctrl_c_returns_the_first_solution():
    def interrupt(*_):
        raise KeyboardInterrupt

    problem = larger({"budget": 90})
    result = jb.solve(problem, progress=interrupt)
    assert (result.interrupted, result.optimal) == (True, False)
    assert not problem.fault(result.best_columns)
    assert 0 < result.covered_weight <= by_milp(problem)[0] <= result.upper_bound
