"""GRASP with path relinking, after Resende and Ribeiro.

The population is divided into *paths* of a few points each. In an iteration, each path builds a new
cover by a randomized greedy heuristic. Its other points lie between a start and a guiding elite.
The start is the cover that the path built last time, or another elite.
"""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa.kernels import draws, totals
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.population import Population, individuals
from jaxbaoa.methods.generation import Generation, HasGeneration
from jaxbaoa.methods.protocol import Config, Iteration, Method
from jaxbaoa.ops.cheapest import cheapest_columns, draw_column, to_bits

Bits = Bool[Array, "P n"]

_POINTS = 8  # of a path, its new cover included
_MOST_RANDOM = 0.25  # of the rows get one of their cheapest columns at random, before repair
_BETWEEN_ELITES = 0.3  # the share of paths that start from an elite
MIN_DISTANCE = 4  # bits in which a newcomer must differ from every elite that costs no more


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class RelinkingState(HasGeneration):
    generation: Generation  # the last points. The first of each path is its new cover
    elites: Bool[Array, "paths n"]
    elite_costs: Float[Array, " paths"]  # infinite while a slot of the pool is empty
    cheapest: Int[Array, "m FEW"]  # each row's cheapest columns


def path(start: Bits, guide: Bits, order: Float[Array, "P n"], share: Float[Array, " P"]) -> Bits:
    """The point at `share` of the way from `start` to `guide`.

    Each bit takes the guide's value once `share` has passed its uniform draw in `order`.
    """
    return jnp.where(order < share[:, None], guide, start)


def admission(costs: Float[Array, " 2k"], distances: Int[Array, "2k 2k"]) -> Int[Array, " k"]:
    """The next pool of elites, as indices into the k elites followed by k newcomers.

    Newcomers are considered one by one. One that is far enough from every elite that costs no more
    takes an empty slot, or else replaces the nearest costlier elite.
    """
    size = len(costs) // 2

    def admit(pool: Array, newcomer: Array) -> tuple[Array, None]:
        costlier, apart = costs[pool] > costs[newcomer], distances[newcomer, pool]
        enters = costlier.any() & (costlier | (apart >= MIN_DISTANCE)).all()
        nearness = jnp.where(jnp.isinf(costs[pool]), -1, apart)
        index = jnp.argmin(jnp.where(costlier, nearness, 2**31 - 1))
        return jnp.where(enters & (jnp.arange(size) == index), newcomer, pool), None

    return lax.scan(admit, jnp.arange(size), size + jnp.arange(size))[0]


def init(instance: Instance, config: Config) -> RelinkingState:
    blank = Generation.blank(config.plan.population, instance)
    first = (jnp.arange(max(blank.size // _POINTS, 1)) == 0) & instance.initial.any()
    costs = jnp.where(first, totals.in_units(instance, blank.best_total), jnp.inf)
    return RelinkingState(
        blank, first[:, None] & instance.initial[None], costs, cheapest_columns(instance)
    )


def step(
    key: PRNGKeyArray,
    state: RelinkingState,
    iteration: Iteration,
    instance: Instance,
    config: Config,
) -> RelinkingState:
    size, paths, (m, n) = config.plan.population, len(state.elites), instance.shape
    point, path_of = jnp.divmod(jnp.arange(size), paths)
    randomness, kind, start, guide = draws.uniform(key, 0, (4, paths))

    seeded = draws.uniform(key, 1, (paths, m)) < _MOST_RANDOM * randomness[:, None]
    columns = draw_column(state.cheapest, jnp.arange(m)[None], draws.uniform(key, 2, (paths, m)))
    beginnings = to_bits(jnp.where(seeded, columns, n), n)

    start, guide = (state.elites[(r * paths).astype(jnp.int32)] for r in (start, guide))
    built = state.generation.covers.individual(jnp.arange(paths))
    start = jnp.where((kind < _BETWEEN_ELITES)[:, None], start, built)
    start = jnp.where(iteration.is_first, beginnings, start)
    start, guide, order = (
        individuals(x, path_of) for x in (start, guide, draws.uniform(key, 3, (paths, n)))
    )
    points = path(start, guide, order, point / -(-size // paths)).at[:paths].set(beginnings)
    generation = state.generation.with_repaired(Population.of(points), instance, config.plan)

    costs = totals.in_units(instance, generation.totals)
    on_path = path_of[None] == jnp.arange(paths)[:, None]
    winners = jnp.where(on_path, costs[None], jnp.inf).argmin(axis=1)
    everyone = jnp.concatenate([state.elites, generation.covers.individual(winners)])
    costs = jnp.concatenate([state.elite_costs, costs[winners]])
    words = jnp.packbits(everyone, axis=1).T
    distances = lax.population_count(words[:, :, None] ^ words[:, None]).sum(0, dtype=jnp.int32)
    pool = admission(costs, distances)
    return RelinkingState(generation, everyone[pool], costs[pool], state.cheapest)


RELINKING = Method("relinking", init, step)
