"""Preset `hybrid`: BAOA, Wedelin's heuristic and a local search, on a priced core.

A round carries on the local search for as long as that gains. Otherwise it prices a new core,
fills the population by a dive or from the old one, breeds it, and starts new searches from it.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jaxbaoa.kernels import draws, totals
from jaxbaoa.kernels.core import Core
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.population import Population
from jaxbaoa.kernels.xla import loop, maybe
from jaxbaoa.methods import baoa, defaults, lagrangian, pricing, walking
from jaxbaoa.methods.baoa import Flock
from jaxbaoa.methods.config import Config
from jaxbaoa.methods.generation import ShowsGeneration
from jaxbaoa.methods.pricing import Guide
from jaxbaoa.methods.protocol import Method, Turn
from jaxbaoa.methods.walking import Lanes

_DIVE_WORK = 60  # for an entry that is visited. A unit of work takes about a nanosecond
_ROUND_WORK = 2e6
_HEAD_START = 5e7  # of the local search, which alone settles most easy problems
_FAVOUR = {0.03: 0.8, 0.1: 0.1}  # of dives while nothing gains, by the gap
_FORGETTING = 2e9  # the work after which gains count for little
_MOST_BRED = 50_000  # entries of a problem that is its own core

# The wider the gap, the less reduced costs say. So between these two gaps...
_GAPS = (0.04, 0.1)
_FOCUSED = (0.6, 0.3)  # ...the share of rounds that hold columns falls,
_NARROWEST = (0.2, 0.9)  # ...and the fewest columns a row rise, relative to the option `core`.
_WIDEST = 1.6


class Effort(NamedTuple):
    """How work is shared between dives and the rest."""

    favour: Float[Array, ""]  # the share that dives should get
    owed: Float[Array, ""]  # the work that they are behind it

    def after(self, dived: Array, work: Array, gained: Array, usual: Array) -> "Effort":
        """Whichever side gains is favoured, and in time the favour returns to the usual."""
        aim = jnp.where(gained, jnp.where(dived, 0.95, 0.05), usual)
        pull = jnp.where(gained, jnp.where(dived, 0.5, 0.15), work / (work + _FORGETTING))
        favour = self.favour + pull * (aim - self.favour)
        return Effort(favour, self.owed + work * (favour - dived))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Hybrid(ShowsGeneration):
    flock: Flock  # on the core, as the lanes are
    lanes: Lanes
    core: Core
    guide: Guide
    effort: Effort

    generation = property(lambda self: self.flock.generation)
    best_cover = property(lambda self: self.guide.best_cover)

    @property
    def population(self) -> Bool[Array, "... P n"]:
        return pricing.on_all_columns(self.flock.population, self.core, self.best_cover)


def init(instance: Instance, config: Config) -> Hybrid:
    divers = lagrangian.init(instance, config)
    flock = replace(baoa.init(divers.core.instance, config), generation=divers.generation)
    effort = Effort(jnp.float32(0), jnp.float32(-_HEAD_START))
    return Hybrid(flock, Lanes.blank(divers.core), divers.core, divers.guide, effort)


def step(key: PRNGKeyArray, old: Hybrid, turn: Turn, instance: Instance, config: Config) -> Hybrid:
    """One round."""
    renews, narrow = old.lanes.walk.stalled, pricing.is_narrow(instance)
    dives = renews & (old.effort.owed > 0)

    def renew(carry: tuple[Hybrid, Array]) -> tuple[Hybrid, Array]:
        return _renewed(key, carry[0], dives, turn.number, instance, config)

    state, work = maybe(renews, renew, (old, jnp.float32(0)))
    if config.plan.lanes:
        count, prices = jnp.where(dives, 1, config.plan.lanes), state.guide.relaxed.prices
        site = walking.Site(state.core, prices, narrow)
        lanes, generation, walked = walking.search_from(
            draws.derive(key, 1), state.lanes, state.generation, site, count, config.plan
        )
        flock, work = replace(state.flock, generation=generation), work + walked
        state = replace(state, flock=flock, lanes=lanes)
    gained = totals.less(state.best_total, old.best_total)
    guide = state.guide.keeping(state.generation.best_cover, state.core, gained, turn.number)
    gap = jnp.where(narrow, 1, guide.gap(instance, state.best_total))
    usual = jnp.interp(gap, jnp.float32([*_FAVOUR]), jnp.float32([*_FAVOUR.values()]))
    first = turn.number == 0
    effort = old.effort._replace(favour=jnp.where(first, usual, old.effort.favour))
    effort = effort.after(dives, work + _ROUND_WORK, gained & ~first, usual)
    return replace(state, guide=guide, effort=effort)


def finished(state: Hybrid, turn: Array, instance: Instance, config: Config) -> Bool[Array, ""]:
    return state.guide.finished(state.best_total, turn, instance, config)


def _renewed(
    key: PRNGKeyArray, state: Hybrid, dives: Array, turn: Array, instance: Instance, config: Config
) -> tuple[Hybrid, Array]:
    """A new core with its population, and the work of the dive."""
    plan, best_total = config.plan, state.best_total
    styles = (
        lagrangian.style(key, turn > 2, config),
        _style(key, state.guide.gap(instance, best_total), turn > 2, config),
    )
    holds, width = (jnp.where(dives, *pair) for pair in zip(*styles, strict=True))
    guide, focus = pricing.focus(
        key, state.guide, best_total, turn, (holds, width), instance, config
    )
    flock = _moved(state.flock, state.core, focus.core, guide.best_cover)

    def dive(carry: tuple[Population, Array]) -> tuple[Population, Array]:
        count = min(lagrangian.ATTEMPTS, plan.population)
        taken, visits = lagrangian.dive(
            draws.derive(key, 0), focus, flock.best_cover, count, plan.kernel
        )
        everyone = taken[:, jnp.arange(plan.population) % count].T
        return Population.of(everyone), _DIVE_WORK * visits

    bits, work = maybe(dives, dive, (flock.generation.covers, jnp.float32(0)))
    # The schedule of MOA and MOP runs from start to end within each round.
    schedule = config.replace(iterations=config.params.generations + 1)

    def breed(t: Array, now: Flock) -> Flock:
        own = draws.derive(key, 2 + t)
        return baoa.step(own, now, Turn(t, t == 0), focus.core.instance, schedule, bits)

    breeds = ~dives & ~(pricing.is_narrow(instance) & (instance.starts[-1] > _MOST_BRED))
    flock = loop(0, breeds * config.params.generations + 1, breed, flock)
    flock = replace(flock, generation=flock.generation.drifted())
    return replace(state, flock=flock, core=focus.core, guide=guide), work


def _style(key: PRNGKeyArray, gap: Array, may_hold: Array, config: Config) -> tuple[Array, Array]:
    """What `pricing.focus` should give the local search."""
    luck, width = draws.unit(draws.salted(key, 4, jnp.arange(2)))
    often, narrowest = (
        jnp.interp(gap, jnp.float32(_GAPS), jnp.float32(ends)) for ends in (_FOCUSED, _NARROWEST)
    )
    k = config.params.core * narrowest * (_WIDEST / narrowest) ** width
    return may_hold & (luck < often), k.astype(jnp.int32)


def _moved(flock: Flock, old: Core, new: Core, best: Array) -> Flock:
    """On a new core, where some of its columns may be missing."""
    size = len(old.columns)
    places = old.widened(jnp.arange(size, dtype=jnp.int32) - size, len(best))
    sources = new.narrowed(places) + size

    def moved(arrays: tuple[Array | None, ...], axis: int) -> tuple[Array, ...]:
        return jax.tree.map(lambda a: jnp.take(a, sources, axis, mode="fill", fill_value=0), arrays)

    covers = Population(*moved(flock.generation.covers, 0))
    generation = flock.generation._replace(covers=covers, best_cover=new.narrowed(best))
    positions, best_position = moved((flock.positions, flock.best_position), -1)
    return Flock(generation, positions, best_position, flock.memory)


HYBRID = Method(
    "hybrid",
    defaults.HYBRID,
    init,
    step,
    finished,
    evaluations=lambda options: options["population"] * (1 + options["generations"]),
    multipliers=lambda state: state.guide.certificate,
    effort=defaults.hybrid_effort,
    revision=2,
    switches=lambda options: {"core": options["core"] > 0},
    suits_gpu=False,
    slow_to_compile=True,
)
