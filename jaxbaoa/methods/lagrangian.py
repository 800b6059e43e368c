"""Preset `lagrangian`. A round prices a core, and *dives*: a population of Wedelin's heuristic."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jaxbaoa.kernels import draws, totals, wedelin
from jaxbaoa.kernels.core import Core
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.population import Population
from jaxbaoa.kernels.products import add_up, column_sums
from jaxbaoa.methods import defaults, pricing
from jaxbaoa.methods.config import Config
from jaxbaoa.methods.generation import Generation, ShowsGeneration
from jaxbaoa.methods.pricing import Focus, Guide
from jaxbaoa.methods.protocol import Method, Turn

ATTEMPTS = 64  # fewer are not vectorized, and so no quicker

# Ranges, of powers of ten.
_GROWTH = (-3.3, -2.5)
_NUDGE = (-4.0, -2.7)  # in mean prices
_DISCOUNT = (-3.0, -1.3)  # on a random part of the best cover
_NOISE = 1e-3
_MOST_MEMORY = 0.7
_FOCUSED = 0.7  # the share of dives that hold a part of the best cover
_MOST_VISITS = 1.2e7  # of entries in a dive, which takes most of a second
_ROW_VISITS = 5  # what even the shortest row costs
_CACHED = 1e5  # entries; beyond them a visit takes longer
_SWEEPS = 1500
_LAST_PUSH = 0.5  # at least, if a dive takes all its sweeps
_WIDTH = 0.6  # columns a row, relative to the option `core`


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Divers(ShowsGeneration):
    generation: Generation  # on the core
    core: Core
    guide: Guide

    best_cover = property(lambda self: self.guide.best_cover)

    @property
    def population(self) -> Bool[Array, "... P n"]:
        return pricing.on_all_columns(self.generation.population, self.core, self.best_cover)


def style(key: PRNGKeyArray, may_hold: Array, config: Config) -> tuple[Array, Array]:
    """What `pricing.focus` should give a dive."""
    holds = may_hold & (draws.unit(draws.salted(key, 3, 0)) < _FOCUSED)
    return holds, jnp.ceil(_WIDTH * config.params.core).astype(jnp.int32)


def dive(
    key: PRNGKeyArray, focus: Focus, best: Bool[Array, " N"], count: int, kernel: str
) -> tuple[Bool[Array, "N count"], Float[Array, ""]]:
    """Each attempt's columns, which may not be quite a cover, and the entries visited."""
    core, instance = focus.core, focus.core.instance
    costs = totals.in_units(instance, instance.prices)

    def each(stream: int, low: float = 0, high: float = 1) -> Array:
        return low + (high - low) * draws.unit(draws.salted(key, stream, jnp.arange(count)))

    def cells(stream: int) -> Array:
        return draws.uniform(key, stream, (len(costs), count))

    favoured = best[:, None] & (cells(4) < each(0, 0.5)[None]) & (each(1) < 0.9)[None]
    shaken = _NOISE * (cells(5) - 0.5) - favoured * 10 ** each(2, *_DISCOUNT)[None]
    reduced = costs - column_sums(instance, focus.prices, kernel)
    entries = jnp.where(focus.rows, jnp.diff(core.row_starts), 0).sum().astype(jnp.float32)
    visits = jnp.maximum(entries, _ROW_VISITS * focus.rows.sum() + 1).astype(jnp.float32)
    most = jnp.clip(_MOST_VISITS / visits / jnp.maximum(visits / _CACHED, 1), 2, _SWEEPS)
    # Attempts that grow alike end together.
    growth = 10 ** (each(3, *_GROWTH)[0] + each(4, -0.1, 0.1))
    attempts = wedelin.Attempts(
        reduced=reduced[:, None] + costs[:, None] * shaken,
        growth=jnp.maximum(growth, _LAST_PUSH / most),
        memory=each(5, 0, _MOST_MEMORY),
        nudge=add_up(focus.prices) / jnp.maximum(focus.rows.sum(), 1) * 10 ** each(6, *_NUDGE),
    )
    given = focus.prices, focus.rows, draws.salted(key, 7, 0), most.astype(jnp.int32)
    reduced, sweeps = wedelin.sweep(core, attempts, *given, kernel=kernel)
    return (reduced < 0) | core.narrowed(focus.held)[:, None], sweeps * entries


def init(instance: Instance, config: Config) -> Divers:
    core = pricing.blank_core(instance, config)
    generation = Generation.blank(config.plan.population, core.instance)
    best_total = Generation.blank(1, instance).best_total
    guide = Guide.blank(instance, config.plan.kernel)
    return Divers(generation._replace(best_total=best_total), core, guide)


def step(
    key: PRNGKeyArray, state: Divers, turn: Turn, instance: Instance, config: Config
) -> Divers:
    plan, before = config.plan, state.best_total
    how = style(key, turn.number > 1, config)
    guide, focus = pricing.focus(key, state.guide, before, turn.number, how, instance, config)
    best = focus.core.narrowed(guide.best_cover)
    taken, _ = dive(draws.derive(key, 0), focus, best, plan.population, plan.kernel)
    generation = state.generation._replace(best_cover=best)
    generation = generation.completed(Population.of(taken.T), focus.core.instance, plan).drifted()
    gained = totals.less(generation.best_total, before)
    guide = guide.keeping(generation.best_cover, focus.core, gained, turn.number)
    return Divers(generation, focus.core, guide)


def finished(state: Divers, turn: Array, instance: Instance, config: Config) -> Bool[Array, ""]:
    return state.guide.finished(state.best_total, turn, instance, config)


LAGRANGIAN = Method(
    "lagrangian",
    {
        "repair": "greedy",
        "prune": "cost",
        "population": ATTEMPTS,
        "iterations": 100,
        "core": 10,
        "patience": 20,
        "kernel": "auto",
    },
    init,
    step,
    finished,
    multipliers=lambda state: state.guide.certificate,
    effort=lambda nonzeros, timed: defaults.rounds(100, 20, timed),
    switches=lambda options: {"core": options["core"] > 0},
    suits_gpu=False,
    slow_to_compile=True,
)
