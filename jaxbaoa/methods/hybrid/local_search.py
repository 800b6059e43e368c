"""The hybrid's local searches: where each starts, with which tabu settings, and for how long.

The search itself is in `kernels.local_search`.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa.kernels import draws, local_search, totals
from jaxbaoa.kernels.core import Core
from jaxbaoa.kernels.local_search import LocalSearch, TabuSettings
from jaxbaoa.kernels.products import add_up
from jaxbaoa.kernels.xla import loop, maybe
from jaxbaoa.methods.generation import Generation
from jaxbaoa.methods.protocol import Plan

# Each new search takes the next value of these cycles: of the first on a true core, and of the
# second on a problem that is its own core. `TabuSettings` explains the first four.
_TENURES = (2, 1, 3, 5), (1, 1, 2)
_WINDOWS = (128,), (32, 64, 32, 256, 128)
_FEW_UNCOVERED = (64, 0, 0), (0,)
_CAPS_CHARGE = (0,), (1, 0)
_WEIGHTS = (1, 4, 4), (16, 16, 100, 16, 4, 100, 16)  # every row's first weight
_DUAL_WEIGHTS = (0, 50, 0, 300, 0), (0,)  # this times its dual over the mean dual is added

# A search has stalled after this many steps without improvement...
_STEPS_PER_ROW = 10
_STEPS_PER_CHOSEN = 100  # ...or this many, if that is more and the problem is its own core.
_LONG_COLUMN = 15  # rows; with longer columns a step takes longer, so fewer are allowed

STRETCH_WORK = 6e7  # of one stretch, in the hybrid's units of work


class LocalSearches(NamedTuple):
    """The searches of a run. One follows another, so only the latest is kept."""

    current: LocalSearch
    started: Int[Array, ""]  # how many there have been

    @classmethod
    def blank(cls, core: Core) -> "LocalSearches":
        """With a search that counts as stalled, so that the first stretch starts a new one."""
        return jax.tree.map(jnp.asarray, cls(LocalSearch.blank(*core.instance.shape), jnp.int32(0)))


class SearchSpace(NamedTuple):
    core: Core
    duals: Float[Array, " m"]
    is_whole: Bool[Array, ""]  # whether the core has all of the problem's columns


class Outline(NamedTuple):
    """What the settings of a search depend on. These are JAX's arrays, or NumPy's."""

    rows: Any
    column_length: Any  # the mean
    relative_duals: Any  # each row's, over the mean
    is_whole: Any


_Carry = tuple[LocalSearches, Generation, Float[Array, ""]]


def improve(
    key: PRNGKeyArray,
    searches: LocalSearches,
    generation: Generation,
    space: SearchSpace,
    count: Array,
    plan: Plan,
) -> _Carry:
    """Run `count` stretches of local search, one after another. The option `lanes` counts these.

    Each stretch is assigned an individual from the population's better half. It continues the
    current search, or if that has stalled starts a new one from the individual. The search's best
    cover then replaces the individual. Returns the searches, the generation and the work done.
    """
    ranking = totals.argsort(generation.totals)

    def stretch(k: Array, carry: _Carry) -> _Carry:
        searches, generation, work = carry
        index = ranking[k * max(plan.population // (2 * plan.lanes), 1) % plan.population]

        def restart(old: LocalSearches) -> LocalSearches:
            cover, seed = generation.covers.individual(index), draws.salted(key, 0, k)
            new = _new_search(seed, old.started, cover, space)
            return LocalSearches(new, old.started + 1)

        before, started = maybe(searches.current.stalled, restart, searches)
        after, done = advance(space.core, before, STRETCH_WORK, plan.kernel)
        has_a_cover = totals.less(after.best_total, totals.unreached())
        generation = maybe(
            has_a_cover, lambda g: g.replacing(index, after.best, after.best_total), generation
        )
        return LocalSearches(after, started), generation, work + done

    return loop(0, count, stretch, (searches, generation, jnp.float32(0)))


def advance(
    core: Core, search: LocalSearch, work: Array | float, kernel: str
) -> tuple[LocalSearch, Float[Array, ""]]:
    """Search for about this much `work`, or until the search stalls. Also returns the work done."""
    instance = core.instance
    entries = instance.starts[-1].astype(jnp.float32)
    column_length, row_length = entries / instance.column_count, entries / instance.row_count
    step_work = (
        500 + 8 * search.settings.window + column_length * (30 + 4 * jnp.minimum(row_length, 30))
    )
    # Computing the first scores visits every nonzero, and must not take most of the time.
    steps = jnp.maximum(work / step_work, entries / 20).astype(jnp.int32)
    after = local_search.advance(core, search, steps, kernel)
    return after, (after.steps - search.steps) * step_work


def _new_search(seed: Array, number: Array, cover: Array, space: SearchSpace) -> LocalSearch:
    instance, duals = space.core.instance, space.duals
    rows, entries = instance.row_count, instance.starts[-1].astype(jnp.float32)
    relative = rows * (duals / jnp.maximum(add_up(duals), 1e-9))
    outline = Outline(rows, entries / instance.column_count, relative, space.is_whole)
    return LocalSearch.of(*beginning(seed, number, cover, outline, jnp))


def beginning(
    seed: Any, number: Any, cover: Any, on: Outline, xp: Any
) -> tuple[Any, Any, TabuSettings]:
    """The chosen columns, weights and settings with which a run's search of this `number` begins.

    Searches are counted from 0. `xp` is `jax.numpy` or `numpy`.
    """

    def next_of(cycles: tuple[tuple[int, ...], tuple[int, ...]]) -> Any:
        on_core, on_whole = (xp.array(cycle, xp.int32)[number % len(cycle)] for cycle in cycles)
        return xp.where(on.is_whole, on_whole, on_core)

    weights = next_of(_WEIGHTS) + (next_of(_DUAL_WEIGHTS) * on.relative_duals).astype(xp.int32)
    patience = _STEPS_PER_ROW * on.rows * xp.minimum(1, _LONG_COLUMN / on.column_length)
    # A problem that is its own core gets no variety from new cores. There every second search is
    # twice as patient, every fourth four times, and so on, and two of three start from nothing.
    longer = xp.minimum((number + 1) & -(number + 1), 16)
    on_whole = longer * xp.maximum(patience, _STEPS_PER_CHOSEN * cover.sum())
    patience = xp.clip(xp.where(on.is_whole, on_whole, patience), 100, 2**28).astype(xp.int32)
    cycles = _TENURES, _WINDOWS, _FEW_UNCOVERED, _CAPS_CHARGE
    chosen = cover & xp.logical_not(on.is_whole & (number % 3 > 0))
    return chosen, weights, TabuSettings(seed, patience, *map(next_of, cycles))
