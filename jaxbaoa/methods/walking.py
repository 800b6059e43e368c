"""The hybrid's local searches: where each starts, with what temper, and for how long."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa.kernels import draws, search, totals
from jaxbaoa.kernels.core import Core
from jaxbaoa.kernels.products import add_up
from jaxbaoa.kernels.search import Temper, Walk
from jaxbaoa.kernels.xla import loop, maybe
from jaxbaoa.methods.config import Plan
from jaxbaoa.methods.generation import Generation

# New walks take these in turn: the first list on a core, and the second on a whole problem.
_TENURES = (2, 1, 3, 5), (1, 1, 2)
_WINDOWS = (128,), (96, 256, 128, 768, 256)
_WEIGHTS = (1, 4, 4), (16, 16, 100, 16, 4, 100, 16)
_HEAD_STARTS = (0, 50, 0, 300, 0), (0,)  # weights start higher by this · u / mean(u)
_FEW = (64, 0, 0), (0,)

_STEPS_PER_ROW = 10  # without a gain, until a walk has stalled
_STEPS_PER_MEMBER = 100  # on a whole problem, if that is more
_LONG_COLUMN = 15  # rows; longer columns make dearer steps, so there are fewer of them
_LANE_WORK = 6e7


class Lanes(NamedTuple):
    walk: Walk
    begun: Int[Array, ""]  # walks so far

    @classmethod
    def blank(cls, core: Core) -> "Lanes":
        """With a walk that has stalled."""
        (m, n), zero = core.instance.shape, jnp.int32(0)
        temper = Temper(jnp.uint32(0), zero, zero, zero, zero)
        return cls(Walk.of(jnp.zeros(n, bool), jnp.zeros(m, jnp.int32), temper), zero)


class Site(NamedTuple):
    core: Core
    prices: Float[Array, " m"]
    whole: Bool[Array, ""]  # whether the core has all of the problem's columns


def search_from(
    key: PRNGKeyArray, lanes: Lanes, generation: Generation, site: Site, count: Array, plan: Plan
) -> tuple[Lanes, Generation, Float[Array, ""]]:
    """Each of `count` lanes carries the walk on, or starts one from the better half.

    The walk's best cover takes that individual's place. Also returns the work done.
    """
    instance, ranking = site.core.instance, totals.argsort(generation.totals)
    entries = instance.starts[-1].astype(jnp.float32)
    length, breadth = entries / instance.column_count, entries / instance.row_count
    step_work = 1500 + length * (30 + 4 * jnp.minimum(breadth, 30))
    # Opening the ledger visits every entry, and must not take most of a lane's time.
    steps = jnp.maximum(_LANE_WORK / step_work, entries / 20).astype(jnp.int32)

    def lane(k: Array, carry: tuple[Lanes, Generation, Array]) -> tuple[Lanes, Generation, Array]:
        lanes, generation, work = carry
        place = ranking[k * max(plan.population // (2 * plan.lanes), 1) % plan.population]

        def begin(lanes: Lanes) -> Lanes:
            cover, seed = generation.covers.individual(place), draws.salted(key, 0, k)
            return Lanes(_new_walk(seed, lanes.begun, cover, site, length), lanes.begun + 1)

        before, begun = maybe(lanes.walk.stalled, begin, lanes)
        walk = search.advance(site.core, before, steps, plan.kernel)
        found = totals.less(walk.best_total, totals.unreached())
        generation = maybe(
            found, lambda g: g.replacing(place, walk.best, walk.best_total), generation
        )
        return Lanes(walk, begun), generation, work + (walk.steps - before.steps) * step_work

    return loop(0, count, lane, (lanes, generation, jnp.float32(0)))


def _new_walk(seed: Array, number: Array, cover: Array, site: Site, length: Array) -> Walk:
    def turn_of(lists: tuple[tuple[int, ...], tuple[int, ...]]) -> Array:
        on_core, on_whole = (jnp.array(own, jnp.int32)[number % len(own)] for own in lists)
        return jnp.where(site.whole, on_whole, on_core)

    rows = site.core.instance.row_count
    relative = rows * (site.prices / jnp.maximum(add_up(site.prices), 1e-9))
    weights = turn_of(_WEIGHTS) + (turn_of(_HEAD_STARTS) * relative).astype(jnp.int32)
    patience = _STEPS_PER_ROW * rows * jnp.minimum(1, _LONG_COLUMN / length)
    # With no other core to turn to, every second walk is twice as patient, every fourth four
    # times, and so on. Two of three start from nothing.
    longer = jnp.minimum((number + 1) & -(number + 1), 16)
    on_whole = longer * jnp.maximum(patience, _STEPS_PER_MEMBER * cover.sum())
    patience = jnp.clip(jnp.where(site.whole, on_whole, patience), 100, 2**28).astype(jnp.int32)
    temper = Temper(seed, patience, turn_of(_TENURES), turn_of(_WINDOWS), turn_of(_FEW))
    return Walk.of(cover & ~(site.whole & (number % 3 > 0)), weights, temper)
