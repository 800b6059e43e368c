"""All of a problem's columns, on the host: their reduced costs, and the best of them for a core.

Only the chosen columns go to a program, so the others are never laid out, however many they are.
Costs are in float32, and in the scale's units.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa.covering.exact.containment import ranges
from jaxbaoa.covering.exact.presolved import Presolved
from jaxbaoa.covering.model import Mask
from jaxbaoa.covering.scale import Scale

Floats = NDArray[np.float32]
Indices = NDArray[np.intp]

_LEAST_ROOM = 2**14  # for columns, in a core
_MOST_SORTED = 400_000  # nonzeros, about, to find each row's best columns


class Neighbourhood(NamedTuple):
    """What a round searches: the covers of a core that have some columns fixed to 1."""

    columns: Indices  # those of the core
    fixed: Mask  # for each of them
    rows: Mask  # those that the fixed columns leave uncovered
    duals: Floats  # 0 for the other rows


class Columns:
    """It never changes, so all searchers share it. `core` is the option of that name."""

    def __init__(self, problem: Presolved, scale: Scale, core: int) -> None:
        matrix, (m, n) = problem.matrix, problem.matrix.shape
        self._matrix, self.sizes = matrix, np.diff(matrix.indptr)
        self.costs, ones = scale.units.astype(np.float32), np.ones(matrix.nnz, np.float32)
        self._transposed = sparse.csr_array((ones, matrix.indices, matrix.indptr), (n, m))
        # Each row's least cost per row, as in `relaxation.row_scales`.
        self.row_scales = np.full(m, np.inf, np.float32)
        per_row = (self.costs / self.sizes).astype(np.float32)
        np.minimum.at(self.row_scales, matrix.indices, np.repeat(per_row, self.sizes))
        self.is_its_own_core = n <= 2 * m
        self.are_all_searched = self.is_its_own_core or not core
        self.room = n if self.are_all_searched else min(n, max((core + 2) * m, _LEAST_ROOM))

    def reduced_costs(self, duals: Floats) -> Floats:
        return self.costs - self._transposed @ duals

    def uncovered_by(self, chosen: Mask) -> Mask:
        rows = np.ones(len(self.row_scales), bool)
        rows[self._matrix[:, chosen].indices] = False
        return rows

    def best_of_rows(self, keys: Floats, among: Mask, rows: Mask, count: int) -> Mask:
        """Return the `count` columns of least key in each of `rows`."""
        return best_of_rows(self._matrix, keys, among, rows * max(count, 1), self.room)

    def that_fit(self, wanted: Mask, keys: Floats) -> Indices:
        """Return the `wanted` columns. If a core has no room for all, those of least key."""
        columns = np.flatnonzero(wanted)
        if len(columns) > self.room:
            return np.sort(columns[least(keys[columns], self.room)])
        return columns


def best_of_rows(
    matrix: sparse.csc_array, keys: Floats, among: Mask, counts: Indices, room: int
) -> Mask:
    """For each row, return as many of its columns as `counts` says: those of least key.

    In a large problem only the columns of least key overall are looked at, `room` of them or more,
    so a row may get fewer. Its dual then rises, until its columns are among those.
    """
    columns = np.flatnonzero(among)
    columns = columns[least(keys[columns], max(_MOST_SORTED * len(keys) // matrix.nnz, room))]
    by_rows = matrix[:, columns].tocsr()  # each row lists its columns in that order
    entries = ranges(by_rows.indptr[:-1], np.minimum(np.diff(by_rows.indptr), counts))
    best = np.zeros(len(keys), bool)
    best[columns[by_rows.indices[entries]]] = True
    return best


def least(keys: Floats, count: int) -> Indices:
    """Return the indices of the `count` least keys, in the order of their keys.

    Ties go by index, since the order that NumPy's quicker sorts give them depends on the CPU.
    """
    some = np.arange(len(keys))
    if count < len(keys):
        some = np.flatnonzero(keys <= np.partition(keys, count)[count])
    bits = keys[some].view(np.int32).astype(np.int64)
    in_order = np.sort(np.where(bits < 0, ~bits ^ -(2**31), bits) << 32 | some)
    return in_order[:count] & (2**32 - 1)
