"""Draws new bits for some columns, a block at a time, and packs them into their slices."""

import functools

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int

from jaxbaoa.covering.backends.population import Slices, everyone, unpacked
from jaxbaoa.engine.problem import Columns, Draw, DrawColumns
from jaxbaoa.operators.error_flags import split_flags
from jaxbaoa.xla import (
    Arrays,
    at,
    indices,
    loop,
    materialize,
    native,
    native_if_simple,
    put,
    vectorized,
    window,
)

# The columns of a block. Outside native code a block costs more to start, so it is larger there,
# most of all if every column is wanted.
_IN_NATIVE_CODE, _FOR_SOME, _FOR_ALL = 16, 32, 128


def redraw(
    draw: Draw, old: Slices, size: int, best: Bool[Array, " n"], columns: Columns
) -> tuple[Slices, Int[Array, ""]]:
    """Draw the wanted columns in place. The first iteration has one loop, and the others another.

    Only one of them takes any trips. A branch within a loop would keep XLA from computing once what
    all trips share, and a branch around it would copy the population.
    """
    is_first, wants_all = draw.iteration.is_first, columns.wanted is None
    real = jnp.arange(len(best), dtype=jnp.int32), columns.real.sum(dtype=jnp.int32)
    wanted = real if columns.wanted is None else indices(columns.wanted)

    def fill(way: DrawColumns, listed: Array, count: Array, block: int, carry: Arrays) -> Arrays:
        def fill_block(k: Array, carry: Arrays) -> Arrays:
            (slices, flags), some = carry, window(listed, k * block, block)
            held = _holders(Slices(slices[some], old.used[some]), size)
            drawn, more = split_flags(way(some, held, materialize(best[some])))
            return _store(some, count - k * block, drawn, slices), flags | more

        return loop(0, (count + block - 1) // block, fill_block, carry)

    def fill_all(block: int, slices: Array) -> Arrays:
        carry: Arrays = slices, jnp.int32(0)
        if is_first is not False:
            carry = fill(draw.first, real[0], jnp.where(is_first, real[1], 0), block, carry)
        if is_first is not True:
            carry = fill(draw.later, wanted[0], jnp.where(is_first, 0, wanted[1]), block, carry)
        return carry

    filled = native_if_simple(functools.partial(fill_all, _IN_NATIVE_CODE), old.slices)
    slices, flags = filled or fill_all(_FOR_ALL if wants_all else _FOR_SOME, old.slices)
    return Slices(slices, columns.real if columns.wanted is None else columns.wanted), flags


def _holders(some: Slices, size: int) -> Bool[Array, "k P"]:
    """Return `some.columns(size)`, in two steps that each become vector code."""
    slices = materialize(vectorized(jnp.where(some.used[:, None], some.slices, 0)))
    cells = materialize(vectorized(unpacked(slices).astype(jnp.uint8)))
    return cells.reshape(len(cells), -1)[:, :size] != 0


@native
def _store(columns: Array, count: Array, cells: Bool[Array, "k P"], slices: Array) -> Array:
    """Pack the cells of some columns into their slices, but of no more than `count`."""
    (block, size), width = cells.shape, slices.shape[1]
    # A slice's last bits are read from the next column's cells, and then dropped.
    flat = materialize(jnp.concatenate([cells.ravel(), jnp.zeros(width, bool)]))

    def store(k: Array, slices: Array) -> Array:
        own = window(flat, k * size, -(-size // width) * width).reshape(-1, width)
        bits = (part.astype(jnp.uint8) << bit for bit, part in enumerate(own))
        packed = functools.reduce(jnp.bitwise_or, bits) & everyone(size)
        return put(slices, at(columns, k), vectorized(packed))

    return loop(0, jnp.minimum(count, block), store, slices)
