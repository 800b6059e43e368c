"""Repair and prune for a CPU: one column at a time, for all individuals at once.

The work follows the nonzeros of the columns that matter, and each visit serves the whole
population. The results equal those of `packed` bit for bit.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, Integer, UInt8

from jaxbaoa.kernels import totals
from jaxbaoa.kernels.cpu.products import indices
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.population import Population, Slice, headcount, largest
from jaxbaoa.kernels.xla import at, loop, native, pinned, put, update

Bare = UInt8[Array, "m L"]  # for each row, the individuals that leave it uncovered


def greedy(instance: Instance, covers: Population, size: int) -> Population:
    """Add the column of least cost per newly covered row, until every row is covered."""
    return Population(*_take_offers(instance, *covers, _bare(instance, covers, size)))


def cheapest(instance: Instance, covers: Population, size: int) -> Population:
    """Give each row that is still uncovered, in order, its cheapest column."""
    return Population(*_take_cheapest(instance, *covers, _bare(instance, covers, size)))


def prune(instance: Instance, covers: Population, order: Array | None, size: int) -> Population:
    """Visit the columns in `order`, or by index, and drop each whose rows all stay covered."""
    order = jnp.arange(instance.shape[1], dtype=jnp.int32) if order is None else order
    places, count = indices(covers.used[order])
    return Population(*_drop_spare(instance, *covers, order, places, count, size=size))


def measure(
    instance: Instance, covers: Population, size: int
) -> tuple[Int[Array, "P 2"], Float[Array, ""]]:
    """Each individual's cost, and the sum over columns of holders times non-holders."""
    sums, discord = _sum(instance, covers.slices, *indices(covers.used), size=size)
    return totals.carry(instance, sums[:, :size].T), discord


def _bare(instance: Instance, covers: Population, size: int) -> Bare:
    return _cover_all(instance, covers.slices, *indices(covers.used), size=size)


def _real_cells(instance: Instance, lanes: int, size: int) -> Bool[Array, "m L"]:
    return instance.real_rows[:, None] & (jnp.arange(lanes) < size)[None]


def _cover(
    instance: Instance, bare: Bare, column: Array, takers: Slice, when: Array | bool = True
) -> Bare:
    return _merge(instance, jnp.bitwise_and, bare, column, ~takers, when)


def _merge(
    instance: Instance,
    combine: Callable[[Array, Array], Array],
    table: Array,
    column: Array,
    values: Array,
    when: Array | bool = True,
) -> Array:
    """Combine `values` into each of the column's rows of `table`, if `when` holds."""
    other = pinned(values)[None]
    return instance.fold_rows(
        column, lambda i, table: update(table, i, lambda row: combine(row, other)), table, when
    )


def _reduce(
    instance: Instance,
    combine: Callable[[Array, Array], Array],
    table: Array,
    column: Array,
    initial: Array,
    when: Array | bool = True,
) -> Array:
    """Combine the column's rows of `table` into `initial`. The last row must be neutral."""
    return instance.reduce_rows(column, lambda i, own: combine(own, at(table, i)), initial, when)


def _join(covers: Population, column: Array, takers: Slice) -> Population:
    slices = update(covers.slices, column, lambda holders: holders | takers[None])
    return Population(slices, put(covers.used, column, True))


@native
def _cover_all(
    instance: Instance, slices: Array, columns: Array, count: Array, *, size: int
) -> Bare:
    def visit(carry: tuple[Array, Array, Bare]) -> tuple[Array, Array, Bare]:
        k, row, bare = carry
        bare = _cover(instance, bare, at(columns, k), at(slices, at(columns, k)))
        return k + 1, _next_open(instance, row, lambda i: at(bare, i)), bare

    bare = _real_cells(instance, slices.shape[1], size).astype(jnp.uint8)
    return lax.while_loop(
        lambda carry: (carry[0] < count) & (carry[1] < instance.row_count),
        visit,
        (jnp.int32(0), jnp.int32(0), bare),
    )[2]


def _next_open(instance: Instance, row: Array, lacking: Callable[[Array], Slice]) -> Array:
    """The first row from `row` on that someone lacks. Dense rules cover them all early."""
    return lax.while_loop(
        lambda i: (i < instance.row_count) & (largest(lacking(i)) == 0), lambda i: i + 1, row
    )


class _Pass(NamedTuple):
    offer: Int[Array, ""]
    ceiling: Integer[Array, " n"]  # the most that anyone can still gain from each column
    covers: Population
    bare: Bare


