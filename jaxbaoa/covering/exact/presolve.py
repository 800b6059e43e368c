"""Presolve: reductions that shrink a problem and keep at least one of its optimal covers."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from jaxbaoa.covering.exact.branch_and_bound import BranchAndBound
from jaxbaoa.covering.exact.containment import Indices, contained_pairs
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.presolved import Presolved

_LARGE = 20_000  # nonzeros
_WORTH_A_PASS = 0.002  # a large matrix gets another pass only if the last removed this share of it
_WIDE = 20  # columns for each row
_MANY_COLUMNS = 100_000
_SECONDS_TO_COMPARE = 3e-7  # for each nonzero
_TINY = 60  # the most columns of a component that is solved by itself
_TINY_NODES = 200


def presolve(problem: Presolved, deadline: Deadline) -> Presolved:
    """Reduce the problem. Then solve its tiny components, and fix their optimal columns."""
    problem = reduce(problem, deadline)
    chosen, solved = np.zeros((2, len(problem.costs)), bool)
    goes_on = not (problem.is_solved or deadline.has_passed())
    for rows, columns in components(problem, _TINY) if goes_on else ():
        if deadline.has_passed():
            break
        tree = BranchAndBound(problem.matrix[:, columns][rows], problem.costs[columns], [])
        if tree.run(_TINY_NODES, deadline.has_passed):
            chosen[columns], solved[columns] = tree.covers[0], True
    return problem.keeping(columns=chosen | ~solved).fixing(chosen[chosen | ~solved])


def reduce(problem: Presolved, deadline: Deadline) -> Presolved:
    """Apply the rules in passes, until a pass removes too little to pay for another."""
    while not problem.is_solved:
        before = problem.matrix.nnz
        for rule in _rules_for(problem, deadline):
            problem = problem if problem.is_solved or deadline.has_passed() else rule(problem)
        if not is_worth_another_pass(before, problem.matrix.nnz):
            break
    return problem.keeping(columns=np.diff(problem.matrix.indptr) > 0)


def is_worth_another_pass(before: int, after: int) -> bool:
    """Decide after a pass that began and ended with these numbers of nonzeros."""
    return before - after > (_WORTH_A_PASS * before if before > _LARGE else 0)


def may_compare(matrix: sparse.csc_array, deadline: Deadline) -> bool:
    """Comparing rows or columns with each other is slow, and can't be stopped halfway.

    So it is left out if there is no time for it, or if a search would see few columns anyway.
    """
    (m, n), nonzeros = matrix.shape, matrix.nnz
    is_wide = n > _WIDE * m and n > _MANY_COLUMNS
    is_slow = nonzeros > _LARGE and _SECONDS_TO_COMPARE * nonzeros > deadline.seconds_left()
    return not (is_wide or is_slow)


def _rules_for(problem: Presolved, deadline: Deadline) -> list[Callable[[Presolved], Presolved]]:
    if not may_compare(problem.matrix, deadline):
        return [_fix_forced_columns, _drop_costly_columns]
    return [_fix_forced_columns, _drop_implied_rows, _drop_costly_columns, _drop_dominated_columns]


def components(problem: Presolved, most_columns: int) -> Iterator[tuple[Indices, Indices]]:
    """Yield the rows and columns of each connected component that has at most `most_columns`."""
    m, labels = problem.matrix.shape[0], component_labels(problem.matrix)
    order, sizes = np.argsort(labels, kind="stable"), np.bincount(labels)
    ends, widths = np.cumsum(sizes), np.bincount(labels[m:], minlength=len(sizes))
    for k in np.argsort(widths, kind="stable")[: (widths <= most_columns).sum()]:
        nodes = order[ends[k] - sizes[k] : ends[k]]
        yield nodes[nodes < m], nodes[nodes >= m] - m


def component_labels(matrix: sparse.csc_array) -> Indices:
    """Return the number of the connected component of each row, and then of each column."""
    from scipy.sparse import csgraph

    m, n = matrix.shape
    starts = np.r_[np.zeros(m, matrix.indptr.dtype), matrix.indptr]
    graph = sparse.csr_array((matrix.data, matrix.indices, starts), (m + n, m + n))
    return csgraph.connected_components(graph, directed=False)[1]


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


def _drop_costly_columns(problem: Presolved) -> Presolved:
    """Drop each column that costs more than the cheapest columns of its rows do together."""
    matrix, costs = problem.matrix, problem.costs
    sizes, cheapest = np.diff(matrix.indptr), np.full(matrix.shape[0], np.inf)
    np.minimum.at(cheapest, matrix.indices, np.repeat(costs, sizes))
    return problem.keeping(columns=(sizes > 0) & (costs <= (matrix.T @ cheapest) * (1 + 1e-9)))


def _drop_dominated_columns(problem: Presolved) -> Presolved:
    """Drop each column whose rows another one has, at no higher cost. None may be empty."""
    needed = np.ones(len(problem.costs), bool)
    needed[contained_pairs(problem.matrix.T, problem.costs)[0]] = False
    return problem.keeping(columns=needed)
