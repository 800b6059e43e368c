"""A problem as the operators see it."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, Integer

from jaxbaoa.kernels.xla import at, loop

T = TypeVar("T")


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
    candidates: Int[Array, " c"]  # the columns that have an offer; n for padding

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
