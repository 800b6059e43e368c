"""A population stored a column at a time. Moves and rules see the usual (P, n) array instead.

A column's *slice* has one bit for each individual, so one vector instruction serves everyone. A
slice has W bytes, its *lanes*. Individual b·W + w is bit b of lane w.
"""

import functools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Int, Shaped, UInt8

from jaxbaoa.operators.error_flags import flags_in
from jaxbaoa.xla import VECTOR, at, indices, loop, materialize, native, put, widened

Slice = UInt8[Array, " W"]


class Slices(NamedTuple):
    """The layout of the backends in plain JAX.

    Nobody holds a column that is not `used`, whatever its slice says, so none is ever cleared.
    """

    slices: UInt8[Array, "n W"]  # zeros past the last individual
    used: Bool[Array, " n"]

    @classmethod
    def of(cls, bits: Bool[Array, "P n"]) -> "Slices":
        return cls._of_lowest_bits(materialize(bits.astype(jnp.uint8)))

    @classmethod
    def with_flags(cls, cells: Shaped[Array, "P n"]) -> tuple["Slices", Int[Array, ""]]:
        if cells.dtype == bool:
            return cls.of(cells), jnp.int32(0)
        cells = materialize(cells)
        return cls._of_lowest_bits(cells), flags_in(cells)

    @classmethod
    def _of_lowest_bits(cls, cells: UInt8[Array, "P n"]) -> "Slices":
        def used_columns_only(cells: Array) -> Slices:
            lanes = materialize(_packed_rows(cells))
            used = lanes.max(axis=0) != 0
            return cls(_transposed(lanes, *indices(used)), used)

        def plain(cells: Array) -> Slices:
            return cls.of_columns(cells.T & 1)

        return lax.platform_dependent(cells, cpu=used_columns_only, default=plain)

    @classmethod
    def of_columns(cls, cells: Shaped[Array, "n P"]) -> "Slices":
        """Take each column's zeros and ones. Every column counts as used."""
        return cls(packed(cells), jnp.ones(len(cells), bool))

    @classmethod
    def empty(cls, size: int, columns: int) -> "Slices":
        return cls(jnp.zeros((columns, width(size)), jnp.uint8), jnp.zeros(columns, bool))

    @staticmethod
    def bytes_for(size: int, columns: int) -> int:
        return width(size) * columns

    def bits(self, size: int) -> Bool[Array, "P n"]:
        def used_columns_only(own: Slices) -> Array:
            return _unpacked_rows(_transposed_back(own.slices, *indices(own.used)), size)

        return lax.platform_dependent(
            self, cpu=used_columns_only, default=lambda own: own.view(size)
        )

    def view(self, size: int) -> Bool[Array, "... P n"]:
        return self.columns(size).mT

    def columns(self, size: int) -> Bool[Array, "... n P"]:
        """Return each column's bits."""
        return lax.collapse(unpacked(self.slices), -2)[..., :size] & self.used[..., None]

    def individual(self, index: Int[Array, ""]) -> Bool[Array, " n"]:
        lane, bit = self._place_of(index)
        return (at(self.slices.T, lane) & bit != 0) & self.used

    def with_individual(self, index: Int[Array, ""], cover: Bool[Array, " n"]) -> "Slices":
        """Return the population with `cover` in place of one individual."""
        lane, bit = self._place_of(index)
        slices = jnp.where(self.used[:, None], self.slices, 0)
        changed = jnp.where(cover, slices[:, lane] | bit, slices[:, lane] & ~bit)
        return Slices(slices.at[:, lane].set(changed), self.used | cover)

    def _place_of(self, index: Array) -> tuple[Array, Array]:
        """Return an individual's lane, and a byte that has only its bit."""
        bit, lane = jnp.divmod(jnp.asarray(index, jnp.uint32), self.slices.shape[1])
        return lane, np.uint8(1) << bit.astype(jnp.uint8)


def width(size: int) -> int:
    """Return W, the lanes of a slice for `size` individuals."""
    return -(-size // (8 * VECTOR)) * VECTOR


def everyone(size: int) -> Slice:
    """Return the slice of a column that all `size` individuals hold."""
    bits = np.arange(8 * width(size)).reshape(8, -1) < size
    return jnp.asarray(np.packbits(bits, axis=0, bitorder="little")[0])


def packed(cells: Shaped[Array, "k P"]) -> UInt8[Array, "k W"]:
    """Make a slice of each row of zeros and ones."""
    count, size = cells.shape
    eighths = widened(cells.astype(jnp.uint8), 8 * width(size)).reshape(count, 8, -1)
    return functools.reduce(jnp.bitwise_or, (eighths[:, bit] << bit for bit in range(8)))


def unpacked(slices: UInt8[Array, "... W"]) -> Bool[Array, "... 8 W"]:
    """Return the bits of slices. Flattened, those of one slice are in the individuals' order."""
    shape = (*slices.shape[:-1], 8, slices.shape[-1])
    bit = np.uint8(1) << lax.broadcasted_iota(jnp.uint8, shape, len(shape) - 2)
    return jnp.broadcast_to(slices[..., None, :], shape) & bit != 0


# A CPU transposes one byte at a time. So it packs whole rows of individuals, which vectorizes, and
# then transposes only the columns that someone holds.


def _packed_rows(cells: UInt8[Array, "P n"]) -> UInt8[Array, "W n"]:
    lanes = width(len(cells))
    parts = (cells[first : first + lanes] & 1 for first in range(0, len(cells), lanes))
    shifted = (
        jnp.pad(part << bit, ((0, lanes - len(part)), (0, 0))) for bit, part in enumerate(parts)
    )
    return functools.reduce(jnp.bitwise_or, shifted)


def _unpacked_rows(lanes: UInt8[Array, "W n"], size: int) -> Bool[Array, "P n"]:
    bits = jnp.arange(-(-size // len(lanes)), dtype=jnp.uint8)
    cells = materialize(lanes[None] & (np.uint8(1) << bits)[:, None, None] != 0)
    return lax.collapse(cells, 0, 2)[:size]


@native
def _transposed(lanes: UInt8[Array, "W n"], columns: Array, count: Array) -> UInt8[Array, "n W"]:
    def move(k: Array, slices: Array) -> Array:
        return put(slices, at(columns, k), at(lanes, at(columns, k), axis=1))

    return loop(0, count, move, jnp.zeros(lanes.shape[::-1], jnp.uint8))


@native
def _transposed_back(
    slices: UInt8[Array, "n W"], columns: Array, count: Array
) -> UInt8[Array, "W n"]:
    def move(k: Array, lanes: Array) -> Array:
        return put(lanes, at(columns, k), at(slices, at(columns, k)), axis=1)

    return loop(0, count, move, jnp.zeros(slices.shape[::-1], jnp.uint8))
