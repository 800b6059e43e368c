"""Arrays of bits, 32 to a word along the first axis, and loops over a whole batch of them."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int, UInt32

from jaxbaoa.xla import materialize

T = TypeVar("T")

Held = Bool[Array, "n P"]  # for each column, the individuals that hold it

_UNROLLED = 32


def pack(bits: Bool[Array, "32*W P"]) -> UInt32[Array, "W P"]:
    groups = bits.reshape(-1, 32, bits.shape[1]).swapaxes(0, 1)
    indices = jnp.arange(32, dtype=jnp.uint32)
    return fold(jnp.bitwise_or, lambda bit, k: bit.astype(jnp.uint32) << k, groups, indices)


def unpack(words: UInt32[Array, "W P"]) -> Bool[Array, "32*W P"]:
    return (words[:, None] >> _bit_indices() & 1).reshape(-1, words.shape[1]) != 0


def union(words: UInt32[Array, "..."], axis: int = 0) -> UInt32[Array, "..."]:
    return lax.reduce(words, jnp.uint32(0), lax.bitwise_or, [axis])


def count(words: UInt32[Array, "..."]) -> Int[Array, "..."]:
    return lax.population_count(words).astype(jnp.int32)


def nth_set_bit(word: UInt32[Array, "..."], rank: Int[Array, "..."]) -> Int[Array, "..."]:
    """Return the index of the set bit that has `rank` set bits below it."""
    index = jnp.zeros_like(word)
    for width in (16, 8, 4, 2, 1):
        below = count(word & (jnp.uint32(1) << index + width) - 1)
        index += jnp.where(below <= rank, jnp.uint32(width), 0)
    return index.astype(jnp.int32)


def search(ends: Int[Array, "C P"], ranks: Int[Array, "K P"]) -> Int[Array, "K P"]:
    """Count how many of each individual's ascending `ends` are at most each rank.

    Every rank must be below the last of the ends.
    """
    if len(ends) <= _UNROLLED:
        return fold(jnp.add, lambda end: (end[None] <= ranks).astype(jnp.int32), ends)
    found = jnp.zeros_like(ranks)
    for bit in reversed(range((len(ends) - 1).bit_length())):
        probe = jnp.minimum(found + (1 << bit), len(ends))
        found = jnp.where(lookup_each(ends, probe - 1) <= ranks, probe, found)
    return found


def lookup(table: Array, index: Array) -> Array:
    """Return `table[index]`, for indices that are known to be in range."""
    return table.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def lookup_each(table: Array, index: Array) -> Array:
    """Return `table[index[k, p], p]`: each individual reads its own column of the table."""
    return materialize(
        jnp.take_along_axis(table, index.astype(jnp.uint32), 0, mode="promise_in_bounds")
    )


def count_down(table: Int[Array, "K P"], index: Int[Array, "m P"]) -> Int[Array, "K P"]:
    """Subtract 1 wherever `lookup_each` would read. An index of K subtracts nothing."""
    cells = table.at[index, jnp.arange(index.shape[1])[None]]
    return cells.add(-1, mode="drop", wrap_negative_indices=False)


def least(values: Array) -> tuple[Array, Int[Array, " P"]]:
    """Return each individual's least value and its index, by one reduction."""
    indices = jnp.arange(len(values), dtype=jnp.uint32)[:, None]
    if values.dtype == jnp.uint16 and len(values) <= 2**16:  # both fit one word
        both = (values.astype(jnp.uint32) << 16 | indices).min(axis=0)
        return (both >> 16).astype(jnp.uint16), (both & 0xFFFF).astype(jnp.int32)
    return values.min(axis=0), values.argmin(axis=0).astype(jnp.int32)


def fold(combine: Any, term: Callable[..., Array], *arrays: Array) -> Array:
    """Apply `term` to each row of the arrays, and combine the results by a ufunc such as `jnp.add`.

    A GPU makes one kernel of such a reduction. A CPU vectorizes it only if it is unrolled.
    """

    def reduced(*arrays: Array) -> Array:
        terms = jax.vmap(term)(*arrays)
        return combine.reduce(terms, axis=0, dtype=terms.dtype)

    def unrolled(*arrays: Array) -> Array:
        if len(arrays[0]) % _UNROLLED == 0 and len(arrays[0]) > _UNROLLED:
            parts = (array.reshape(-1, _UNROLLED, *array.shape[1:]) for array in arrays)
            partial = jax.vmap(unrolled)(*parts)
            return combine.reduce(partial, axis=0, dtype=partial.dtype)
        if len(arrays[0]) > _UNROLLED:
            return reduced(*arrays)
        terms = (term(*rows) for rows in zip(*materialize(arrays), strict=True))
        return materialize(functools.reduce(combine, terms))

    return lax.platform_dependent(*arrays, cpu=unrolled, default=reduced)


def while_anyone(needs: Callable[[T], Array], body: Callable[[T], T], carry: T) -> T:
    """Repeat `body` while `needs` has a true entry, in this run or any other of a `vmap`.

    `body` must leave an individual that needs nothing unchanged. Runs and individuals then act as
    one axis. With a condition for each run, `vmap` would select the whole carry on every trip.
    """
    return lax.while_loop(lambda carry: _anywhere(needs(carry)), body, carry)


@jax.custom_batching.custom_vmap
def _anywhere(flags: Array) -> Bool[Array, ""]:
    return flags.any()


@_anywhere.def_vmap
def _across_the_batch(size: int, batched: Any, flags: Array) -> tuple[Array, bool]:
    return _anywhere(flags), False


def _bit_indices() -> UInt32[Array, "1 32 1"]:
    return jnp.arange(32, dtype=jnp.uint32)[None, :, None]
