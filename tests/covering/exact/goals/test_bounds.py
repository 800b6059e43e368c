"""The bound of a goal, and the relaxation that finds its duals."""

import math

import numpy as np
import pytest
from jaxbaoa.covering.exact.goals import greedy
from jaxbaoa.covering.exact.goals.bounds import Bound
from jaxbaoa.covering.exact.goals.model import GoalProblem
from jaxbaoa.covering.exact.goals.presolve import presolve_trivially
from jaxbaoa.covering.exact.goals.relaxation import Relaxation
from scipy import optimize, sparse

from jaxbaoa.covering.exact.deadline import Deadline
from tests.goals import AMOUNTS, GOALS, Case, choices
from tests.helpers import random_problem


def relaxed(problem):
    solution = greedy.solution_from(problem, np.zeros(len(problem.costs), bool))
    relaxation = Relaxation(problem, solution)
    relaxation.improve(1e8, math.inf, Deadline(math.inf))
    return relaxation.bound


@pytest.mark.parametrize("amounts", AMOUNTS)
@pytest.mark.parametrize("goal", GOALS)
def test_any_duals_give_a_true_bound_and_true_fixings(goal, amounts):
    rng = np.random.default_rng(0)
    for seed in range(4):
        problem = presolve_trivially(
            GoalProblem.of(Case.random(seed, goal, amounts, columns=8).problem())
        )
        if problem.is_solved:
            continue
        masks, good = choices(len(problem.costs)), relaxed(problem).duals
        values = np.array([problem.value(mask) for mask in masks])
        for duals in good, good * rng.uniform(0.9, 1.1, len(good)), rng.normal(size=len(good)):
            bound = Bound.of(problem, duals)
            assert bound.rounded(problem) <= values.min()
            for most in np.unique(values[values < math.inf])[:3]:
                settled = bound.settled(most)
                assert (masks[values <= most] == (bound.reduced < 0))[:, settled].all()


@pytest.mark.parametrize("goal", [{"demands": 2}, {"budget": 60}, {"share": 0.8}], ids=str)
def test_the_relaxation_reaches_the_linear_programs_optimum(goal):
    problem = presolve_trivially(
        GoalProblem.of(random_problem(1, 60, 90, density=0.12).replace(**goal))
    )
    m, n = problem.matrix.shape
    costs, weights = np.r_[problem.costs, np.zeros(m)], np.r_[np.zeros(n), problem.weights]
    objective, sizes = (weights, costs) if problem.has_budget else (costs, weights)
    rows = sparse.hstack([problem.matrix, sparse.diags_array(problem.demands.astype(float))])
    limits = sparse.vstack([-rows, sizes[None]]), np.r_[-problem.demands, problem.limit]
    optimum = optimize.linprog(objective, *limits, bounds=(0, 1)).fun
    assert optimum * (1 - 1e-3) <= relaxed(problem).value <= optimum
