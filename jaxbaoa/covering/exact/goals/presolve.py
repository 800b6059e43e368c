"""The presolve rules that still hold under demands, a budget or a share."""

import math
from dataclasses import replace

import numpy as np

from jaxbaoa.covering.exact.containment import contained_pairs
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.goals.model import GoalProblem
from jaxbaoa.covering.exact.presolve import is_worth_another_pass, may_compare


def presolve(problem: GoalProblem, deadline: Deadline) -> GoalProblem:
    """Apply the rules in passes. If the problem has no solution, the limit may become negative."""
    problem = presolve_trivially(problem)
    while not problem.is_solved:
        before, rules = problem.matrix.nnz, [_fix_forced_columns]
        if may_compare(problem.matrix, deadline):
            rules += [_merge_equal_rows, _drop_implied_rows, _drop_dominated_columns]
        for rule in rules:
            if not (problem.is_solved or deadline.has_passed()):
                problem = presolve_trivially(rule(problem))
        if not is_worth_another_pass(before, problem.matrix.nnz):
            break
    return problem


def presolve_trivially(problem: GoalProblem) -> GoalProblem:
    """Settle what needs no thought. All other work relies on this.

    Afterwards every row has a demand and a weight, and can be covered. Every column has a row and a
    cost, and fits the budget.
    """
    if (free := problem.costs == 0).any():
        problem = problem.fixing(free)
    problem = problem.keeping(
        (problem.demands > 0) & (problem.weights > 0),
        problem.costs <= problem.limit if problem.has_budget else None,
    )
    if (hopeless := problem.supplies < problem.demands).any():
        problem = problem.missing(hopeless)
    problem = problem.keeping(columns=np.diff(problem.matrix.indptr) > 0)
    m, n = problem.matrix.shape
    if math.fsum(problem.costs if problem.has_budget else problem.weights) > problem.limit:
        return problem
    if problem.has_budget:  # it pays for all columns
        return problem.fixing(np.ones(n, bool))
    return problem.missing(np.ones(m, bool)).keeping(columns=np.zeros(n, bool))


def _fix_forced_columns(problem: GoalProblem) -> GoalProblem:
    """A required row with no column to spare needs all that it has."""
    forced = problem.matrix.T @ (problem.required & (problem.supplies == problem.demands))
    return problem.fixing(forced) if forced.any() else problem


def _merge_equal_rows(problem: GoalProblem) -> GoalProblem:
    """Rows with the same columns and demand are covered together, so one can take all the weight.

    They are told by a hash of 128 bits. Weights that aren't whole might not add up exactly.
    """
    if not problem.weight_unit.is_whole:
        return problem
    words = np.random.default_rng(0).integers(2**64, size=(len(problem.costs), 2), dtype=np.uint64)
    keys = np.c_[problem.matrix @ words, problem.demands.astype(np.uint64)]
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True, axis=0)
    weights = np.bincount(firsts[groups], problem.weights, len(groups)).astype(float)
    return replace(problem, weights=weights).keeping(weights > 0)


def _drop_implied_rows(problem: GoalProblem) -> GoalProblem:
    """A row is covered anyway if it has all columns of a required row, and demands no more."""
    if not problem.required.any():
        return problem
    smaller, larger = contained_pairs(problem.matrix.tocsr(), problem.demands.astype(float))
    needed = np.ones(len(problem.demands), bool)
    needed[larger[problem.required[smaller]]] = False
    return problem.keeping(needed)


def _drop_dominated_columns(problem: GoalProblem) -> GoalProblem:
    """Drop a column if as many others as any of its rows demands have them all, for no more."""
    matrix = problem.matrix
    dominated, _ = contained_pairs(matrix.T, problem.costs)
    most_demanded = np.maximum.reduceat(problem.demands[matrix.indices], matrix.indptr[:-1])
    betters = np.bincount(dominated, minlength=matrix.shape[1])
    return problem.keeping(columns=betters < most_demanded)
