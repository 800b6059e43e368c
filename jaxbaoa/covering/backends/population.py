"""A population stored a column at a time. Moves and rules see the usual (P, n) array instead.

A column's *slice* has that column's bits for all individuals, so a few instructions serve everyone.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Int, Integer, Shaped, UInt8

from jaxbaoa.operators.error_flags import flags_in
from jaxbaoa.xla import loop, materialize

Slice = UInt8[Array, " L"]

_VECTOR = 32  # bytes
_SHORTEST = 128  # the compiler unrolls shorter loops into scalar code


class ByteSlices(NamedTuple):
    """The layout of the backends in plain JAX: a slice has a byte for each individual."""

    slices: UInt8[Array, "n L"]  # zeros and ones; zeros past the last individual
    used: Bool[Array, " n"]  # true for each slice that has a one, and maybe for others

    @classmethod
    def of(cls, bits: Bool[Array, "P n"]) -> "ByteSlices":
        return cls._of_lowest_bits(materialize(bits.astype(jnp.uint8)))

    @classmethod
    def with_flags(cls, cells: Shaped[Array, "P n"]) -> tuple["ByteSlices", Int[Array, ""]]:
        if cells.dtype == bool:
            return cls.of(cells), jnp.int32(0)
        cells = materialize(cells)
        return cls._of_lowest_bits(cells), flags_in(cells)

    @classmethod
    def _of_lowest_bits(cls, cells: UInt8[Array, "P n"]) -> "ByteSlices":
        def plain(cells: Array) -> ByteSlices:
            slices = _widened(cells.T & 1)
            return cls(slices, slices.any(axis=1))

        def eight_at_a_time(cells: Array) -> ByteSlices:
            octets = materialize(_packed(cells.reshape(len(cells), 8, -1), 1))
            columns = _widened(materialize(octets.T))
            used = lax.reduce(octets, np.uint8(0), lax.bitwise_or, [0])
            return cls(_unpacked(columns, 0), _unpacked(used, 0) != 0)

        return lax.platform_dependent(cells, cpu=eight_at_a_time, default=plain)

    @classmethod
    def of_slices(cls, slices: UInt8[Array, "n L"]) -> "ByteSlices":
        """Count every column as used. The packed kernel doesn't read `used`."""
        return cls(slices, jnp.ones(len(slices), bool))

    @classmethod
    def empty(cls, size: int, columns: int) -> "ByteSlices":
        return cls(jnp.zeros((columns, width(size)), jnp.uint8), jnp.zeros(columns, bool))

    @staticmethod
    def bytes_for(size: int, columns: int) -> int:
        return width(size) * columns

    def bits(self, size: int) -> Bool[Array, "P n"]:
        def eight_at_a_time(slices: Array) -> Array:
            octets = materialize(_packed(slices.reshape(8, -1, slices.shape[1]), 0))
            return _unpacked(materialize(octets.T[:size]), 1) != 0

        return lax.platform_dependent(
            self, cpu=lambda own: eight_at_a_time(own.slices), default=lambda own: own.view(size)
        )

    def view(self, size: int) -> Bool[Array, "... P n"]:
        return self.slices.mT[..., :size, :] != 0

    def individual(self, index: Int[Array, "..."]) -> Bool[Array, "... n"]:
        return self.slices[:, index].T != 0


def width(size: int) -> int:
    """Return L, the length of a slice for `size` individuals: its number of vector lanes."""
    return max(-(-size // _VECTOR) * _VECTOR, _SHORTEST)


def largest(values: Integer[Array, "... L"]) -> Integer[Array, "..."]:
    """Return the maximum over the last axis."""
    return _to_one_vector(jnp.maximum, values).max(axis=-1)


def count_ones(bits: Slice) -> Int[Array, ""]:
    """Return how many ones a slice has."""
    wide_enough = bits.astype(np.min_scalar_type(len(bits) // _VECTOR))
    return _to_one_vector(jnp.add, wide_enough).sum(dtype=jnp.int32)


def _widened(columns: UInt8[Array, "k P"]) -> UInt8[Array, "k L"]:
    return widened(columns, width(columns.shape[1]))


def widened(cells: Array, length: int) -> Array:
    """Add zeros after each row, up to `length`. XLA's own padding is a scalar loop on a CPU."""
    if cells.shape[1] == length:
        return cells
    zeros = jnp.zeros((len(cells), length), cells.dtype)
    return materialize(lax.dynamic_update_slice(*materialize((zeros, cells)), (0, 0)))


# A CPU transposes one byte at a time. So eight columns are first packed into each byte, one from
# each eighth of the columns, which keeps the loops that pack and unpack them long and contiguous.


def _packed(eighths: UInt8[Array, "..."], axis: int) -> UInt8[Array, "..."]:
    planes = ((plane & 1) << k for k, plane in enumerate(jnp.unstack(eighths, axis=axis)))
    return functools.reduce(jnp.bitwise_or, planes)


def _unpacked(octets: UInt8[Array, "..."], axis: int) -> UInt8[Array, "..."]:
    """Reverse `_packed`, with the eighths joined again along `axis`."""
    spread = jnp.expand_dims(octets, axis)
    shifts = lax.broadcasted_iota(jnp.uint8, (*octets.shape[:axis], 8, *octets.shape[axis:]), axis)
    return lax.collapse(materialize(spread >> shifts & 1), axis, axis + 2)


def _to_one_vector(combine: Callable[[Array, Array], Array], values: Array) -> Array:
    """Fold the last axis to one vector, which is the most that `native` code can reduce.

    The fold and the reduction that follows it become one loop, which the compiler vectorizes.
    """
    if values.shape[-1] > 32 * _VECTOR:  # too many to unroll

        def take_in(k: Array, so_far: Array) -> Array:
            return combine(so_far, lax.dynamic_slice_in_dim(values, k * _VECTOR, _VECTOR, -1))

        return loop(1, values.shape[-1] // _VECTOR, take_in, values[..., :_VECTOR])
    return functools.reduce(combine, jnp.split(values, values.shape[-1] // _VECTOR, -1))
