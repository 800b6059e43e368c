"""Preset `relinking`: GRASP with path relinking, after Resende and Ribeiro.

The population is some *paths* of a few points each. In an iteration, a path builds a new cover by
a randomized greedy, and walks from its last one, or from an elite, toward an elite.
"""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa.kernels import draws, totals
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.population import Population, individuals
from jaxbaoa.methods import defaults
from jaxbaoa.methods.config import Config
from jaxbaoa.methods.generation import Generation, ShowsGeneration
from jaxbaoa.methods.protocol import Method, Turn
from jaxbaoa.ops.favourites import drawn, favourites, marked

Bits = Bool[Array, "P n"]

_POINTS = 8  # of a path, its new cover included
_MOST_RANDOM = 0.25  # the share of rows that get a random favourite, before greedy does the rest
_BETWEEN_ELITES = 0.3  # the share of paths that start from an elite
APART = 4  # bits in which a newcomer must differ from every elite that is no dearer


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Pool(ShowsGeneration):
    generation: Generation  # the last points. The first of each path is its new cover
    elites: Bool[Array, "paths n"]
    elite_costs: Float[Array, " paths"]  # infinite for a free place
    favourites: Int[Array, "m FEW"]


def path(start: Bits, guide: Bits, order: Float[Array, "P n"], share: Float[Array, " P"]) -> Bits:
    """The point at `share` of the way. Bits turn into the guide's in the order of uniform draws."""
    return jnp.where(order < share[:, None], guide, start)


def admission(costs: Float[Array, " 2k"], distances: Int[Array, "2k 2k"]) -> Int[Array, " k"]:
    """Who holds each place next, of the k elites followed by k newcomers, who come in turn.

    A newcomer that is far enough from all that are no dearer takes a free place, or else that of
    the nearest dearer elite.
    """
    size = len(costs) // 2

    def offer(holders: Array, newcomer: Array) -> tuple[Array, None]:
        dearer, apart = costs[holders] > costs[newcomer], distances[newcomer, holders]
        enters = dearer.any() & (dearer | (apart >= APART)).all()
        nearness = jnp.where(jnp.isinf(costs[holders]), -1, apart)
        place = jnp.argmin(jnp.where(dearer, nearness, 2**31 - 1))
        return jnp.where(enters & (jnp.arange(size) == place), newcomer, holders), None

    return lax.scan(offer, jnp.arange(size), size + jnp.arange(size))[0]


def init(instance: Instance, config: Config) -> Pool:
    blank = Generation.blank(config.plan.population, instance)
    first = (jnp.arange(max(blank.size // _POINTS, 1)) == 0) & instance.initial.any()
    costs = jnp.where(first, totals.in_units(instance, blank.best_total), jnp.inf)
    return Pool(blank, first[:, None] & instance.initial[None], costs, favourites(instance))


def step(key: PRNGKeyArray, pool: Pool, turn: Turn, instance: Instance, config: Config) -> Pool:
    size, paths, (m, n) = config.plan.population, len(pool.elites), instance.shape
    point, own = jnp.divmod(jnp.arange(size), paths)
    randomness, kind, start, guide = draws.uniform(key, 0, (4, paths))

    seeded = draws.uniform(key, 1, (paths, m)) < _MOST_RANDOM * randomness[:, None]
    columns = drawn(pool.favourites, jnp.arange(m)[None], draws.uniform(key, 2, (paths, m)))
    beginnings = marked(jnp.where(seeded, columns, n), n)

    start, guide = (pool.elites[(r * paths).astype(jnp.int32)] for r in (start, guide))
    built = pool.generation.covers.individual(jnp.arange(paths))
    start = jnp.where((kind < _BETWEEN_ELITES)[:, None], start, built)
    start = jnp.where(turn.first, beginnings, start)
    start, guide, order = (
        individuals(x, own) for x in (start, guide, draws.uniform(key, 3, (paths, n)))
    )
    points = path(start, guide, order, point / -(-size // paths)).at[:paths].set(beginnings)
    generation = pool.generation.completed(Population.of(points), instance, config.plan)

    costs = totals.in_units(instance, generation.totals)
    winners = jnp.where(own[None] == jnp.arange(paths)[:, None], costs[None], jnp.inf).argmin(
        axis=1
    )
    everyone = jnp.concatenate([pool.elites, generation.covers.individual(winners)])
    costs, words = (
        jnp.concatenate([pool.elite_costs, costs[winners]]),
        jnp.packbits(everyone, axis=1).T,
    )
    distances = lax.population_count(words[:, :, None] ^ words[:, None]).sum(0, dtype=jnp.int32)
    holders = admission(costs, distances)
    return Pool(generation, everyone[holders], costs[holders], pool.favourites)


RELINKING = Method(
    "relinking",
    defaults.RIVAL,
    init,
    step,
    effort=defaults.rival_effort,
)
