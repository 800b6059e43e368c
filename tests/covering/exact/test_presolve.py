import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import linalg, sparse

import jaxbaoa as jb
from jaxbaoa.covering.exact import containment, presolve
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.presolved import Presolved
from tests.goals import AMOUNTS, GOALS, Case, choices
from tests.helpers import COSTS, optimum, random_problem


def test_contained_pairs_are_true_and_leave_no_line_out():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        lines = rng.random((25, 6 + 4 * seed)) < rng.uniform(0.1, 0.9)
        lines[:, 0] |= ~lines.any(axis=1)
        lines[:8] = lines[8:16] & (rng.random(lines[:8].shape) < 0.9) | lines[8:16] * (seed % 2)
        lines[:, 0] |= ~lines.any(axis=1)
        costs = rng.integers(1, 3, 25) * 1.0
        a, b = containment.contained_pairs(sparse.csr_array(lines), costs)
        assert (lines[a] <= lines[b]).all()
        assert (costs[b] <= costs[a]).all()
        for j, k in itertools.permutations(set(range(25)) - set(a), 2):
            assert not ((lines[j] <= lines[k]).all() and costs[k] <= costs[j])


@pytest.mark.parametrize("costs", COSTS)
def test_reductions_keep_the_optimum_of_a_plain_problem(costs, monkeypatch):
    monkeypatch.setattr(presolve, "_TINY", 0)
    for seed in range(20):
        problem = random_problem(seed, 12, 12, costs, 0.25)
        left = presolved(problem)
        rest = 0 if left.is_solved else optimum(jb.Problem(left.matrix, left.costs))
        assert left.original_value(rest) == pytest.approx(optimum(problem), 1e-15)
        assert left.matrix.nnz < problem.matrix.nnz


@pytest.mark.parametrize("demand", [1, 2])
def test_only_tiny_components_are_solved(demand, monkeypatch):
    monkeypatch.setattr(presolve, "_TINY", 4)
    left = presolved(jb.Problem(linalg.block_diag(1 - np.eye(4), 1 - np.eye(5)), demands=demand))
    assert (left.columns.tolist(), left.offset) == ([4, 5, 6, 7, 8], demand + 1)


def test_what_is_left_of_the_costs_gets_its_own_unit():
    left = presolved(jb.Problem(np.c_[1 - np.eye(70), np.ones(70)], [0.3] * 70 + [1e25]))
    assert (left.unit, set(left.costs)) == ((Fraction(3, 10), True), {1})


@pytest.mark.parametrize("why", ["many columns", "little time"])
def test_rows_and_columns_are_not_always_compared(why, monkeypatch):
    monkeypatch.setattr(presolve, "_TINY", 0)
    problem, deadline = Presolved.of(random_problem(0, 8, 900, "tied", 0.3)), Deadline().within(60)
    compared = presolve.presolve(problem, deadline).matrix.shape[1]
    limits = (
        {"_MANY_NONZEROS": 0} if why == "many columns" else {"_LARGE": 0, "_SECONDS_TO_COMPARE": 1}
    )
    for name, value in limits.items():
        monkeypatch.setattr(presolve, name, value)
    assert compared < presolve.presolve(problem, deadline).matrix.shape[1] < 900


def presolved(problem):
    return presolve.presolve(Presolved.of(problem), Deadline())


@pytest.mark.parametrize("amounts", AMOUNTS)
@pytest.mark.parametrize("goal", GOALS)
def test_an_optimum_of_what_is_left_leads_back_to_an_optimum(goal, amounts):
    for seed in range(6):
        case = Case.random(seed, goal, amounts, columns=8).without_fixings()
        left = presolved(case.problem())
        best = min(choices(len(left.costs)), key=left.value)
        assert case.value(np.flatnonzero(left.postsolve(best))) == case.optimum(), seed
        claimed = left.original_value(left.value(best))
        claimed = sum(case.weights) - claimed if case.maximizes else claimed
        assert claimed == pytest.approx(float(case.optimum()), rel=1e-13, abs=1e-13), seed


@pytest.mark.parametrize("unit", [1, math.pi])
def test_equal_rows_are_merged_with_their_weights(unit):
    matrix = [[1, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
    left = presolved(jb.Problem(matrix, weights=unit * np.array([2, 3, 4, 1]), max_sets=1))
    assert left.weights / unit == pytest.approx([5, 4, 1])


@pytest.mark.parametrize(("demand", "kept"), [(1, [0, 3]), (2, [0, 1, 3, 4])])
def test_a_dominated_column_stays_while_a_demand_may_need_it(demand, kept):
    matrix = [[1, 1, 1, 0, 0], [1, 1, 0, 0, 0], [0, 0, 0, 1, 1]]
    problem = jb.Problem(matrix, [1, 2, 3, 1, 2], demands=demand, weights=[1, 1, 2], share=0.2)
    assert presolved(problem).columns.tolist() == kept


def test_a_part_that_has_no_solution_gets_a_negative_limit():
    whole = Presolved.of(jb.Problem(linalg.block_diag(1, 1 - np.eye(3))))
    part = whole.restricted(np.arange(4) > 0, whole.no_columns())
    assert presolve.presolve(part, Deadline()).limit < 0
