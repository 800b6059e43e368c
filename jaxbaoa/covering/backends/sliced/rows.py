"""Which individuals leave each row uncovered, and the walk over a column's rows that changes it."""

import functools
import math
from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int, UInt8

from jaxbaoa.covering.backends.population import Slice, Slices, everyone
from jaxbaoa.covering.instance import WINDOW, Instance
from jaxbaoa.xla import at, indices, largest, loop, materialize, update, vectorized, window

T = TypeVar("T")

# A slice for each row, of the individuals that leave it uncovered. After the instance's m rows come
# `STEP` spare ones, which hold zeros.
Uncovered = UInt8[Array, "m+STEP W"]

STEP = 4  # the rows that one trip of a loop takes
COLUMNS_A_CHECK = 32  # visited before a loop looks again whether all rows are covered


def all_uncovered(instance: Instance, size: int) -> Uncovered:
    is_real = jnp.arange(instance.shape[0] + STEP) < instance.row_count
    return materialize(vectorized(jnp.where(is_real[:, None], everyone(size)[None], 0)))


def entries_of(instance: Instance, column: Array) -> tuple[Array, Array]:
    """Return the index of a column's first entry, and that after its last."""
    return at(instance.starts, column), at(instance.starts, column + 1)


def _rows_at_once(instance: Instance) -> int:
    """Choose 16, 32 or 48, so that most columns have no more rows. XLA would not fuse more."""
    typical = len(instance.rows) / instance.shape[1]
    return min(16 * math.ceil(typical / 16), 2**instance.gain_digits, WINDOW)


def first_rows(instance: Instance, column: Array) -> list[Array]:
    """Return as many rows as most columns have, to be read with no loop. A spare one fills up."""
    (start, stop), count = entries_of(instance, column), _rows_at_once(instance)
    is_own = lax.iota(jnp.int32, count) < stop - start
    rows = jnp.where(is_own, window(instance.rows, start, count), instance.shape[0])
    return list(materialize(vectorized(rows)))


@functools.partial(jax.jit, static_argnums=2)
def _own_or_spare(rows: Array, own: Array, spare: int) -> list[Array]:
    """Keep the first `own` rows. The spare ones differ, so that no write waits for another."""
    return [lax.select(k < own, row, jnp.int32(spare + k)) for k, row in enumerate(rows)]


def fold_steps(
    instance: Instance, start: Array, stop: Array, body: Callable[[list[Array], T], T], carry: T
) -> T:
    """Pass `carry` through `body(rows, carry)` for the entries up to `stop`, `STEP` at a time.

    XLA stores all that a loop carries after each trip, which takes longer than one row's work.
    """

    def step(now: tuple[Array, T]) -> tuple[Array, T]:
        first, carry = now
        rows = _own_or_spare(window(instance.rows, first, STEP), stop - first, instance.shape[0])
        return first + STEP, body(rows, carry)

    return lax.while_loop(lambda now: now[0] < stop, step, (start, carry))[1]


def fold_rest(
    instance: Instance, column: Array, body: Callable[[list[Array], T], T], carry: T
) -> T:
    """Work like `fold_steps`, on the rows of a column that come after its `first_rows`."""
    if (skipped := _rows_at_once(instance)) >= 2**instance.gain_digits:
        return carry
    start, stop = entries_of(instance, column)
    return fold_steps(instance, start + skipped, stop, body, carry)


@jax.jit
def _cover_row(uncovered: Uncovered, row: Array, others: Array) -> Uncovered:
    return update(uncovered, row, lambda lacking: vectorized(lacking & others))


def cover_rows(rows: list[Array], uncovered: Uncovered, others: UInt8[Array, "1 W"]) -> Uncovered:
    """Cover some rows for all individuals but the `others`."""
    for row in rows:
        uncovered = _cover_row(uncovered, row, others)
    return uncovered


def all_but(takers: Slice) -> UInt8[Array, "1 W"]:
    return materialize(vectorized(~takers[None]))


def cover(instance: Instance, uncovered: Uncovered, column: Array, takers: Slice) -> Uncovered:
    """Cover a column's rows for the individuals in `takers`."""
    body = functools.partial(cover_rows, others=all_but(takers))
    return fold_steps(instance, *entries_of(instance, column), body, uncovered)


def has_anyone(individuals: Slice) -> Bool[Array, ""]:
    return largest(individuals) != 0


def next_uncovered(instance: Instance, uncovered: Uncovered, row: Array) -> Int[Array, ""]:
    """Find the first row from `row` on that anyone leaves uncovered, or else `row_count`.

    Loops use it to stop early, since under a dense rule a few columns already cover every row.
    """
    return lax.while_loop(
        lambda i: (i < instance.row_count) & ~has_anyone(at(uncovered, i)), lambda i: i + 1, row
    )


def uncovered_by(instance: Instance, bits: Slices, size: int) -> Uncovered:
    columns, count = indices(bits.used)

    def add(k: Array, uncovered: Uncovered) -> Uncovered:
        return cover(instance, uncovered, at(columns, k), at(bits.slices, at(columns, k)))

    def add_some(now: tuple[Array, Array, Uncovered]) -> tuple[Array, Array, Uncovered]:
        done, row, uncovered = now
        stop = jnp.minimum(done + COLUMNS_A_CHECK, count)
        uncovered = loop(done, stop, add, uncovered)
        return stop, next_uncovered(instance, uncovered, row), uncovered

    start = jnp.int32(0), jnp.int32(0), all_uncovered(instance, size)
    return lax.while_loop(
        lambda now: (now[0] < count) & (now[1] < instance.row_count), add_some, start
    )[2]
