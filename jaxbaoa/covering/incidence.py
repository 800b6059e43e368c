"""The incidence matrix as padded arrays, which every program on a device walks, and its costs.

A cover's *total* is its cost as a whole number of units, held as two int32 *limbs*:
`high · 2^shift + low`. Sums of limbs are exact without 64-bit types, and don't depend on their
order. So every device ranks covers alike, and costs near 1e9 that differ by 1 stay apart.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int
from scipy import sparse

from jaxbaoa.engine.problem import TwoLimbs
from jaxbaoa.xla import at, loop

T = TypeVar("T")
Sizes = tuple[int, int, int]  # rows, columns and entries, after padding

UNREACHED = 2**31 - 1  # both limbs of a total that any cover beats

_ALIGNMENT = 64  # bytes; XLA reads an array that is so aligned in place, and copies any other
_ROWS_A_STEP = 4


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Incidence:
    """A matrix by columns, and for a search by rows too. An *entry* is one of its nonzeros."""

    row_count: Int[Array, ""]
    column_count: Int[Array, ""]
    starts: Int[Array, " n+1"]  # column j covers rows[starts[j]:starts[j + 1]]
    rows: Int[Array, " entries"]
    row_starts: Any = field(default=None, kw_only=True)  # and likewise by rows, or None
    row_columns: Any = field(default=None, kw_only=True)

    @classmethod
    def of(cls, matrix: sparse.csc_array, sizes: Sizes, **others: Any) -> Self:
        """Lay a matrix out both ways, on the host. `others` are the fields of a subclass.

        Padding takes no time, so problems of many sizes can share a program.
        """
        (m, n, entries), by_rows = sizes, matrix.tocsr()
        fields: dict[str, Any] = {
            "row_count": np.int32(matrix.shape[0]),
            "column_count": np.int32(matrix.shape[1]),
            "starts": padded(matrix.indptr, n + 1, np.int32, fill=matrix.nnz),
            "rows": padded(matrix.indices, entries, np.int32),
            "row_starts": padded(by_rows.indptr, m + 1, np.int32, fill=matrix.nnz),
            "row_columns": padded(by_rows.indices, entries, np.int32),
        }
        return cls(**fields, **others)

    @property
    def shape(self) -> tuple[int, int]:
        """The padded numbers of rows and columns."""
        return self.row_starts.shape[-1] - 1, self.starts.shape[-1] - 1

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
        """Work like `fold_rows`, but quicker, for a short body.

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

    def fold_columns(
        self, row: Array, body: Callable[[Array, T], T], carry: T, when: Array | bool = True
    ) -> T:
        """Pass `carry` through `body(column, carry)` for each column of a row, if `when` holds."""
        start, stop = at(self.row_starts, row), at(self.row_starts, row + when)
        return loop(start, stop, lambda e, carry: body(at(self.row_columns, e), carry), carry)


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class CostedIncidence(Incidence):
    """A matrix with its columns' costs. The local search and the dive need no more."""

    cost_limbs: Int[Array, "n 2"]  # costs in whole units, as two limbs
    shift: Int[Array, ""]  # the bits of the low limb

    less = staticmethod(TwoLimbs.less)

    def total(self, covers: Bool[Array, "... n"]) -> Int[Array, "... 2"]:
        """Add up the costs of each cover."""
        limbs = (jnp.broadcast_to(limb, covers.shape) for limb in self.cost_limbs.T)
        sums = [jnp.where(covers, limb, 0).sum(-1, jnp.int32) for limb in limbs]
        return self.carry(jnp.stack(sums, axis=-1))

    def carry(self, limbs: Int[Array, "... 2"]) -> Int[Array, "... 2"]:
        """Bring a sum or difference of totals to the normal form, in which 0 ≤ low < 2^shift."""
        over = limbs[..., 1:] >> self.shift
        return limbs + jnp.concatenate([over, -(over << self.shift)], axis=-1)

    def in_units(self, totals: Int[Array, "... 2"]) -> Float[Array, "..."]:
        """Round totals to float32 numbers of units, for heuristics. Covers may then tie."""
        limbs = totals.astype(jnp.float32)
        return limbs[..., 0] * (1 << self.shift).astype(jnp.float32) + limbs[..., 1]


def unreached() -> Int[Array, " 2"]:
    """Return a total that any cover beats."""
    return jnp.full(2, UNREACHED, jnp.int32)


def padded(values: Any, length: int, dtype: Any, fill: int = 0) -> Any:
    """Return `values` with their first axis filled up to `length`.

    A padding of zeros is never written to, so it costs no time.
    """
    shape = length, *values.shape[1:]
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + _ALIGNMENT, np.uint8)
    start = -memory.ctypes.data % _ALIGNMENT
    array = memory[start : start + size].view(dtype).reshape(shape)
    array[: len(values)] = values
    if fill:
        array[len(values) :] = fill
    return array
