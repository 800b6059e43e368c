"""The hybrid: BAOA, Wedelin's heuristic and a local search, on a priced core.

A round continues the local search for as long as that improves. Once it has stalled, the round
prices a new core, fills the population by a dive or from the old population, gives it some BAOA
generations, and starts new local searches from it.
"""

from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, PRNGKeyArray

from jaxbaoa import draws
from jaxbaoa.algorithms import baoa, lagrangian
from jaxbaoa.algorithms.baoa import BaoaState
from jaxbaoa.covering.instance import Instance
from jaxbaoa.covering.search import diving, local_search, pricing, schedule
from jaxbaoa.covering.search.core import Core
from jaxbaoa.covering.search.local_search import LocalSearches, SearchSpace
from jaxbaoa.covering.search.pricing import DualState
from jaxbaoa.covering.search.schedule import CoreChoice, WorkSplit
from jaxbaoa.engine.config import Config, Iteration
from jaxbaoa.engine.problem import Population
from jaxbaoa.xla import loop, maybe

_MOST_FOR_BAOA = 50_000  # nonzeros; a larger problem that is its own core gets no generations


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class HybridState(lagrangian.HasCore):
    baoa: BaoaState  # on the core
    searches: LocalSearches  # on the core
    core: Core
    dual: DualState
    split: WorkSplit

    generation = property(lambda self: self.baoa.generation)


def init(key: PRNGKeyArray, instance: Instance, config: Config) -> HybridState:
    blank = lagrangian.init(key, instance, config)
    swarm = replace(baoa.init(key, blank.core.instance, config), generation=blank.generation)
    split = WorkSplit(jnp.float32(0), jnp.float32(-schedule.HEAD_START))
    return HybridState(swarm, LocalSearches.blank(blank.core), blank.core, blank.dual, split)


def step(
    key: PRNGKeyArray, old: HybridState, iteration: Iteration, instance: Instance, config: Config
) -> HybridState:
    """Take one round."""
    restarts, own_core = old.searches.current.stalled, pricing.is_its_own_core(instance)
    dives = restarts & (old.split.owed > 0)

    def restart(carry: tuple[HybridState, Array]) -> tuple[HybridState, Array]:
        return _with_new_core(key, carry[0], dives, iteration.number, instance, config)

    state, work = maybe(restarts, restart, (old, jnp.float32(0)))
    if config.plan.lanes:
        count = jnp.where(dives, 1, config.plan.lanes)
        space = SearchSpace(state.core, state.dual.iterate.duals, own_core)
        searches, generation, search_work = local_search.improve(
            draws.derive(key, 1), state.searches, state.generation, space, count, config.plan
        )
        state = replace(state, baoa=replace(state.baoa, generation=generation), searches=searches)
        work += search_work
    improved = instance.less(state.best_fitness, old.best_fitness)
    best = state.generation.best_solution
    dual = state.dual.with_best_cover(best, state.core, improved, iteration.number)
    gap = jnp.where(own_core, 1, dual.gap(instance, state.best_fitness))
    usual = schedule.usual_dive_share(gap, jnp)
    first = iteration.number == 0
    split = old.split._replace(dive_share=jnp.where(first, usual, old.split.dive_share))
    split = split.after(dives, work + schedule.ROUND_WORK, improved & ~first, usual, jnp)
    return replace(state, dual=dual, split=split)


def _with_new_core(
    key: PRNGKeyArray,
    state: HybridState,
    dives: Array,
    iteration: Array,
    instance: Instance,
    config: Config,
) -> tuple[HybridState, Array]:
    """Price a new core, and fill its population by a dive or by BAOA.

    Also returns the work that the dive took.
    """
    plan, best_total = config.plan, state.best_fitness
    given, gap = (iteration > 2, config.params.core), state.dual.gap(instance, best_total)
    choices = (
        CoreChoice.for_a_dive(draws.unit(draws.salted(key, 3, 0)), *given, jnp),
        CoreChoice.for_a_search(draws.unit(draws.salted(key, 4, jnp.arange(2))), *given, gap, jnp),
    )
    choice = CoreChoice(*(jnp.where(dives, *pair) for pair in zip(*choices, strict=True)))
    dual, neighbourhood = pricing.price(
        key, state.dual, best_total, iteration, choice, instance, config
    )
    core = neighbourhood.core
    swarm = _moved_to(core, state.baoa, state.core, dual.best_cover)

    def dive(carry: tuple[Population, Array]) -> tuple[Population, Array]:
        count = min(diving.ATTEMPTS, plan.population)
        chosen, visits = diving.dive(
            draws.derive(key, 0),
            neighbourhood.start(swarm.best_solution, instance.backend),
            count,
            instance.backend,
        )
        everyone = chosen[:, jnp.arange(plan.population) % count].T
        return instance.layout.of(everyone), schedule.DIVE_WORK * visits

    bits, work = maybe(dives, dive, (swarm.generation.solutions, jnp.float32(0)))
    # The schedule of MOA and MOP runs from start to end within each round.
    within_round = config.replace(iterations=config.params.generations + 1)

    def evolve(t: Array, now: BaoaState) -> BaoaState:
        """Generation 0 only repairs and prunes `bits`."""
        own_key = draws.derive(key, 2 + t)
        return baoa.step(own_key, now, Iteration(t, t == 0), core.instance, within_round, bits)

    evolves = ~dives & ~(pricing.is_its_own_core(instance) & (instance.starts[-1] > _MOST_FOR_BAOA))
    swarm = loop(0, evolves * config.params.generations + 1, evolve, swarm)
    swarm = replace(swarm, generation=lagrangian.crossing_plateau(swarm.generation))
    return replace(state, baoa=swarm, core=core, dual=dual), work


def _moved_to(new: Core, state: BaoaState, old: Core, best: Array) -> BaoaState:
    """Move a population from the `old` core to the `new` one, without the columns that it lacks."""
    size = len(old.columns)
    # Indices are shifted by `size`, so that a column that the old core lacks falls out of range.
    indices = old.to_whole(jnp.arange(size, dtype=jnp.int32) - size, len(best))
    sources = new.from_whole(indices) + size

    def moved(arrays: Any, axis: int) -> Any:
        return jax.tree.map(lambda a: jnp.take(a, sources, axis, mode="fill", fill_value=0), arrays)

    covers = moved(state.generation.solutions, 0)
    generation = state.generation._replace(solutions=covers, best_solution=new.from_whole(best))
    positions, best_position = moved((state.positions, state.best_position), -1)
    return BaoaState(generation, positions, best_position, state.memory)


# Its stopping rule, its bound and its needs of the runtime are those of the Lagrangian heuristic.
HYBRID = replace(
    lagrangian.LAGRANGIAN,
    name="hybrid",
    init=init,
    step=step,
    evaluations=lambda options: options["population"] * (1 + options["generations"]),
)
