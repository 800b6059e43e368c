"""Repair on slices. Each column that is taken is taken by all who want it, at once."""

import functools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Int, Integer

from jaxbaoa.covering.backends.population import Slice, Slices, unpacked
from jaxbaoa.covering.backends.sliced.gains import Gains
from jaxbaoa.covering.backends.sliced.rows import (
    STEP,
    Uncovered,
    cover,
    next_uncovered,
    uncovered_by,
)
from jaxbaoa.covering.instance import Instance
from jaxbaoa.xla import at, largest, loop, materialize, put, update, vectorized, window

_FIRST_STRETCH = 64  # offers


class _Pass(NamedTuple):
    offer: Int[Array, ""]  # the next one
    ceiling: Integer[Array, " n"]  # the most that anyone can still gain from each column
    covers: Slices
    uncovered: Uncovered
    lacking: Integer[Array, "8 W"]  # how many rows each individual leaves uncovered


class _Search(NamedTuple):
    """The part of a pass that changes between two offers that are taken."""

    offer: Int[Array, ""]
    ceiling: Integer[Array, " n"]
    gains: Gains  # from the column of the offer before
    goes_on: Bool[Array, ""]


def greedy(instance: Instance, covers: Slices, size: int) -> Slices:
    """Add the column of least cost per newly covered row, until every row is covered.

    That is one pass over the offers, best first. Gains only fall. So when the pass reaches an
    offer, no individual has a better one left, and it is the greedy choice of every individual that
    still gains that much from its column. Most offers are ruled out without a look at their rows,
    since they ask for more than their column's ceiling. The pass ends once nobody lacks a row.
    """
    uncovered, dtype = uncovered_by(instance, covers, size), instance.offer_gains.dtype
    covers, uncovered = materialize((covers, uncovered))  # read before it is written
    unseen = dtype.type(np.iinfo(dtype).max)

    def take_next(end: Array, now: _Pass) -> _Pass:
        """If the stretch ends first, its last offer has no takers."""
        offer, ceiling, gains, _ = _find_takers(instance, now, end)
        column, gain = materialize(_offer(instance, offer - 1))
        takers = materialize(vectorized(gains.above(gain - 1)))
        lacking = vectorized(jnp.where(unpacked(takers), now.lacking - gain, now.lacking))
        uncovered = cover(instance, now.uncovered, column, takers)
        return _Pass(offer, ceiling, _join(now.covers, column, takers), uncovered, lacking)

    def stretch(now: _Pass) -> _Pass:
        """Go through the next few offers.

        Nobody gains more than they lack, which lowers all the ceilings.
        """
        most = materialize(jnp.minimum(largest(now.lacking.ravel()), unseen).astype(dtype))
        end = jnp.minimum(now.offer + now.offer // 8 + _FIRST_STRETCH, instance.offer_count)
        offer = jnp.where(most > 0, now.offer, instance.offer_count)
        now = now._replace(offer=offer, ceiling=jnp.minimum(now.ceiling, most))
        return lax.while_loop(lambda now: now.offer < end, functools.partial(take_next, end), now)

    ceiling, lacking = jnp.full(len(covers.used), unseen), _count_lacking(instance, uncovered)
    start = _Pass(jnp.int32(0), ceiling, covers, uncovered, lacking)
    return lax.while_loop(lambda now: now.offer < instance.offer_count, stretch, start).covers


def _find_takers(instance: Instance, state: _Pass, end: Array) -> _Search:
    """Go on until after an offer that someone takes, or until `end` has been reached."""

    def consider(now: _Search) -> _Search:
        offer = _skip_hopeless(instance, now.ceiling, now.offer)
        column, gain = materialize(_offer(instance, offer))
        gains = Gains.of(instance, state.uncovered, column)
        most = materialize(gains.most().astype(gain.dtype))
        too_few = gain - 1  # the padding's 0 wraps around, so that nobody takes it
        ceiling = put(now.ceiling, column, jnp.minimum(most, too_few))  # any takers will gain 0
        return _Search(offer + 1, ceiling, gains, (most <= too_few) & (offer + 1 < end))

    none = Gains.none(instance, state.uncovered.shape[1])
    start = _Search(state.offer, state.ceiling, none, jnp.bool_(True))
    return lax.while_loop(lambda now: now.goes_on, consider, start)


def _skip_hopeless(instance: Instance, ceiling: Array, offer: Array) -> Array:
    """Find the first offer from this one on that asks for no more than its column's ceiling.

    The padding asks for 0, so the search ends there at the latest.
    """

    def skip(count: int, offer: Array) -> Array:
        def are_hopeless(first: Array) -> Array:
            columns = window(instance.offer_columns, first, count)
            gains = window(instance.offer_gains, first, count)
            each = (gain > at(ceiling, column) for column, gain in zip(columns, gains, strict=True))
            return functools.reduce(jnp.logical_and, each)

        return lax.while_loop(are_hopeless, lambda first: first + count, offer)

    has_long_columns = instance.gain_digits > 5  # of whose many offers few are ever within reach
    return skip(1, skip(4, offer) if has_long_columns else offer)


def _offer(instance: Instance, rank: Array) -> tuple[Array, Array]:
    return at(instance.offer_columns, rank), at(instance.offer_gains, rank)


def _count_lacking(instance: Instance, uncovered: Uncovered) -> Integer[Array, "8 W"]:
    def add(step: Array, counts: Array) -> Array:
        rows = window(uncovered, STEP * step, STEP)
        return counts + sum(unpacked(row).astype(jnp.uint8) for row in rows)

    dtype = jnp.promote_types(np.min_scalar_type(len(uncovered)), instance.offer_gains.dtype)
    none = jnp.zeros((8, uncovered.shape[1]), dtype)
    return loop(0, (instance.row_count + STEP - 1) // STEP, add, none)


def cheapest(instance: Instance, covers: Slices, size: int) -> Slices:
    """Give each row that is still uncovered, in order, its cheapest column."""

    def take(now: tuple[Array, Slices, Uncovered]) -> tuple[Array, Slices, Uncovered]:
        row, covers, uncovered = now
        column, takers = at(instance.cheapest, row), materialize(vectorized(at(uncovered, row)))
        covers, uncovered = (
            _join(covers, column, takers),
            cover(instance, uncovered, column, takers),
        )
        return next_uncovered(instance, uncovered, row + 1), covers, uncovered

    covers, uncovered = materialize((covers, uncovered_by(instance, covers, size)))
    start = next_uncovered(instance, uncovered, jnp.int32(0)), covers, uncovered
    return lax.while_loop(lambda now: now[0] < instance.row_count, take, start)[1]


def _join(covers: Slices, column: Array, takers: Slice) -> Slices:
    """Add a column to the individuals in `takers`."""
    held, used = materialize((jnp.where(at(covers.used, column), np.uint8(255), 0), covers.used))
    slices = update(covers.slices, column, lambda old: vectorized(old & held | takers[None]))
    return Slices(slices, put(used, column, True))
