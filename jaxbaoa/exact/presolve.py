"""Presolve: reductions that shrink a problem and keep at least one of its optimal covers."""

import time
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from jaxbaoa.exact.branch_and_bound import BranchAndBound
from jaxbaoa.exact.containment import Indices, contained_pairs
from jaxbaoa.exact.deadline import Deadline
from jaxbaoa.exact.presolved import Presolved

_LARGE = 20_000  # nonzeros
_WORTH_A_PASS = 0.002  # a large matrix gets another pass only if the last removed this share of it
_TINY = 60  # the most columns of a component that is solved by itself
_TINY_NODES = 200


def presolve(problem: Presolved, deadline: Deadline) -> Presolved:
    """Reduce the problem. Then solve its tiny components, and fix their optimal columns."""
    problem = reduce(problem, deadline)
    chosen, solved = np.zeros((2, len(problem.costs)), bool)
    for rows, columns in () if problem.is_solved else components(problem, _TINY):
        if deadline.has_passed():
            break
        tree = BranchAndBound(problem.matrix[:, columns][rows], problem.costs[columns], [])
        if tree.run(_TINY_NODES, deadline.has_passed):
            chosen[columns], solved[columns] = tree.covers[0], True
    return problem.keeping(columns=chosen | ~solved).fixing(chosen[chosen | ~solved])


def reduce(problem: Presolved, deadline: Deadline) -> Presolved:
    """Apply the three rules in passes, until a pass removes too little to pay for another."""
    while not problem.is_solved and time.perf_counter() < deadline.end:
        before = problem.matrix.nnz
        for rule in (_fix_forced_columns, _drop_implied_rows, _drop_dominated_columns):
            problem = problem if problem.is_solved else rule(problem)
        if before - problem.matrix.nnz <= (_WORTH_A_PASS * before if before > _LARGE else 0):
            break
    return problem.keeping(columns=np.diff(problem.matrix.indptr) > 0)


def components(problem: Presolved, most_columns: int) -> Iterator[tuple[Indices, Indices]]:
    """The rows and columns of each connected component that has at most `most_columns`."""
    from scipy.sparse import csgraph

    (m, n), matrix = problem.matrix.shape, problem.matrix
    starts = np.r_[np.zeros(m, matrix.indptr.dtype), matrix.indptr]
    graph = sparse.csr_array((matrix.data, matrix.indices, starts), (m + n, m + n))
    _, labels = csgraph.connected_components(graph, directed=False)
    order, sizes = np.argsort(labels, kind="stable"), np.bincount(labels)
    ends, widths = np.cumsum(sizes), np.bincount(labels[m:], minlength=len(sizes))
    for k in np.argsort(widths, kind="stable")[: (widths <= most_columns).sum()]:
        nodes = order[ends[k] - sizes[k] : ends[k]]
        yield nodes[nodes < m], nodes[nodes >= m] - m


def _fix_forced_columns(problem: Presolved) -> Presolved:
    """A row's only column must be in the cover, and a column that costs nothing may as well be."""
    matrix = problem.matrix
    singletons = np.bincount(matrix.indices, minlength=matrix.shape[0]) == 1
    chosen = (matrix.T @ singletons) | ((problem.costs == 0) & (np.diff(matrix.indptr) > 0))
    return problem.fixing(chosen) if chosen.any() else problem


def _drop_implied_rows(problem: Presolved) -> Presolved:
    """A row that has all the columns of another row is covered whenever that one is."""
    needed = np.ones(problem.matrix.shape[0], bool)
    needed[contained_pairs(problem.matrix.tocsr())[1]] = False
    return problem.keeping(rows=needed)


def _drop_dominated_columns(problem: Presolved) -> Presolved:
    """Drop each column that others can replace at no extra cost.

    Those are either the cheapest columns of its rows, if together they cost less than it does, or
    a single column that has all its rows and costs no more.
    """
    matrix, costs = problem.matrix, problem.costs
    sizes, cheapest = np.diff(matrix.indptr), np.full(matrix.shape[0], np.inf)
    np.minimum.at(cheapest, matrix.indices, np.repeat(costs, sizes))
    problem = problem.keeping(columns=(sizes > 0) & (costs <= (matrix.T @ cheapest) * (1 + 1e-9)))
    needed = np.ones(len(problem.costs), bool)
    needed[contained_pairs(problem.matrix.T, problem.costs)[0]] = False
    return problem.keeping(columns=needed)
