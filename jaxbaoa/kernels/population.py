"""A population stored a column at a time.

A column's *slice* has one byte for each individual, so a few vector instructions handle that
column for everyone. Moves and rules see the usual (P, n) array instead.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Int, Integer, Shaped, UInt8

from jaxbaoa.kernels.xla import loop, pinned

Slice = UInt8[Array, " L"]

# Columns transposed at a time. Whole arrays thrash the cache, and a transpose that isn't
# pinned keeps its neighbours from vectorizing.
BLOCK = 64
_VECTOR = 32  # bytes
_SHORTEST = 128  # the compiler unrolls shorter loops into scalar code


class Population(NamedTuple):
    slices: UInt8[Array, "n L"]  # zeros and ones; zeros past the last individual
    used: Bool[Array, " n"]  # set at least wherever a slice has a one

    @classmethod
    def of(cls, bits: Bool[Array, "P n"]) -> "Population":
        size, n = bits.shape
        blocks = pinned(bits.astype(jnp.uint8).reshape(size, -1, BLOCK).swapaxes(0, 1))
        columns = pinned(blocks.swapaxes(1, 2)).reshape(n, size)
        slices = lax.dynamic_update_slice(cls.empty(size, n).slices, columns, (0, 0))
        return cls(slices, largest(slices) > 0)

    @classmethod
    def of_slices(cls, slices: UInt8[Array, "n L"]) -> "Population":
        """For the packed kernel, which has no use for `used`."""
        return cls(slices, jnp.ones(len(slices), bool))

    @classmethod
    def empty(cls, size: int, columns: int) -> "Population":
        return cls(jnp.zeros((columns, width(size)), jnp.uint8), jnp.zeros(columns, bool))

    def bits(self, size: int) -> Bool[Array, "P n"]:
        lanes = self.slices.shape[1]
        blocks = pinned(self.slices.reshape(-1, BLOCK, lanes).swapaxes(1, 2))
        return blocks.swapaxes(0, 1).reshape(lanes, -1)[:size] != 0

    def individual(self, index: Int[Array, "..."]) -> Bool[Array, "... n"]:
        return self.slices[:, index].T != 0


def width(size: int) -> int:
    """L, the length of a slice for `size` individuals."""
    return max(-(-size // _VECTOR) * _VECTOR, _SHORTEST)


def individuals(bits: Shaped[Array, "k n"], which: Int[Array, " P"]) -> Shaped[Array, "P n"]:
    """`bits[which]`. Fused with its neighbours, the gather would keep them from vectorizing."""
    return pinned(bits[which])


def largest(values: Integer[Array, "... L"]) -> Integer[Array, "..."]:
    return _fold(jnp.maximum, _stack(jnp.maximum, values))


def headcount(members: Slice) -> Int[Array, ""]:
    """How many ones a slice has."""
    wide_enough = members.astype(np.min_scalar_type(len(members) // _VECTOR))
    return _fold(jnp.add, _stack(jnp.add, wide_enough).astype(jnp.int32))


# XLA reduces a last axis with a scalar loop. These two steps are ten times quicker.


def _stack(combine: Callable[[Array, Array], Array], values: Array) -> Array:
    if values.shape[-1] > 16 * _VECTOR:  # too many to unroll, and `native` can't hold a reduction

        def take_in(k: Array, so_far: Array) -> Array:
            return combine(so_far, lax.dynamic_slice_in_dim(values, k * _VECTOR, _VECTOR, -1))

        return loop(1, values.shape[-1] // _VECTOR, take_in, values[..., :_VECTOR])
    return pinned(functools.reduce(combine, jnp.split(values, values.shape[-1] // _VECTOR, -1)))


def _fold(combine: Callable[[Array, Array], Array], values: Array) -> Array:
    while values.shape[-1] > 1:
        values = combine(*jnp.split(values, 2, -1))
    return values[..., 0]
