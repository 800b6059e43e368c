"""Smaller problems whose cheapest covers give those of the original."""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa.problem.containment import contained_pairs
from jaxbaoa.problem.model import Problem

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

_WORTH_A_PASS = 0.002  # the share of a large matrix that the pass before must have removed
_LARGE = 20_000  # nonzeros


class Rest(NamedTuple):
    """What is left of a problem once some columns are taken and others ruled out."""

    matrix: sparse.csc_array  # without the rows that need no more thought
    costs: NDArray[np.float64]
    columns: Indices  # each one's place in the original
    taken: Mask  # over the original's columns

    @classmethod
    def of(cls, problem: "Problem | Rest") -> "Rest":
        """With nothing taken yet. A rest is treated as a problem of its own."""
        n = len(problem.costs)
        return cls(problem.matrix, problem.costs, np.arange(n), np.zeros(n, bool))

    @property
    def is_solved(self) -> bool:
        return not self.matrix.shape[0]

    def problem(self) -> Problem:
        return Problem(self.matrix, self.costs)

    def lifted(self, cover: Mask) -> Mask:
        """From a cover of the rest to one of the original."""
        whole = self.taken.copy()
        whole[self.columns[cover]] = True
        return whole

    def taking(self, chosen: Mask) -> "Rest":
        rest = self._replace(taken=self.lifted(chosen))
        return rest.keeping(~(self.matrix @ chosen), ~chosen)

    def keeping(self, rows: Mask | None = None, columns: Mask | None = None) -> "Rest":
        matrix = self.matrix if rows is None or rows.all() else self.matrix[rows]
        if columns is None or columns.all():
            return self._replace(matrix=matrix)
        return Rest(matrix[:, columns], self.costs[columns], self.columns[columns], self.taken)


def reduced(rest: Rest, deadline: float = math.inf) -> Rest:
    """Apply the exact reductions until they no longer pay."""
    while not rest.is_solved and time.perf_counter() < deadline:
        before = rest.matrix.nnz
        for rule in (_forced, _implied_rows, _dominated_columns):
            rest = rest if rest.is_solved else rule(rest)
        if before - rest.matrix.nnz <= (_WORTH_A_PASS * before if before > _LARGE else 0):
            break
    return rest.keeping(columns=np.diff(rest.matrix.indptr) > 0)


def components(rest: Rest, most_columns: int) -> Iterator[tuple[Indices, Indices]]:
    """The rows and columns of each independent part that has no more than `most_columns`."""
    from scipy.sparse import csgraph

    (m, n), matrix = rest.matrix.shape, rest.matrix
    starts = np.r_[np.zeros(m, matrix.indptr.dtype), matrix.indptr]
    links = sparse.csr_array((matrix.data, matrix.indices, starts), (m + n, m + n))
    _, labels = csgraph.connected_components(links, directed=False)
    order, sizes = np.argsort(labels, kind="stable"), np.bincount(labels)
    ends, widths = np.cumsum(sizes), np.bincount(labels[m:], minlength=len(sizes))
    for k in np.argsort(widths, kind="stable")[: (widths <= most_columns).sum()]:
        own = order[ends[k] - sizes[k] : ends[k]]
        yield own[own < m], own[own >= m] - m


def _forced(rest: Rest) -> Rest:
    """A row's only column must be taken, and a free one may as well be."""
    matrix = rest.matrix
    lonely = np.bincount(matrix.indices, minlength=matrix.shape[0]) == 1
    chosen = (matrix.T @ lonely) | ((rest.costs == 0) & (np.diff(matrix.indptr) > 0))
    return rest.taking(chosen) if chosen.any() else rest


def _implied_rows(rest: Rest) -> Rest:
    """A row that has all columns of another is covered with it."""
    needed = np.ones(rest.matrix.shape[0], bool)
    needed[contained_pairs(rest.matrix.tocsr())[1]] = False
    return rest.keeping(rows=needed)


def _dominated_columns(rest: Rest) -> Rest:
    """A column is spare if one no dearer has all its rows, or if their cheapest ones cost less."""
    matrix, costs = rest.matrix, rest.costs
    sizes, cheapest = np.diff(matrix.indptr), np.full(matrix.shape[0], np.inf)
    np.minimum.at(cheapest, matrix.indices, np.repeat(costs, sizes))
    rest = rest.keeping(columns=(sizes > 0) & (costs <= (matrix.T @ cheapest) * (1 + 1e-9)))
    needed = np.ones(len(rest.costs), bool)
    needed[contained_pairs(rest.matrix.T, rest.costs)[0]] = False
    return rest.keeping(columns=needed)
