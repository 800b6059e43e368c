"""Presolve for goals, against enumeration."""

import math

import numpy as np
import pytest
from jaxbaoa.covering.exact.goals.model import GoalProblem
from jaxbaoa.covering.exact.goals.presolve import presolve

import jaxbaoa as jb
from jaxbaoa.covering.exact.deadline import Deadline
from tests.goals import AMOUNTS, GOALS, Case, choices


def presolved(problem):
    return presolve(GoalProblem.of(problem), Deadline(math.inf))


@pytest.mark.parametrize("amounts", AMOUNTS)
@pytest.mark.parametrize("goal", GOALS)
def test_an_optimum_of_what_is_left_leads_back_to_an_optimum(goal, amounts):
    for seed in range(6):
        case = Case.random(seed, goal, amounts, columns=8).without_fixings()
        left = presolved(case.problem())
        best = min(choices(len(left.costs)), key=left.value)
        assert case.value(np.flatnonzero(left.postsolve(best))) == case.optimum(), seed
        claimed = left.in_users_terms(left.value(best), case.problem())
        assert claimed == pytest.approx(float(case.optimum()), rel=1e-13, abs=1e-13), seed


def test_equal_rows_are_merged_with_their_weights():
    matrix = [[1, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
    left = presolved(jb.Problem(matrix, weights=[2, 3, 4, 1], max_sets=1))
    assert left.weights.tolist() == [5, 4, 1]


@pytest.mark.parametrize(("demand", "kept"), [(1, [0, 3]), (2, [0, 1, 3, 4])])
def test_a_dominated_column_stays_while_a_demand_may_need_it(demand, kept):
    matrix = [[1, 1, 1, 0, 0], [1, 1, 0, 0, 0], [0, 0, 0, 1, 1]]
    problem = jb.Problem(matrix, [1, 2, 3, 1, 2], demands=demand, weights=[1, 1, 2], share=0.2)
    assert presolved(problem).columns.tolist() == kept
