"""Preset `hybrid`. A round prices a core, breeds the population on it, and polishes its elites."""

from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jaxbaoa.kernels import draws, search, totals
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.population import Population
from jaxbaoa.kernels.products import add_up
from jaxbaoa.kernels.xla import loop
from jaxbaoa.methods import baoa
from jaxbaoa.methods.baoa import Flock
from jaxbaoa.methods.config import Config
from jaxbaoa.methods.generation import Generation, ShowsGeneration
from jaxbaoa.methods.hybrid import pricing
from jaxbaoa.methods.hybrid.core import Core
from jaxbaoa.methods.hybrid.pricing import Guide
from jaxbaoa.methods.protocol import Method, Turn
from jaxbaoa.options import ENDLESS

_TENURES = (1, 2, 3, 5)  # of the lanes, in turn
_HEAD_STARTS = (0, 50, 0, 300)  # a lane's weights start at 1 + this · u / mean(u)
_STEPS_PER_ROW = 10  # of a lane in a round
_LONG_COLUMN = 15  # rows; longer columns make dearer steps, so there are fewer of them
_MOST_STEPS = 20_000
_FLOAT32_MARGIN = 1e-5


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Hybrid(ShowsGeneration):
    flock: Flock  # on the core
    guide: Guide

    generation = property(lambda self: self.flock.generation)
    best_cover = property(lambda self: self.guide.best_cover)

    @property
    def population(self) -> Bool[Array, "... P n"]:
        def from_core(bits: Array, columns: Array, like: Array) -> Array:
            return jnp.zeros((len(bits), len(like)), bool).at[:, columns].set(bits, mode="drop")

        expand = jnp.vectorize(from_core, signature="(p,c),(c),(n)->(p,n)")
        return expand(self.flock.population, self.guide.columns, self.best_cover)


def init(instance: Instance, config: Config) -> Hybrid:
    guide = pricing.blank(instance, config)
    like_a_core = instance._replace(dearest_first=guide.columns)
    return Hybrid(baoa.init(like_a_core, config), guide)


def step(
    key: PRNGKeyArray, state: Hybrid, when: Turn, instance: Instance, config: Config
) -> Hybrid:
    """One round."""
    parents, turn = state.flock, when.number
    guide, core, u = pricing.choose_core(
        draws.derive(key, 0), state.guide, parents.best_total, turn, instance, config
    )
    # The schedule of MOA and MOP runs from start to end within each round.
    schedule = config.replace(iterations=config.params.generations + 1)

    def breed(t: Array, current: Flock) -> Flock:
        return baoa.step(draws.derive(key, 1 + t), current, Turn(t, False), core.instance, schedule)

    settled = baoa.with_fresh_memory(
        key, _resettle(parents, guide, core, config), core.instance, config
    )
    current = loop(1, config.params.generations + 1, breed, settled)
    if config.plan.lanes:
        polished = _polish(draws.derive(key, 1), current.generation, u, turn, core.instance, config)
        current = replace(current, generation=polished)
    better = totals.less(current.best_total, parents.best_total)
    # A core that is short of room may hold only a part of the old best cover.
    fits = guide.best_cover.sum() == _on_core(guide.best_cover, core).sum()
    found = jnp.zeros_like(guide.best_cover).at[core.columns].set(current.best_cover, mode="drop")
    guide = guide._replace(
        columns=core.columns,
        best_cover=jnp.where(better | fits, found, guide.best_cover),
        improved=jnp.where(better, turn, guide.improved),
    )
    return Hybrid(current, guide)


def finished(state: Hybrid, turn: Array, instance: Instance, config: Config) -> Bool[Array, ""]:
    """Whether the best cover is proved optimal, or patience has run out."""
    guide = state.guide
    proved = guide.bound * (1 - _FLOAT32_MARGIN) > totals.in_units(instance, state.best_total) - 1
    return proved | (turn - guide.improved >= config.params.patience)


