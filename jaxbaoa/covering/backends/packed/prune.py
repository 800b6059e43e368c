"""Prune for accelerators, on each individual's list of chosen columns.

A column is kept exactly when it is the last chosen column of some row that no kept column covers.
The lists are taken in blocks of fixed length, counted from their end. Most covers fit one block.
"""

import itertools

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int, UInt32

from jaxbaoa.covering.backends.packed import bits
from jaxbaoa.covering.backends.packed.bits import Held, lookup, lookup_each, while_anyone
from jaxbaoa.covering.backends.packed.packing import packing_of
from jaxbaoa.covering.instance import Instance

Rows = UInt32[Array, "W P"]
Block = UInt32[Array, "K W P"]  # the rows of each listed column

_GROUP = 8  # columns whose running union is unrolled


def prune(instance: Instance, covers: Held, order: Array | None) -> Held:
    """Visit the columns in `order`, or by index, and drop each whose rows all stay covered."""
    packing, (n, size) = packing_of(instance), covers.shape
    length = len(packing.slots)
    in_order = covers if order is None else lookup(covers, order)
    chosen = bits.pack(in_order)
    ends = jnp.cumsum(bits.count(chosen), axis=0)
    words = jnp.pad(packing.words, ((0, 1), (0, 0)))

    def listed(block: Array) -> Int[Array, "K P"]:
        ranks = ends[-1][None] - (block + 1) * length + packing.slots[:, None]
        word = bits.search(ends, ranks)
        held = lookup_each(chosen, word)
        index = 32 * word + bits.nth_set_bit(
            held, ranks - lookup_each(ends, word) + bits.count(held)
        )
        return jnp.where(ranks < 0, n, index if order is None else order[index])

    def rows_of(columns: Array) -> Array:
        return lookup(words, columns).swapaxes(1, 2)

    # Backward: the rows whose last column is in each block or before it, until none is left.
    def unsettled(carry: tuple[Array, Array]) -> Array:
        block, open_rows = carry
        return (ends[-1] > (block + 1) * length) & open_rows[block].any(axis=0)

    def pass_over(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        block, open_rows = carry
        left = open_rows[block] & ~bits.union(rows_of(listed(block)))
        return block + 1, open_rows.at[block + 1].set(left)

    rows = jnp.broadcast_to(bits.pack(instance.real_rows[:, None]), (words.shape[1], size))
    open_rows = jnp.broadcast_to(rows, (-(-n // length), *rows.shape))
    first, open_rows = while_anyone(unsettled, pass_over, (jnp.int32(0), open_rows))

    def decide(carry: tuple[Array, Rows, Array]) -> tuple[Array, Rows, Array]:
        block, uncovered, held = carry
        columns = listed(block)
        kept, uncovered = _keep(rows_of(columns), open_rows[block], uncovered)
        held = held.at[jnp.where(kept, columns, n), jnp.arange(size)[None]].set(True, mode="drop")
        return block - 1, uncovered, held

    start = first, rows, jnp.zeros_like(covers)
    return lax.while_loop(lambda carry: carry[0] >= 0, decide, start)[2]


def _keep(covered: Block, open_rows: Rows, uncovered: Rows) -> tuple[Bool[Array, "K P"], Rows]:
    """Return which of a block's columns are kept, and the rows that are still uncovered after them.

    A column is *needed* while it is the last of an uncovered row. Each trip of the loop keeps the
    needed columns that have such a row which no other needed column covers. The first needed column
    always has one, so the loop ends.
    """
    last_of = covered & open_rows[None] & ~_after_each(covered)
    shared = covered & ~last_of

    def last_of_any(rows: Rows) -> Bool[Array, "K P"]:
        return bits.union(last_of & rows[None], axis=1) != 0

    def trip(carry: tuple[Array, Array, Rows]) -> tuple[Array, Array, Rows]:
        needed, kept, uncovered = carry
        contested = bits.union(jnp.where(needed[:, None], shared, 0))
        kept |= last_of_any(uncovered & ~contested)
        uncovered &= ~bits.union(jnp.where(kept[:, None], shared, 0))
        return last_of_any(uncovered) & ~kept, kept, uncovered

    needed = last_of_any(uncovered)
    start = needed, jnp.zeros_like(needed), uncovered
    return while_anyone(lambda carry: carry[0], trip, start)[1:]


def _after_each(words: Array) -> Array:
    """For each entry of the first axis, return the union of all later ones."""
    if len(words) <= 2 * _GROUP:
        unions = itertools.accumulate(
            words[:0:-1], jnp.bitwise_or, initial=jnp.zeros_like(words[0])
        )
        return jnp.stack([*unions][::-1])
    groups = words.reshape(-1, _GROUP, *words.shape[1:])
    within = _after_each(groups.swapaxes(0, 1)).swapaxes(0, 1)
    return (within | _after_each(bits.union(groups, axis=1))[:, None]).reshape(words.shape)
