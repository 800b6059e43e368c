"""The hybrid: BAOA, Wedelin's heuristic and a local search, on a priced core.

A round continues the local search for as long as that improves. Once it has stalled, the round
prices a new core, fills the population by a dive or from the old population, gives it some BAOA
generations, and starts new local searches from it.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxbaoa.kernels import draws, totals
from jaxbaoa.kernels.core import Core
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.population import Population
from jaxbaoa.kernels.xla import loop, maybe
from jaxbaoa.methods import baoa
from jaxbaoa.methods.baoa import BaoaState
from jaxbaoa.methods.hybrid import diving, lagrangian, local_search, pricing
from jaxbaoa.methods.hybrid.local_search import LocalSearches, SearchSpace
from jaxbaoa.methods.hybrid.pricing import CoreChoice, DualState
from jaxbaoa.methods.protocol import Config, Iteration

# Work is counted, not timed, so that a seed fixes its run. A unit takes about a nanosecond.
_DIVE_WORK = 60  # for each nonzero that a dive visits
_ROUND_WORK = 2e6  # for the rest of a round
_HEAD_START = 5e7  # of the local search, which alone solves most easy problems
_FORGETTING = 2e9  # after this much work, an improvement counts for little
_DIVE_SHARE = {0.03: 0.8, 0.1: 0.1}  # of the work while nothing improves, by the gap

_MOST_FOR_BAOA = 50_000  # nonzeros; a larger problem that is its own core gets no generations

# The wider the gap, the less reduced costs say. So from the first of these gaps to the second...
_GAPS = (0.04, 0.1)
_FIXING = (0.6, 0.3)  # ...fewer rounds fix a part of the best cover,
_FEWEST_PER_ROW = (0.2, 0.9)  # ...and cores get more columns for each row, relative to `core`.
_MOST_PER_ROW = 1.6


class WorkSplit(NamedTuple):
    """How work is divided between dives and the local search. A round dives if dives are owed."""

    dive_share: Float[Array, ""]  # the share of the work that dives should get
    owed: Float[Array, ""]  # how much work they are short of that share

    def after(self, dived: Array, work: Array, improved: Array, usual: Array) -> "WorkSplit":
        """Shift the share toward the side that improved, or else slowly back to the `usual`."""
        aim = jnp.where(improved, jnp.where(dived, 0.95, 0.05), usual)
        pull = jnp.where(improved, jnp.where(dived, 0.5, 0.15), work / (work + _FORGETTING))
        share = self.dive_share + pull * (aim - self.dive_share)
        return WorkSplit(share, self.owed + work * (share - dived))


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
    split = WorkSplit(jnp.float32(0), jnp.float32(-_HEAD_START))
    return HybridState(swarm, LocalSearches.blank(blank.core), blank.core, blank.dual, split)


def step(
    key: PRNGKeyArray, old: HybridState, iteration: Iteration, instance: Instance, config: Config
) -> HybridState:
    """One round."""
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
    improved = totals.less(state.best_total, old.best_total)
    best = state.generation.best_cover
    dual = state.dual.with_best_cover(best, state.core, improved, iteration.number)
    gap = jnp.where(own_core, 1, dual.gap(instance, state.best_total))
    usual = jnp.interp(gap, jnp.float32([*_DIVE_SHARE]), jnp.float32([*_DIVE_SHARE.values()]))
    first = iteration.number == 0
    split = old.split._replace(dive_share=jnp.where(first, usual, old.split.dive_share))
    split = split.after(dives, work + _ROUND_WORK, improved & ~first, usual)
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
    plan, best_total = config.plan, state.best_total
    choices = (
        diving.core_choice(key, iteration > 2, config),
        _core_choice(key, state.dual.gap(instance, best_total), iteration > 2, config),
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
            draws.derive(key, 0), neighbourhood, swarm.best_cover, count, plan.kernel
        )
        everyone = chosen[:, jnp.arange(plan.population) % count].T
        return Population.of(everyone), _DIVE_WORK * visits

    bits, work = maybe(dives, dive, (swarm.generation.covers, jnp.float32(0)))
    # The schedule of MOA and MOP runs from start to end within each round.
    schedule = config.replace(iterations=config.params.generations + 1)

    def evolve(t: Array, now: BaoaState) -> BaoaState:
        """Generation 0 only repairs and prunes `bits`."""
        own_key = draws.derive(key, 2 + t)
        return baoa.step(own_key, now, Iteration(t, t == 0), core.instance, schedule, bits)

    evolves = ~dives & ~(pricing.is_its_own_core(instance) & (instance.starts[-1] > _MOST_FOR_BAOA))
    swarm = loop(0, evolves * config.params.generations + 1, evolve, swarm)
    swarm = replace(swarm, generation=swarm.generation.crossing_plateau())
    return replace(state, baoa=swarm, core=core, dual=dual), work


def _core_choice(key: PRNGKeyArray, gap: Array, may_fix: Array, config: Config) -> CoreChoice:
    """The kind of core that suits the local search, at this gap."""
    fix_draw, size_draw = draws.unit(draws.salted(key, 4, jnp.arange(2)))
    fixing, fewest = (
        jnp.interp(gap, jnp.float32(_GAPS), jnp.float32(ends))
        for ends in (_FIXING, _FEWEST_PER_ROW)
    )
    per_row = config.params.core * fewest * (_MOST_PER_ROW / fewest) ** size_draw
    return CoreChoice(may_fix & (fix_draw < fixing), per_row.astype(jnp.int32))


def _moved_to(new: Core, state: BaoaState, old: Core, best: Array) -> BaoaState:
    """A population of the `old` core, on the `new` one. Columns that the new one lacks are lost."""
    size = len(old.columns)
    # Indices are shifted by `size`, so that a column that the old core lacks falls out of range.
    indices = old.to_whole(jnp.arange(size, dtype=jnp.int32) - size, len(best))
    sources = new.from_whole(indices) + size

    def moved(arrays: tuple[Array | None, ...], axis: int) -> tuple[Array, ...]:
        return jax.tree.map(lambda a: jnp.take(a, sources, axis, mode="fill", fill_value=0), arrays)

    covers = Population(*moved(state.generation.covers, 0))
    generation = state.generation._replace(covers=covers, best_cover=new.from_whole(best))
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