def _on_core(cover: Bool[Array, " n"], core: Core) -> Bool[Array, " N"]:
    return cover.at[core.columns].get(mode="fill", fill_value=False)


def _resettle(parents: Flock, guide: Guide, core: Core, config: Config) -> Flock:
    """Move the population to a new core, and repair it where columns have left."""
    n, size = len(guide.best_cover), len(guide.columns)
    place = jnp.full(n, size).at[guide.columns].set(jnp.arange(size), mode="drop")
    sources = place.at[core.columns].get(mode="fill", fill_value=size)

    def moved(arrays: tuple[Array | None, ...], axis: int) -> tuple[Array, ...]:
        return jax.tree.map(lambda a: jnp.take(a, sources, axis, mode="fill", fill_value=0), arrays)

    positions, best_position = moved((parents.positions, parents.best_position), -1)
    settlers = parents.generation._replace(best_cover=_on_core(guide.best_cover, core))
    generation = settlers.completed(
        Population(*moved(settlers.covers, 0)), core.instance, config.plan
    )
    return Flock(generation, positions, best_position, parents.memory)


def _polish(
    key: PRNGKeyArray,
    current: Generation,
    u: Float[Array, " m"],
    turn: Array,
    core: Instance,
    config: Config,
) -> Generation:
    """Search from individuals of the better half, and put what the lanes find in their place."""
    plan = config.plan
    lanes = jnp.arange(min(plan.lanes, plan.population))
    elites = totals.argsort(current.totals)[lanes * max(plan.population // (2 * len(lanes)), 1)]
    relative = core.row_count * (u / jnp.maximum(add_up(u), 1e-9))
    length = core.starts[-1] / core.column_count
    steps = _STEPS_PER_ROW * core.row_count * jnp.minimum(1, _LONG_COLUMN / length)

    def improve(lane: Array, cover: Array) -> Array:
        head_start = jnp.array(_HEAD_STARTS, jnp.float32)[(lane + turn) % len(_HEAD_STARTS)]
        start = search.Lane(
            cover=cover,
            weights=1 + (head_start * relative).astype(jnp.int32),
            tenure=jnp.array(_TENURES, jnp.int32)[lane % len(_TENURES)],
            steps=jnp.clip(steps, 100, _MOST_STEPS).astype(jnp.int32),
            seed=draws.salted(key, 0, lane),
        )
        return search.improve(core, start, plan.kernel)

    found = jax.vmap(improve)(lanes, current.covers.individual(elites))
    slices = current.covers.slices.at[:, elites].set(found.T.astype(jnp.uint8))
    covers = Population(slices, current.covers.used | found.any(axis=0))
    current = current.followed_by(covers, core, plan)
    # An equally cheap cover takes over, so that the search drifts across plateaus.
    equal = (current.totals[elites] == current.best_total[None]).all(axis=1)
    rivals = equal & (found != current.best_cover[None]).any(axis=1)
    heir = found[jnp.argmax(rivals * (1 + lanes))]
    return current._replace(best_cover=jnp.where(rivals.any(), heir, current.best_cover))


def _effort(nonzeros: int, timed: bool) -> dict[str, int]:
    """A round prices every nonzero, so rounds are a budget of nonzeros."""
    budgets = {"iterations": (120_000_000, 500), "patience": (600_000, 200)}
    return {
        name: ENDLESS if timed else min(max(work // nonzeros, 10), most)
        for name, (work, most) in budgets.items()
    }


HYBRID = Method(
    "hybrid",
    baoa.DEFAULTS
    | {
        "prune": "cost",
        "population": 128,
        "core": 10,
        "lanes": 4,
        "generations": 5,
        "patience": 30,
    },
    init,
    step,
    finished,
    evaluations=lambda options: options["population"] * (1 + options["generations"]),
    multipliers=lambda state: state.guide.certificate,
    effort=_effort,
    switches=lambda options: {"core": options["core"] > 0},
    one_thread=lambda plan: False,
    suits_gpu=False,
    slow_to_compile=True,
)
