"""Repair and prune for accelerators: bit-packed coverage products over the whole population.

Rows are packed 32 to a word. A step is a few large array operations, and there are only as
many steps as one individual gains or keeps columns.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, UInt32

from jaxbaoa.kernels import totals
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.population import Population
from jaxbaoa.kernels.xla import pinned

Bits = Bool[Array, "P n"]
Matrix = UInt32[Array, "W n"]
Bare = UInt32[Array, "P W"]  # each individual's uncovered rows


def gains(bare: Bare, matrix: Matrix) -> Int[Array, "P n"]:
    """The coverage product: how many uncovered rows each column would cover."""
    shared = lax.population_count(bare[:, :, None] & matrix[None])
    return shared.sum(axis=1, dtype=jnp.int32)


def greedy(instance: Instance, covers: Population, size: int) -> Population:
    """Add the column of least cost per newly covered row, until every row is covered."""
    matrix, entries = _matrix(instance), len(instance.rows)
    turns = jnp.arange(entries, dtype=jnp.int32)
    # The offer of g rows by column j has its turn stored at the column's g-th entry.
    first = instance.starts[instance.offer_columns] + instance.offer_gains.astype(jnp.int32) - 1
    where = jnp.where(turns < instance.offer_count, first, entries)
    turn_at = jnp.full(entries, entries, jnp.int32).at[where].set(turns, mode="drop")
    candidates = matrix.at[:, instance.candidates].get(mode="fill", fill_value=0)
    before = instance.starts[instance.candidates][None] - 1

    def best_offer(bare: Bare) -> Int[Array, " P"]:
        gain = pinned(gains(bare, candidates))
        return instance.offer_columns[jnp.where(gain > 0, turn_at[before + gain], entries).min(1)]

    return _complete(instance, matrix, covers.bits(size), best_offer)


def cheapest(instance: Instance, covers: Population, size: int) -> Population:
    """Give each row that is still uncovered, in order, its cheapest column."""

    def for_first_row(bare: Bare) -> Int[Array, " P"]:
        return instance.cheapest[jnp.argmax(_unpack_rows(bare), axis=1)]

    return _complete(instance, _matrix(instance), covers.bits(size), for_first_row)


def prune(instance: Instance, covers: Population, order: Int[Array, " n"], size: int) -> Population:
    """Visit the columns in `order`, and drop each whose rows all stay covered.

    A column is kept just when it is the last chosen one of a row that no kept column covers.
    So keep all sole coverers, then the earliest such last column until no row is left.
    """
    m, n = instance.shape
    turn = jnp.zeros(n, jnp.int32).at[order].set(jnp.arange(n, dtype=jnp.int32))
    chosen = covers.bits(size).T.at[instance.owners].get(mode="fill", fill_value=False)
    turns = turn[instance.owners][:, None]
    last = jax.ops.segment_max(jnp.where(chosen, turns, -1), instance.rows, m).T
    first = jax.ops.segment_min(jnp.where(chosen, turns, n), instance.rows, m).T
    sole = jnp.where(first == last, order[last], n)
    kept = jnp.zeros((size, n), bool)
    kept = kept.at[jnp.arange(size)[:, None], sole].set(True, mode="drop")

    def earliest_last(bare: Bare) -> Int[Array, " P"]:
        return order[jnp.where(_unpack_rows(bare), last, n).min(axis=1)]

    return _complete(instance, _matrix(instance), kept, earliest_last)


def measure(
    instance: Instance, covers: Population, size: int
) -> tuple[Int[Array, "P 2"], Float[Array, ""]]:
    """Each individual's cost, and the sum over columns of holders times non-holders."""
    held = covers.slices.sum(axis=1, dtype=jnp.float32)
    costs = totals.total(instance, covers.bits(size))
    return costs, (held * (size - held)).sum()


def _complete(
    instance: Instance, matrix: Matrix, bits: Bits, pick: Callable[[Bare], Array]
) -> Population:
    """Add `pick`'s column to every individual that has uncovered rows, until none has."""

    def add(carry: tuple[Bits, Bare]) -> tuple[Bits, Bare]:
        bits, bare = carry
        columns = jnp.where(bare.any(axis=1), pick(bare), bits.shape[1])
        bits = bits.at[jnp.arange(len(bits)), columns].set(True, mode="drop")
        return bits, bare & ~matrix[:, columns].T

    everything = jnp.bitwise_or.reduce(matrix, axis=1)
    covered = jnp.bitwise_or.reduce(jnp.where(bits[:, None], matrix[None], 0), axis=2)
    bits, _ = lax.while_loop(lambda carry: carry[1].any(), add, (bits, everything[None] & ~covered))
    return Population.of(bits)


def _matrix(instance: Instance) -> Matrix:
    m, n = instance.shape
    word, bit = jnp.divmod(instance.rows, 32)
    empty = jnp.zeros((m // 32, n), jnp.uint32)
    return empty.at[word, instance.owners].add(jnp.uint32(1) << bit.astype(jnp.uint32), mode="drop")


def _unpack_rows(bare: Bare) -> Bool[Array, "P m"]:
    bits = bare[:, :, None] >> jnp.arange(32, dtype=jnp.uint32)[None, None] & 1
    return bits.reshape(len(bare), -1) != 0
