"""The hybrid's local searches: where each starts, and for how long it runs.

The search itself is in `row_weighting`, and its settings are in `restarts`.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa import draws
from jaxbaoa.covering.backends.base import Backend
from jaxbaoa.covering.backends.population import Slices
from jaxbaoa.covering.incidence import CostedIncidence, unreached
from jaxbaoa.covering.instance import Instance
from jaxbaoa.covering.search import row_weighting
from jaxbaoa.covering.search.core import Core
from jaxbaoa.covering.search.restarts import Outline, restart_settings
from jaxbaoa.covering.search.row_weighting import LocalSearch
from jaxbaoa.engine.config import Plan
from jaxbaoa.engine.generation import Generation
from jaxbaoa.xla import add_up, loop, maybe

STRETCH_WORK = 6e7  # of one stretch, in the hybrid's units of work
LEAST_WORK = 75  # of a stretch, for each nonzero, so that its first scores are a small part of it


class LocalSearches(NamedTuple):
    """The searches of a run. One follows another, so only the latest is kept."""

    current: LocalSearch
    started: Int[Array, ""]  # how many there have been

    @classmethod
    def blank(cls, core: Core) -> "LocalSearches":
        """Start with a search that counts as stalled, so the first stretch begins anew."""
        return jax.tree.map(jnp.asarray, cls(LocalSearch.blank(*core.instance.shape), jnp.int32(0)))


class SearchSpace(NamedTuple):
    core: Core
    duals: Float[Array, " m"]
    is_whole: Bool[Array, ""]  # whether the core has all of the problem's columns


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
    instance = space.core.instance
    ranking = instance.argsort(generation.fitness)
    stretch_work = jnp.maximum(STRETCH_WORK, LEAST_WORK * instance.starts[-1].astype(jnp.float32))

    def stretch(k: Array, carry: _Carry) -> _Carry:
        searches, generation, work = carry
        index = ranking[k * max(plan.population // (2 * plan.lanes), 1) % plan.population]

        def restart(old: LocalSearches) -> LocalSearches:
            cover, seed = generation.solutions.individual(index), draws.salted(key, 0, k)
            new = _next_search(seed, old, cover, space)
            return LocalSearches(new, old.started + 1)

        before, started = maybe(searches.current.stalled, restart, searches)
        after, done = advance(instance, before, stretch_work, instance.backend)
        has_a_cover = instance.less(after.best_total, unreached())
        generation = maybe(
            has_a_cover,
            lambda g: _replacing(g, instance, index, after.best, after.best_total),
            generation,
        )
        return LocalSearches(after, started), generation, work + done

    return loop(0, count, stretch, (searches, generation, jnp.float32(0)))


def _replacing(
    generation: Generation, instance: Instance, index: Array, cover: Array, total: Array
) -> Generation:
    """Replace one individual by `cover`, which becomes the best unless it is costlier."""
    old = generation.solutions
    assert isinstance(old, Slices)  # as on every backend that serves cores
    totals = generation.fitness.at[index].set(total)
    costlier = instance.less(generation.best_fitness, total)
    return generation._replace(
        solutions=old.with_individual(index, cover),
        fitness=totals,
        mean_cost=instance.value(totals).mean(),
        best_solution=jnp.where(costlier, generation.best_solution, cover),
        best_fitness=jnp.where(costlier, generation.best_fitness, total),
    )


def advance(
    core: CostedIncidence, search: LocalSearch, work: Array | float, backend: Backend
) -> tuple[LocalSearch, Float[Array, ""]]:
    """Search for about this much `work`, or until the search stalls. Also returns the work done."""
    entries = core.starts[-1].astype(jnp.float32)
    column_length, row_length = entries / core.column_count, entries / core.row_count
    share = search.settings.window.astype(jnp.float32) / (search.chosen.sum(dtype=jnp.int32) + 1)
    scanned = core.column_count * jnp.minimum(share, 1)  # for a drop
    step_work = 900 + scanned / 4 + column_length * (30 + 4 * jnp.minimum(row_length, 30))
    steps = jnp.ceil(work / step_work).astype(jnp.int32)
    after = row_weighting.advance(core, search, steps, backend)
    return after, (after.steps - search.steps) * step_work


def _next_search(seed: Array, old: LocalSearches, cover: Array, space: SearchSpace) -> LocalSearch:
    instance, duals = space.core.instance, space.duals
    rows, entries = instance.row_count, instance.starts[-1].astype(jnp.float32)
    relative = rows * (duals / jnp.maximum(add_up(duals), 1e-9))
    outline = Outline(rows, entries / instance.column_count, relative, space.is_whole)
    chosen, weights, settings, resumes = restart_settings(seed, old.started, cover, outline, jnp)
    # A new core numbers its columns anew, so of the last search only the rows' weights can be kept.
    return LocalSearch.of(chosen, jnp.where(resumes, old.current.weights, weights), settings)