@native
def _take_offers(instance: Instance, slices: Array, used: Array, bare: Bare) -> Population:
    """Greedy repair as one pass over the offers, best first.

    Gains only fall, so when an offer's turn comes no individual has a better one left, and it
    is the greedy choice of everyone who can still gain that much from its column. The largest
    gain at the last look at a column rules out most of its later offers unseen.
    """
    columns, dtype = instance.offer_columns, instance.offer_gains.dtype

    def consider(now: _Pass) -> _Pass:
        def hopeless(offer: Array) -> Array:
            too_much = at(instance.offer_gains, offer) > at(now.ceiling, at(columns, offer))
            return too_much & (offer < instance.offer_count - 1)

        offer = lax.while_loop(hopeless, lambda offer: offer + 1, now.offer)
        column, gain = at(columns, offer), at(instance.offer_gains, offer)
        # The coverage product for one column: how many of its rows each individual lacks.
        gains = _reduce(instance, jnp.add, now.bare, column, jnp.zeros(bare.shape[1], dtype))
        most = pinned(largest(gains))

        def take(_: Array, carry: tuple[Population, Bare]) -> tuple[Population, Bare]:
            takers = (gains >= gain).astype(jnp.uint8)
            return _join(carry[0], column, takers), _cover(instance, carry[1], column, takers)

        taken = loop(0, most >= gain, take, (now.covers, now.bare))
        return _Pass(offer + 1, put(now.ceiling, column, jnp.minimum(most, gain - 1)), *taken)

    unseen = jnp.full(len(used), jnp.iinfo(dtype).max, dtype)
    start = _Pass(jnp.int32(0), unseen, Population(slices, used), bare)
    return lax.while_loop(lambda now: now.offer < instance.offer_count, consider, start).covers


@native
def _take_cheapest(instance: Instance, slices: Array, used: Array, bare: Bare) -> Population:
    def visit(row: Array, carry: tuple[Population, Bare]) -> tuple[Population, Bare]:
        covers, bare = carry
        column, takers = at(instance.cheapest, row), pinned(at(bare, row))
        bare = _cover(instance, bare, column, takers, when=largest(takers) > 0)
        return _join(covers, column, takers), bare

    return loop(0, instance.row_count, visit, (Population(slices, used), bare))[0]


@native
def _drop_spare(
    instance: Instance,
    slices: Array,
    used: Array,
    order: Array,
    places: Array,
    count: Array,
    *,
    size: int,
) -> Population:
    """A column is kept just when it is the last chosen one of a row that no kept column covers.

    A backward pass notes, for each row and individual, the turn of that last column. A forward
    pass keeps the columns whose turn still stands somewhere, and wipes their rows.
    """
    n, lanes = slices.shape
    dtype = jnp.uint16 if n < 2**16 else jnp.uint32

    def note(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        turn, row, last = carry
        column = at(order, at(places, turn - 1))
        turns = at(slices, column) * turn.astype(dtype)
        last = _merge(instance, jnp.maximum, last, column, turns)
        row = _next_open(instance, row, lambda i: pinned((at(last, i) == 0).astype(jnp.uint8)))
        return turn - 1, row, last

    def decide(k: Array, carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        slices, used, last = carry
        column, turn = at(order, at(places, k)), (k + 1).astype(dtype)
        # No turn that still stands is earlier than this one, and wiped ones are later than all.
        earliest = _reduce(
            instance, jnp.minimum, last, column, jnp.full(lanes, wiped), k >= skipped
        )
        keep = pinned((earliest == turn).astype(jnp.uint8))
        some = largest(keep) > 0
        last = _merge(instance, jnp.bitwise_or, last, column, keep * wiped, some)
        return put(slices, column, keep), put(used, column, some), last

    wiped = dtype(jnp.iinfo(dtype).max)
    skipped, _, last = lax.while_loop(
        lambda carry: (carry[0] > 0) & (carry[1] < instance.row_count),
        note,
        (count, jnp.int32(0), ~_real_cells(instance, lanes, size) * wiped),
    )
    return Population(*loop(0, count, decide, (slices, used, last))[:2])


@native
def _sum(
    instance: Instance, slices: Array, columns: Array, count: Array, *, size: int
) -> tuple[Array, Array]:
    def add(k: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        sums, discord = carry
        price, holders = pinned((at(instance.prices, at(columns, k)), at(slices, at(columns, k))))
        held = headcount(holders).astype(jnp.float32)
        return sums + price[:, None] * holders[None], discord + held * (size - held)

    return loop(0, count, add, (jnp.zeros((2, slices.shape[1]), jnp.int32), jnp.float32(0)))
