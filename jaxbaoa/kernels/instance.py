"""A problem as the operators see it."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int, Integer, UInt32
from numpy.typing import NDArray

from jaxbaoa.kernels.xla import at, loop

T = TypeVar("T")

_ROWS_A_STEP = 4


class Columns(NamedTuple):
    """Some columns, as a coverage product reads them. The last one is always empty."""

    words: UInt32[Array, "W K"]
    before: Int[Array, " K"]  # the entry before each column's first
    sizes: Integer[Array, " K"]  # of the narrowest type, which gains then have too


# Tables (depth, width) of indices. Taking minima through them in turn gives each row's best offer.
Ballot = tuple[Int[Array, "depth width"], ...]


class Packing(NamedTuple):
    """The matrix with 32 rows to a word, and the offers as lookup tables."""

    words: UInt32[Array, "n W"]
    turns: Integer[Array, " entries"]  # at a column's g-th entry, the turn of its offer of g rows
    shortlist: Columns  # those that repair is likely to take
    rest: Columns | None  # the others that have an offer
    place_of: Int[Array, " n"]  # each column's place in the shortlist
    places: Int[Array, " entries+1"]  # each offer's
    ballot: Ballot | None  # None where columns overlap too much to be taken side by side
    slots: Int[Array, " block"]  # 0, 1, 2, ...: as many as a repaired cover is likely to fill


class Instance(NamedTuple):
    """Padded arrays. Padding columns are empty and padding rows count as covered.

    An *offer* is a column together with a number of rows that it might newly cover. Greedy
    repair always takes the offer of least cost per row, so their order is fixed in advance,
    in float64, and no ratio is ever computed on the device.
    """

    row_count: Int[Array, ""]
    column_count: Int[Array, ""]
    starts: Int[Array, " n+1"]  # column j covers rows[starts[j]:starts[j + 1]]
    rows: Int[Array, " entries"]
    owners: Int[Array, " entries"]  # each entry's column; n for padding
    prices: Int[Array, "n 2"]  # costs in whole units, as two limbs: see `totals`
    shift: Int[Array, ""]  # the width of the low limb
    unit: Float[Array, ""]
    cheapest: Int[Array, " m"]  # each row's cheapest column
    dearest_first: Int[Array, " n"]
    offer_count: Int[Array, ""]
    offer_columns: Int[Array, " entries"]
    offer_gains: Integer[Array, " entries"]  # of a type that holds the size of any column
    initial: Bool[Array, " n"]  # a cover to start from, or no columns
    packing: Packing | None = None  # for the packed kernel

    @property
    def shape(self) -> tuple[int, int]:
        """The padded numbers of rows and columns."""
        return self.cheapest.shape[-1], self.dearest_first.shape[-1]

    @property
    def real_rows(self) -> Bool[Array, " m"]:
        return jnp.arange(self.shape[0]) < self.row_count

    @property
    def real_columns(self) -> Bool[Array, " n"]:
        return jnp.arange(self.shape[1]) < self.column_count

    def fold_rows(
        self, column: Array, body: Callable[[Array, T], T], carry: T, when: Array | bool = True
    ) -> T:
        """Pass `carry` through `body(row, carry)` for each row of one column, if `when` holds.

        An empty loop is the cheap way to skip: around a `cond`, XLA may copy all of `carry`.
        """
        start, stop = at(self.starts, column), at(self.starts, column + when)
        return loop(start, stop, lambda entry, carry: body(at(self.rows, entry), carry), carry)

    def reduce_rows(
        self, column: Array, body: Callable[[Array, T], T], carry: T, when: Array | bool = True
    ) -> T:
        """As `fold_rows`, for a body that only reads. XLA stores its result after each step.

        So a step takes several rows, and the last is filled up with the last padding row.
        """
        start, stop = at(self.starts, column), at(self.starts, column + when)
        padding = jnp.int32(self.shape[0] - 1)

        def read(now: tuple[Array, T]) -> tuple[Array, T]:
            first, result = now
            for entry in (first + k for k in range(_ROWS_A_STEP)):
                result = body(lax.select(entry < stop, at(self.rows, entry), padding), result)
            return first + _ROWS_A_STEP, result

        return lax.while_loop(lambda now: now[0] < stop, read, (start, carry))[1]


def bucket(size: int, least: int) -> int:
    """The next of least · (1, 2, 3, 4, 6, 8, 12, ...)."""
    step = max(least, 1 << max((size - 1).bit_length() - 2, 0))
    return -(-size // step) * step


def padded(values: NDArray[np.integer], size: int, fill: int) -> Any:
    return np.pad(values.astype(np.int32), (0, size - len(values)), constant_values=fill)
