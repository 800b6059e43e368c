"""The Lagrangian bound, and the relaxation that finds its duals."""

import math

import numpy as np
import pytest
from scipy import optimize, sparse

from jaxbaoa.covering.exact import greedy
from jaxbaoa.covering.exact.bounds import Bound
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.presolve import presolve_trivially
from jaxbaoa.covering.exact.presolved import Presolved
from jaxbaoa.covering.exact.relaxation import Relaxation
from tests.goals import AMOUNTS, GOALS, Case, choices
from tests.helpers import random_problem


def relaxed(problem):
    solution = greedy.solution_from(problem, np.zeros(len(problem.costs), bool))
    return Relaxation(problem, solution).improved(1e8, math.inf, Deadline()).bound


@pytest.mark.parametrize("amounts", AMOUNTS)
@pytest.mark.parametrize("goal", GOALS)
def test_any_duals_give_a_true_bound_and_true_fixings(goal, amounts):
    rng = np.random.default_rng(0)
    for seed in range(4):
        problem = presolve_trivially(
            Presolved.of(Case.random(seed, goal, amounts, columns=8).problem())
        )
        if problem.is_solved:
            continue
        masks, good = choices(len(problem.costs)), relaxed(problem).duals
        values = np.array([problem.value(mask) for mask in masks])
        odd = rng.choice([np.nan, np.inf, 1e30, 0], len(good))
        for duals in good, good * rng.uniform(0.9, 1.1, len(good)), rng.normal(size=len(good)), odd:
            bound = Bound.of(problem, duals)
            assert bound.rounded(problem) <= values.min()
            for most in np.unique(values[values < math.inf])[:3]:
                settled = bound.settled(most)
                assert (masks[values <= most] == (bound.reduced < 0))[:, settled].all()


@pytest.mark.parametrize("columns", [90, 600])
@pytest.mark.parametrize("goal", [{}, {"demands": 2}, {"budget": 15}, {"share": 0.8}], ids=str)
def test_the_relaxation_reaches_the_linear_programs_optimum(goal, columns):
    problem = presolve_trivially(
        Presolved.of(random_problem(1, 60, columns, density=0.12).replace(**goal))
    )
    m, n = problem.matrix.shape
    costs, weights = np.r_[problem.costs, np.zeros(m)], np.r_[np.zeros(n), problem.weights]
    objective, sizes = (weights, costs) if problem.has_budget else (costs, weights)
    rows = sparse.hstack([problem.matrix, sparse.diags_array(problem.demands.astype(float))])
    limits = sparse.vstack([-rows, sizes[None]]), np.r_[-problem.demands, problem.limit]
    optimum = optimize.linprog(objective, *limits, bounds=(0, 1)).fun
    assert optimum * (1 - 1e-3) - 0.05 <= relaxed(problem).value <= optimum
