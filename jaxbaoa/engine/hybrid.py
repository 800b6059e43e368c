"""Preset `hybrid`. A round prices a core, breeds the population on it, and polishes its elites."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jaxbaoa.engine import generation, pricing
from jaxbaoa.engine.config import Config
from jaxbaoa.engine.generation import Generation
from jaxbaoa.engine.pricing import Guide
from jaxbaoa.ops import draws, search, totals
from jaxbaoa.ops.core import Core
from jaxbaoa.ops.instance import Instance
from jaxbaoa.ops.native import loop
from jaxbaoa.ops.population import Population
from jaxbaoa.ops.products import add_up

_TENURES = (1, 2, 3, 5)  # of the lanes, in turn
_HEAD_STARTS = (0, 50, 0, 300)  # a lane's weights start at 1 + this · u / mean(u)
_STEPS_PER_ROW = 10  # of a lane in a round
_LONG_COLUMN = 15  # rows; longer columns make dearer steps, so there are fewer of them
_MOST_STEPS = 20_000
_FLOAT32_MARGIN = 1e-5


def play(
    key: PRNGKeyArray,
    parents: Generation,
    guide: Guide,
    turn: Array,
    instance: Instance,
    config: Config,
) -> tuple[Generation, Guide]:
    """One round. Round 0 starts from a blank generation and a blank guide."""
    guide, core, u = pricing.choose_core(
        draws.derive(key, 0), guide, parents.best_total, turn, instance, config
    )
    # The schedule of MOA and MOP runs from start to end within each round.
    schedule = config.replace(iterations=config.params.generations + 1)

    def breed(t: Array, current: Generation) -> Generation:
        return generation.following(draws.derive(key, 1 + t), current, t, core.instance, schedule)

    current = loop(1, config.params.generations + 1, breed, _resettle(parents, guide, core, config))
    if config.plan.lanes:
        current = _polish(draws.derive(key, 1), current, u, turn, core.instance, config)
    better = totals.less(current.best_total, parents.best_total)
    # A core that is short of room may hold only a part of the old best cover.
    fits = guide.best_cover.sum() == _on_core(guide.best_cover, core).sum()
    found = jnp.zeros_like(guide.best_cover).at[core.columns].set(current.best_cover, mode="drop")
    return current, guide._replace(
        columns=core.columns,
        best_cover=jnp.where(better | fits, found, guide.best_cover),
        improved=jnp.where(better, turn, guide.improved),
    )


def finished(
    current: Generation, guide: Guide, turn: Array, instance: Instance, config: Config
) -> Bool[Array, ""]:
    """Whether the best cover is proved optimal, or patience has run out."""
    proved = guide.bound * (1 - _FLOAT32_MARGIN) > totals.in_units(instance, current.best_total) - 1
    return proved | (turn - guide.improved >= config.params.patience)


def _on_core(cover: Bool[Array, " n"], core: Core) -> Bool[Array, " N"]:
    return cover.at[core.columns].get(mode="fill", fill_value=False)


def _resettle(parents: Generation, guide: Guide, core: Core, config: Config) -> Generation:
    """Move the population to a new core, and repair it where columns have left."""
    n, size = len(guide.best_cover), len(guide.columns)
    place = jnp.full(n, size).at[guide.columns].set(jnp.arange(size), mode="drop")
    sources = place.at[core.columns].get(mode="fill", fill_value=size)

    def moved(arrays: tuple[Array | None, ...], axis: int) -> tuple[Array, ...]:
        return jax.tree.map(lambda a: jnp.take(a, sources, axis, mode="fill", fill_value=0), arrays)

    positions, best_position = moved((parents.positions, parents.best_position), -1)
    settlers = parents._replace(
        covers=Population(*moved(parents.covers, 0)),
        best_cover=_on_core(guide.best_cover, core),
        positions=positions,
        best_position=best_position,
    )
    return generation.completed(settlers, core.instance, config)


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
    lanes = jnp.arange(plan.lanes)
    elites = totals.argsort(current.totals)[lanes * max(plan.population // (2 * plan.lanes), 1)]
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
    current = generation.ranked(current._replace(covers=covers), core, config)
    # An equally cheap cover takes over, so that the search drifts across plateaus.
    equal = (current.totals[elites] == current.best_total[None]).all(axis=1)
    rivals = equal & (found != current.best_cover[None]).any(axis=1)
    heir = found[jnp.argmax(rivals * (1 + lanes))]
    return current._replace(best_cover=jnp.where(rivals.any(), heir, current.best_cover))
