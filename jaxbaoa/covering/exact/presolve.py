"""Presolve: reductions that shrink a problem and keep at least one of its optimal solutions."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from jaxbaoa.covering.exact.branch_and_bound import BranchAndBound
from jaxbaoa.covering.exact.containment import contained_pairs
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.presolved import Presolved
from jaxbaoa.covering.exact.selection import Indices

_LARGE = 20_000  # nonzeros
_WORTH_A_PASS = 0.01  # a large matrix gets another pass only if the last removed this share of it
_WIDE = 20  # columns for each row
_MANY_NONZEROS = 200_000
_SECONDS_TO_COMPARE = 3e-7  # for each nonzero
_TINY = 60  # the most columns of a component that is solved by itself
_TINY_NODES = 200


def presolve(problem: Presolved, deadline: Deadline) -> Presolved:
    """Apply the rules in passes, until a pass removes too little to pay for another.

    Then solve the tiny components. If the problem has no solution, the limit may become negative.
    """
    problem = presolve_trivially(problem)
    while not problem.is_solved:
        before = problem.matrix.nnz
        for rule in _rules_for(problem, deadline):
            if not (problem.is_solved or deadline.has_passed()):
                reduced = rule(problem)
                problem = problem if reduced is problem else presolve_trivially(reduced)
        if before - problem.matrix.nnz <= (_WORTH_A_PASS * before if before > _LARGE else 0):
            break
    is_separable = problem.needs_all_rows and problem.sure_limit >= 0
    if is_separable and not (problem.is_solved or deadline.has_passed()):
        problem = _solve_tiny_components(problem, deadline)
    return _in_its_own_unit(problem)


def presolve_trivially(problem: Presolved) -> Presolved:
    """Settle what needs no thought. All other work relies on this.

    Afterwards every row has a demand and a weight, and can be covered. Every column has a row and a
    cost, and fits the budget.
    """
    if (free := (problem.costs == 0) & (problem.lengths > 0)).any():
        problem = problem.fixing(free)
    problem = problem.keeping(
        (problem.demands > 0) & (problem.weights > 0),
        problem.costs <= problem.limit if problem.has_budget else None,
    )
    if (hopeless := problem.supplies < problem.demands).any():
        problem = problem.missing(hopeless)
    problem = problem.keeping(columns=problem.lengths > 0)
    limited = problem.costs if problem.has_budget else problem.weights
    if limited.max(initial=0) > problem.sure_limit or math.fsum(limited) > problem.sure_limit:
        return problem
    if problem.has_budget:  # it pays for all columns
        return problem.fixing(~problem.no_columns())
    return problem.missing(np.ones(len(limited), bool)).keeping(columns=problem.no_columns())


def component_labels(matrix: sparse.csc_array) -> Indices:
    """Return the number of the connected component of each row, and then of each column."""
    from scipy.sparse import csgraph

    m, n = matrix.shape
    starts = np.r_[np.zeros(m, matrix.indptr.dtype), matrix.indptr]
    graph = sparse.csr_array((matrix.data, matrix.indices, starts), (m + n, m + n))
    return csgraph.connected_components(graph, directed=False)[1]


def _rules_for(problem: Presolved, deadline: Deadline) -> list[Callable[[Presolved], Presolved]]:
    """Comparing rows or columns with each other is slow, and can't be stopped halfway.

    So it is left out if there is no time for it, or if a search would see few columns anyway.
    """
    (m, n), nonzeros = problem.matrix.shape, problem.matrix.nnz
    is_wide = n > _WIDE * m and nonzeros > _MANY_NONZEROS
    is_slow = nonzeros > _LARGE and _SECONDS_TO_COMPARE * nonzeros > deadline.seconds_left()
    comparisons = [] if is_wide or is_slow else [_drop_implied_rows, _drop_dominated_columns]
    return [_fix_forced_columns, _merge_equal_rows, _drop_costly_columns, *comparisons]


def _fix_forced_columns(problem: Presolved) -> Presolved:
    """A required row with no column to spare needs all that it has."""
    tight = problem.required & (problem.supplies == problem.demands)
    return problem.fixing(problem.matrix.T @ tight) if tight.any() else problem


def _merge_equal_rows(problem: Presolved) -> Presolved:
    """Rows with the same columns and demand are covered together, so one can take all the weight.

    They are told by a hash of 128 bits. If all rows are required, `_drop_implied_rows` does this.
    """
    if problem.needs_all_rows:
        return problem
    words = np.random.default_rng(0).integers(2**64, size=(len(problem.costs), 2), dtype=np.uint64)
    keys = np.c_[problem.matrix @ words, problem.demands.astype(np.uint64)]
    order = np.lexsort(keys.T)
    starts = np.flatnonzero(np.r_[True, np.diff(keys[order], axis=0).any(axis=1), True])
    if len(starts) > len(order):
        return problem
    weights, listed = np.zeros(len(order)), problem.weights[order].tolist()
    weights[order[starts[:-1]]] = [math.fsum(listed[a:b]) for a, b in pairwise(starts.tolist())]
    return replace(problem, weights=weights).keeping(weights > 0).with_more_doubt()


def _drop_costly_columns(problem: Presolved) -> Presolved:
    """Drop each column that costs more than the cheapest columns of its rows do together.

    That holds only for rows that demand one column.
    """
    matrix, costs, cheapest = problem.matrix, problem.costs, np.full(len(problem.demands), np.inf)
    if not np.ptp(costs):
        return problem
    np.minimum.at(cheapest, matrix.indices, np.repeat(costs, problem.lengths))
    cheapest[problem.demands > 1] = np.inf
    return problem.keeping(columns=costs <= (matrix.T @ cheapest) * (1 + 1e-9))


def _drop_implied_rows(problem: Presolved) -> Presolved:
    """A row is covered anyway if it has all columns of a required row, and demands no more."""
    if not problem.required.any():
        return problem
    smaller, larger = contained_pairs(problem.matrix.tocsr(), problem.demands.astype(float))
    needed = np.ones(len(problem.demands), bool)
    needed[larger[problem.required[smaller]]] = False
    return problem.keeping(needed)


def _drop_dominated_columns(problem: Presolved) -> Presolved:
    """Drop a column if as many others as any of its rows demands have them all, for no more."""
    matrix = problem.matrix
    dominated, _ = contained_pairs(matrix.T, problem.costs)
    most_demanded = np.maximum.reduceat(problem.demands[matrix.indices], matrix.indptr[:-1])
    betters = np.bincount(dominated, minlength=matrix.shape[1])
    return problem.keeping(columns=betters < most_demanded)


def _solve_tiny_components(problem: Presolved, deadline: Deadline) -> Presolved:
    """Where no row may be missed, the connected components are problems of their own."""
    m, labels = len(problem.demands), component_labels(problem.matrix)
    widths, (chosen, solved) = np.bincount(labels[m:]), np.zeros((2, len(problem.costs)), bool)
    for label in np.argsort(widths, kind="stable")[: (widths <= _TINY).sum()]:
        if deadline.has_passed():
            break
        part = problem.keeping(labels[:m] == label, columns := labels[m:] == label)
        tree = BranchAndBound(part, [])
        if tree.run(_TINY_NODES, deadline):
            chosen[columns], solved[columns] = tree.covers[0], True
    return problem.keeping(columns=chosen | ~solved).fixing(chosen[chosen | ~solved])


def _in_its_own_unit(problem: Presolved) -> Presolved:
    """What is left of the objective may have a larger common step than all of it had."""
    if problem.has_budget:
        weights, unit = problem.unit.refined(problem.weights)
        return replace(problem, weights=weights, weight_unit=unit)
    costs, unit = problem.unit.refined(problem.costs)
    return replace(problem, costs=costs, cost_unit=unit)
