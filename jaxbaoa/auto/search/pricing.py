"""Pricing on the host: the reduced costs of all columns, and the core that they suggest.

It follows `methods.hybrid.pricing`. But only the columns that it chooses go to a program, so the
others are never laid out, however many they are. Costs are in float32, and in the scale's units.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa.exact.presolved import Presolved
from jaxbaoa.kernels.relaxation import Iterate
from jaxbaoa.methods.hybrid.pricing import LONG_COLUMN, ROUND_VISITS, STEP_COLUMNS, STEPS
from jaxbaoa.problem.model import Mask
from jaxbaoa.problem.scale import Scale

Floats = NDArray[np.float32]
Indices = NDArray[np.intp]
Relax = Callable[[Indices, Iterate, Floats, int], Iterate]

_FEWEST_COLUMNS = 2**14  # that a core has room for
_LOOKED_AT = 400_000  # about the most nonzeros that are sorted to find each row's best columns


class Neighbourhood(NamedTuple):
    """What a round searches: the covers of a core that have some columns fixed to 1."""

    columns: Indices  # those of the core
    fixed: Mask  # for each of them
    rows: Mask  # those that the fixed columns leave uncovered
    duals: Floats  # 0 for the other rows


class Wish(NamedTuple):
    """What a round asks of `Pricer.price`."""

    best: Mask  # the best cover
    fixed: Mask  # a part of it
    per_row: int  # how many columns each row brings to the core
    pricings: int  # the most times to improve the duals


class Priced(NamedTuple):
    neighbourhood: Neighbourhood
    iterate: Iterate
    value: float  # the highest bound that any of the duals gave...
    duals: Floats  # ...and those duals


class Pricer:
    """One problem's columns. It doesn't change, so all searchers share it.

    `core` is the option of that name.
    """

    def __init__(self, problem: Presolved, scale: Scale, core: int) -> None:
        matrix, (m, n) = problem.matrix, problem.matrix.shape
        self._matrix, self._sizes = matrix, np.diff(matrix.indptr)
        self._costs, ones = scale.units.astype(np.float32), np.ones(matrix.nnz, np.float32)
        self._transposed = sparse.csr_array((ones, matrix.indices, matrix.indptr), (n, m))
        # Each row's least cost per row, as in `relaxation.row_scales`.
        self._scales = np.full(m, np.inf, np.float32)
        per_row = (self._costs / self._sizes).astype(np.float32)
        np.minimum.at(self._scales, matrix.indices, np.repeat(per_row, self._sizes))
        self.is_its_own_core = n <= 2 * m
        self._takes_all = self.is_its_own_core or not core
        self.most_columns = n if self._takes_all else min(n, max((core + 2) * m, _FEWEST_COLUMNS))

    def first_iterate(self) -> Iterate:
        fields: Any = np.zeros_like(self._costs), self._scales, np.float32(1)
        return Iterate(*fields)

    def price(
        self, wish: Wish, old: Iterate, relax: Relax, rng: np.random.Generator, stop: Callable[[], bool]
    ) -> Priced:
        """Improve the duals of the rows that `wish.fixed` leaves uncovered, and choose a core."""
        rows = np.ones(len(self._scales), bool)
        rows[self._matrix[:, wish.fixed].indices] = False
        iterate: Any = old._replace(duals=old.duals * rows)
        ties = 1e-3 * self._costs * rng.random(len(self._costs), np.float32)  # noise, to break them
        to_beat = float(self._costs[wish.best & ~wish.fixed].sum(dtype=float))
        highest, visits = (-np.inf, iterate.duals), 0
        for number in range(wish.pricings + 1):
            reduced = self._costs - self._transposed @ iterate.duals
            value = float(iterate.duals.sum(dtype=float) + reduced[reduced < 0].sum(dtype=float))
            highest = max(highest, (value, iterate.duals), key=lambda pair: pair[0])
            # No cheaper cover has a column whose reduced cost lifts the bound to the best cost.
            useful = reduced <= max(to_beat * (1 + 1e-5) - 0.99 - value, 0)
            if number == wish.pricings or visits >= ROUND_VISITS or stop():
                break
            columns = self._for_relaxation(reduced + ties, useful, rows, iterate.primal > 0)
            entries = int(self._sizes[columns].sum())
            steps = int(np.clip(ROUND_VISITS / 4 / (entries + 1), 10, STEPS))
            own = iterate._replace(primal=iterate.primal[columns])
            own, primal = relax(columns, own, self._scales * rows, steps), np.zeros_like(reduced)
            primal[columns] = own.primal
            iterate, visits = own._replace(primal=primal), visits + entries * steps
        columns = np.arange(len(reduced))
        if not self._takes_all:
            wanted = self._best_of_rows(reduced + ties, useful, rows, wish.per_row)
            columns = self._fitting(wish.best, wanted | (iterate.primal > 0.01), reduced)
        return Priced(Neighbourhood(columns, wish.fixed[columns], rows, iterate.duals), iterate, *highest)

    def _for_relaxation(self, keys: Floats, useful: Mask, rows: Mask, in_use: Mask) -> Indices:
        """The columns `in_use`, each row's best, and as many of the best overall."""
        if self.is_its_own_core:
            return np.arange(len(keys))
        wanted, count = self._best_of_rows(keys, useful, rows, STEP_COLUMNS), STEP_COLUMNS * rows.sum()
        best = _least(keys, count)
        weights = np.maximum(self._sizes[best], LONG_COLUMN)
        wanted[best[np.cumsum(weights) <= count * LONG_COLUMN]] = True
        return self._fitting(np.zeros_like(wanted), wanted | in_use, keys)

    def _best_of_rows(self, keys: Floats, useful: Mask, rows: Mask, count: int) -> Mask:
        """The `count` useful columns of least key in each of `rows`."""
        columns = np.flatnonzero(useful)
        most = max(_LOOKED_AT * len(keys) // self._matrix.nnz, self.most_columns)
        columns = columns[_least(keys[columns], most)]
        by_rows = self._matrix[:, columns].tocsr()  # each row lists its columns by their keys
        starts, lengths = by_rows.indptr[:-1][rows], np.diff(by_rows.indptr)[rows]
        ranks = np.arange(min(max(count, 1), lengths.max(initial=0)))
        wanted = np.zeros(len(keys), bool)
        wanted[columns[by_rows.indices[(starts[:, None] + ranks)[ranks < lengths[:, None]]]]] = True
        return wanted

    def _fitting(self, needed: Mask, wanted: Mask, keys: Floats) -> Indices:
        """The `needed` columns, and as many of the `wanted` as there is room for."""
        columns = np.flatnonzero(needed | wanted)
        if len(columns) > self.most_columns:
            priorities = np.where(needed[columns], -np.inf, keys[columns])
            columns = np.sort(columns[_least(priorities, self.most_columns)])
        return columns


def _least(keys: Floats, count: int) -> Indices:
    """The indices of the `count` least keys, in the order of their keys.

    Ties go by index, since the order that NumPy's quicker sorts give them depends on the CPU.
    """
    some = np.arange(len(keys))
    if count < len(keys):
        some = np.flatnonzero(keys <= np.partition(keys, count)[count])
    bits = keys[some].view(np.int32).astype(np.int64)
    in_order = np.sort(np.where(bits < 0, ~bits ^ -(2**31), bits) << 32 | some)
    return in_order[:count] & (2**32 - 1)
