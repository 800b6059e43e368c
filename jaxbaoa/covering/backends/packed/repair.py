"""Repair for accelerators: a `while_loop` over coverage products, for all individuals at once.

Individuals lie along the last axis, so every reduction runs down contiguous vectors. A *trip* is
one pass through a loop's body, after which a GPU waits for the host.
"""

import functools
from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int, Integer, UInt32

from jaxbaoa.covering.backends.packed import bits
from jaxbaoa.covering.backends.packed.bits import Held, lookup, lookup_each, while_anyone
from jaxbaoa.covering.backends.packed.packing import PackedColumns, Packing, VoteTables, packing_of
from jaxbaoa.covering.instance import Instance

Uncovered = UInt32[Array, "W P"]  # each individual's uncovered rows
Ranks = Integer[Array, "... P"]

_PICKS_A_TRIP = 4  # where there is no voting, and columns are taken one at a time


class _Repair(NamedTuple):
    uncovered: Uncovered
    taken: Bool[Array, "K P"]  # of the shortlist
    status: Int[Array, " P"]  # 1 while taking columns, 0 when done, −1 while stopped at the horizon


def gains(uncovered: Uncovered, words: UInt32[Array, "W K"], dtype: Any) -> Integer[Array, "K P"]:
    """Return the coverage product: how many uncovered rows each column would cover."""
    shared = bits.fold(jnp.add, lambda w, b: bits.count(w[:, None] & b[None]), words, uncovered)
    return shared.astype(dtype)


def greedy(instance: Instance, covers: Held) -> Held:
    """Add the column of least cost per newly covered row, until every row is covered.

    Trips look at the shortlist alone, for as long as its best offer ranks before the *horizon*: the
    best rank that any other column had when those were last looked at. Gains only fall, so no other
    column can have become better, and the result is exact.
    """
    packing, size = packing_of(instance), covers.shape[1]
    shortlist, others, never = packing.shortlist, packing.others, _never(packing)
    uncovered = _uncovered(instance, packing, covers)
    none_taken = jnp.zeros((len(shortlist.before), size), bool)
    start = _Repair(uncovered, none_taken, _status(uncovered, True))

    def until(horizon: Ranks, now: _Repair) -> _Repair:
        def trip(now: _Repair) -> _Repair:
            if packing.vote_tables is not None:
                return _take_by_votes(packing, packing.vote_tables, now, horizon)
            for _ in range(_PICKS_A_TRIP):
                now = _take_best(packing, now, horizon)
            return now

        def worthwhile(now: _Repair) -> Array:
            """Once most individuals are stopped at their horizon, it pays to look beyond it."""
            return now.uncovered if others is None else now.status.sum() > 0

        return while_anyone(worthwhile, trip, now)

    def look_beyond(carry: tuple[_Repair, Array]) -> tuple[_Repair, Array]:
        (uncovered, taken, _), held = carry
        assert others is not None
        near = _offers(packing, shortlist, uncovered)[1].min(axis=0)
        horizon = _offers(packing, others, uncovered)[1].min(axis=0)
        column = jnp.where(horizon < near, instance.offer_columns[horizon], len(held))
        held, uncovered = _add(packing, held, uncovered, column)
        return until(horizon, _Repair(uncovered, taken, _status(uncovered, True))), held

    if others is None:
        end, held = until(jnp.full(size, never), start), covers
    else:
        end, held = while_anyone(lambda c: c[0].uncovered, look_beyond, (start, covers))
    return held | lookup(end.taken, packing.index_of)


