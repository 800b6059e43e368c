"""A problem as the kernels see it: padded arrays of fixed types."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int, Integer
from numpy.typing import NDArray

from jaxbaoa.xla import at, loop, public

T = TypeVar("T")

_ROWS_A_STEP = 4


class Instance(NamedTuple):
    """A problem as padded arrays. Padding columns are empty, and padding rows count as covered.

    An *entry* is a nonzero of the matrix. A column's *gain* is the number of uncovered rows that it
    would cover. An *offer* is a column together with one gain that it might have. Greedy repair
    always takes the offer of least cost per row, so the offers are sorted in advance, in float64,
    and the device never computes a ratio. An offer's *rank* is its index in that order.
    """

    row_count: Int[Array, ""]
    column_count: Int[Array, ""]
    starts: Int[Array, " n+1"]  # column j covers rows[starts[j]:starts[j + 1]]
    rows: Int[Array, " entries"]
    owners: Int[Array, " entries"]  # each entry's column; n for padding
    cost_limbs: Int[Array, "n 2"]  # costs in whole units, as two limbs: see `totals`
    shift: Int[Array, ""]  # the bits of the low limb
    unit: Float[Array, ""]  # what one unit costs
    cheapest: Int[Array, " m"]  # each row's cheapest column
    costliest_first: Int[Array, " n"]
    offer_count: Int[Array, ""]
    offer_columns: Int[Array, " entries"]
    offer_gains: Integer[Array, " entries"]  # of a type that holds the size of any column
    initial: Bool[Array, " n"]  # a cover to start from, or no columns
    tables: Any = None  # whatever else a backend has made for itself
    backend: Any = None  # the one that it was prepared for, or that of the run. None means auto

    @property
    def shape(self) -> tuple[int, int]:
        """The padded numbers of rows and columns."""
        return self.cheapest.shape[-1], self.starts.shape[-1] - 1

    @property
    def costs(self) -> Float[Array, " n"]:
        """Each column's cost, rounded to float32. Padding columns cost 0."""
        return _costs(self.cost_limbs, self.shift, self.unit)

    @property
    def real_rows(self) -> Bool[Array, " m"]:
        return jnp.arange(self.shape[0]) < self.row_count

    @property
    def real_columns(self) -> Bool[Array, " n"]:
        return jnp.arange(self.shape[1]) < self.column_count

    def prune_order(self, how: str) -> Int[Array, " n"] | None:
        """The order in which prune visits the columns, or None if that is by index."""
        return self.costliest_first if how == "cost" else None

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
        """As `fold_rows`, but quicker, for a body that writes to no array.

        XLA stores the carry after each step of a loop, so here a step takes several rows. The last
        step is filled up with the last padding row, which `body` must treat as neutral.
        """
        start, stop = at(self.starts, column), at(self.starts, column + when)
        padding = jnp.int32(self.shape[0] - 1)

        def read(now: tuple[Array, T]) -> tuple[Array, T]:
            first, result = now
            for entry in (first + k for k in range(_ROWS_A_STEP)):
                result = body(lax.select(entry < stop, at(self.rows, entry), padding), result)
            return first + _ROWS_A_STEP, result

        return lax.while_loop(lambda now: now[0] < stop, read, (start, carry))[1]


@public
def _costs(limbs: Array, shift: Array, unit: Array) -> Array:
    high, low = jnp.unstack(limbs.astype(jnp.float32), axis=-1)
    return (high * (1 << shift[..., None]).astype(jnp.float32) + low) * unit[..., None]


def bucket(size: int, least: int) -> int:
    """Round `size` up to the next of least · (1, 2, 3, 4, 6, 8, 12, ...)."""
    step = max(least, 1 << max((size - 1).bit_length() - 2, 0))
    return -(-size // step) * step


def padded(values: NDArray[np.integer], size: int, fill: int) -> Any:
    return np.pad(values.astype(np.int32), (0, size - len(values)), constant_values=fill)
