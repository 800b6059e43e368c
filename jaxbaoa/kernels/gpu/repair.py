"""Repair for accelerators: a `while_loop` over coverage products, for all individuals at once.

Individuals lie along the last axis, so every reduction runs down contiguous vectors.
"""

import functools
from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int, Integer, UInt32

from jaxbaoa.kernels.gpu import bits
from jaxbaoa.kernels.gpu.bits import lookup, lookup_each, while_anyone
from jaxbaoa.kernels.gpu.packing import packing_of
from jaxbaoa.kernels.instance import Ballot, Columns, Instance, Packing
from jaxbaoa.kernels.population import Population

Bare = UInt32[Array, "W P"]  # each individual's uncovered rows
Turns = Integer[Array, "... P"]

_PICKS_A_TRIP = 4  # where columns are taken one at a time; each trip makes the host wait


class _Progress(NamedTuple):
    bare: Bare
    taken: Bool[Array, "K P"]  # of the shortlist
    urge: Int[Array, " P"]  # 1 to go on, 0 when done, −1 while waiting at the horizon


def gains(bare: Bare, words: UInt32[Array, "W K"], dtype: Any) -> Integer[Array, "K P"]:
    """The coverage product: how many uncovered rows each column would cover."""
    shared = bits.fold(jnp.add, lambda w, b: bits.count(w[:, None] & b[None]), words, bare)
    return shared.astype(dtype)


def greedy(instance: Instance, covers: Population, size: int) -> Population:
    """Add the column of least cost per newly covered row, until every row is covered.

    Trips look at the shortlist alone, for as long as its offers come before the *horizon*:
    the best offer that any other column had at the last look. Gains only fall, so that is exact.
    """
    packing = packing_of(instance)
    shortlist, rest, never = packing.shortlist, packing.rest, _never(packing)
    bare = _bare(instance, packing, covers, size)
    start = _Progress(bare, jnp.zeros((len(shortlist.before), size), bool), _urge(bare, True))

    def until(horizon: Turns, now: _Progress) -> _Progress:
        def trip(now: _Progress) -> _Progress:
            if packing.ballot is not None:
                return _take_by_votes(packing, packing.ballot, now, horizon)
            for _ in range(_PICKS_A_TRIP):
                now = _take_best(packing, now, horizon)
            return now

        def worthwhile(now: _Progress) -> Array:
            """Once most wait at their horizon, a new look beyond it serves them better."""
            return now.bare if rest is None else now.urge.sum() > 0

        return while_anyone(worthwhile, trip, now)

    def look_beyond(carry: tuple[_Progress, Array]) -> tuple[_Progress, Array]:
        (bare, taken, _), slices = carry
        near, horizon = (_offers(packing, some, bare)[1].min(axis=0) for some in (shortlist, rest))  # type: ignore[arg-type]
        column = jnp.where(horizon < near, instance.offer_columns[horizon], len(slices))
        slices, bare = _add(packing, slices, bare, column)
        return until(horizon, _Progress(bare, taken, _urge(bare, True))), slices

    if rest is None:
        end, slices = until(jnp.full(size, never), start), covers.slices
    else:
        end, slices = while_anyone(lambda c: c[0].bare, look_beyond, (start, covers.slices))
    taken = jnp.pad(end.taken, ((0, 0), (0, slices.shape[1] - size)))
    return Population.of_slices(slices | lookup(taken, packing.place_of))


def cheapest(instance: Instance, covers: Population, size: int) -> Population:
    """Give each row that is still uncovered, in order, its cheapest column."""
    packing = packing_of(instance)

    def trip(carry: tuple[Array, Bare]) -> tuple[Array, Bare]:
        slices, bare = carry
        for _ in range(_PICKS_A_TRIP):
            lowest = bits.count(~bare & bare - 1) + 32 * jnp.arange(len(bare))[:, None]
            row = jnp.where(bare != 0, lowest, instance.shape[0]).min(axis=0)
            column = instance.cheapest.at[row].get(mode="fill", fill_value=len(slices))
            slices, bare = _add(packing, slices, bare, column)
        return slices, bare

    start = covers.slices, _bare(instance, packing, covers, size)
    return Population.of_slices(while_anyone(lambda carry: carry[1], trip, start)[0])


def _take_best(packing: Packing, now: _Progress, horizon: Turns) -> _Progress:
    turns, listed = _offers(packing, packing.shortlist, now.bare)[1], len(now.taken)
    best, place = bits.least(turns)
    takes = best < horizon
    bare = now.bare & ~jnp.where(takes[None], lookup(packing.shortlist.words.T, place).T, 0)
    taken = now.taken | (takes[None] & (jnp.arange(listed)[:, None] == place[None]))
    return _Progress(bare, taken, _urge(bare, takes))


def _take_by_votes(packing: Packing, ballot: Ballot, now: _Progress, horizon: Turns) -> _Progress:
    """Each uncovered row votes for its best offer. A column with all its rows' votes is taken.

    Nothing better can cover any of those rows first, so greedy repair would take it too.
    """
    gain, best = _offers(packing, packing.shortlist, now.bare)
    for table in ballot:
        best = bits.fold(jnp.minimum, functools.partial(lookup, best), table)
    votes = bits.unpack(now.bare) & (best < horizon[None])
    choice = jnp.where(votes, lookup(packing.places, best), len(gain))
    missing = bits.count_down(jnp.maximum(gain, 1), choice)
    bare = now.bare & ~bits.pack(lookup_each(missing, jnp.minimum(choice, len(gain) - 1)) == 0)
    return _Progress(bare, now.taken | (missing == 0), _urge(bare, (bare != now.bare).any(axis=0)))


def _urge(bare: Bare, moved: Array | bool) -> Int[Array, " P"]:
    return jnp.where(bare.any(axis=0), jnp.where(moved, jnp.int32(1), -1), 0)


def _offers(packing: Packing, some: Columns, bare: Bare) -> tuple[Int[Array, "K P"], Turns]:
    """What each column would gain, and the turn of that offer."""
    gain = gains(bare, some.words, some.sizes.dtype if packing.ballot is None else jnp.int32)
    turns = lookup(packing.turns, jnp.maximum(some.before[:, None] + gain.astype(jnp.int32), 0))
    return gain, jnp.where(gain > 0, turns, _never(packing))


def _never(packing: Packing) -> Array:
    dtype = packing.turns.dtype
    return jnp.asarray(min(len(packing.turns), jnp.iinfo(dtype).max), dtype)


def _bare(instance: Instance, packing: Packing, covers: Population, size: int) -> Bare:
    held = covers.slices[:, :size] != 0
    covered = bits.fold(
        jnp.bitwise_or, lambda h, w: jnp.where(h[None], w[:, None], 0), held, packing.words
    )
    return bits.pack(instance.real_rows[:, None]) & ~covered


def _add(packing: Packing, slices: Array, bare: Bare, column: Array) -> tuple[Array, Bare]:
    """Give each individual one column, or none where `column` is out of range."""
    words = packing.words.at[column].get(mode="fill", fill_value=0)
    return slices.at[column, jnp.arange(len(column))].set(1, mode="drop"), bare & ~words.T