def cheapest(instance: Instance, covers: Held) -> Held:
    """Give each row that is still uncovered, in order, its cheapest column."""
    packing = packing_of(instance)

    def trip(carry: tuple[Array, Uncovered]) -> tuple[Array, Uncovered]:
        held, uncovered = carry
        for _ in range(_PICKS_A_TRIP):
            lowest = (
                bits.count(~uncovered & uncovered - 1) + 32 * jnp.arange(len(uncovered))[:, None]
            )
            row = jnp.where(uncovered != 0, lowest, instance.shape[0]).min(axis=0)
            column = instance.cheapest.at[row].get(mode="fill", fill_value=len(held))
            held, uncovered = _add(packing, held, uncovered, column)
        return held, uncovered

    start = covers, _uncovered(instance, packing, covers)
    return while_anyone(lambda carry: carry[1], trip, start)[0]


def _take_best(packing: Packing, now: _Repair, horizon: Ranks) -> _Repair:
    """Each individual takes its best offer on the shortlist, if that ranks before its horizon."""
    ranks, listed = _offers(packing, packing.shortlist, now.uncovered)[1], len(now.taken)
    best, index = bits.least(ranks)
    takes = best < horizon
    covered = jnp.where(takes[None], lookup(packing.shortlist.words.T, index).T, 0)
    uncovered = now.uncovered & ~covered
    taken = now.taken | (takes[None] & (jnp.arange(listed)[:, None] == index[None]))
    return _Repair(uncovered, taken, _status(uncovered, takes))


def _take_by_votes(
    packing: Packing, vote_tables: VoteTables, now: _Repair, horizon: Ranks
) -> _Repair:
    """Each uncovered row votes for its best offer, and a column that has all its rows' votes wins.

    No better offer can cover any of those rows first, so greedy repair would take that column too.
    """
    gain, best = _offers(packing, packing.shortlist, now.uncovered)
    for table in vote_tables:
        best = bits.fold(jnp.minimum, functools.partial(lookup, best), table)
    votes = bits.unpack(now.uncovered) & (best < horizon[None])
    choice = jnp.where(votes, lookup(packing.offer_indices, best), len(gain))
    missing = bits.count_down(jnp.maximum(gain, 1), choice)
    covered = bits.pack(lookup_each(missing, jnp.minimum(choice, len(gain) - 1)) == 0)
    uncovered, taken = now.uncovered & ~covered, now.taken | (missing == 0)
    return _Repair(uncovered, taken, _status(uncovered, (uncovered != now.uncovered).any(axis=0)))


def _status(uncovered: Uncovered, moved: Array | bool) -> Int[Array, " P"]:
    return jnp.where(uncovered.any(axis=0), jnp.where(moved, jnp.int32(1), -1), 0)


def _offers(
    packing: Packing, some: PackedColumns, uncovered: Uncovered
) -> tuple[Int[Array, "K P"], Ranks]:
    """Return each column's gain, and the rank of its offer of that gain."""
    dtype = some.sizes.dtype if packing.vote_tables is None else jnp.int32
    gain = gains(uncovered, some.words, dtype)
    ranks = lookup(packing.ranks, jnp.maximum(some.before[:, None] + gain.astype(jnp.int32), 0))
    return gain, jnp.where(gain > 0, ranks, _never(packing))


def _never(packing: Packing) -> Array:
    """Return a rank after those of all offers."""
    dtype = packing.ranks.dtype
    return jnp.asarray(min(len(packing.ranks), jnp.iinfo(dtype).max), dtype)


def are_covers(instance: Instance, covers: Held) -> Bool[Array, ""]:
    return ~_uncovered(instance, packing_of(instance), covers).any()


def _uncovered(instance: Instance, packing: Packing, covers: Held) -> Uncovered:
    covered = bits.fold(
        jnp.bitwise_or, lambda h, w: jnp.where(h[None], w[:, None], 0), covers, packing.words
    )
    return bits.pack(instance.real_rows[:, None]) & ~covered


def _add(
    packing: Packing, held: Held, uncovered: Uncovered, column: Array
) -> tuple[Array, Uncovered]:
    """Give each individual one column, or none where `column` is out of range."""
    words = packing.words.at[column].get(mode="fill", fill_value=0)
    return held.at[column, jnp.arange(len(column))].set(True, mode="drop"), uncovered & ~words.T
