"""GRASP with path relinking, after Resende and Ribeiro.

The population is divided into *paths* of a few points each. In an iteration, each path builds a new
cover by a randomized greedy heuristic. Its other points lie between a start and a guiding elite.
The start is the cover that the path built last time, or another elite.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

import jaxbaoa as jb

Bits = Bool[Array, "P n"]

_FEW = 5  # of a row's cheapest columns are drawn from
_POINTS = 8  # of a path, its new cover included
_MOST_RANDOM = 0.25  # of the rows get one of their cheapest columns at random, before repair
_BETWEEN_ELITES = 0.3  # the share of paths that start from an elite
MIN_DISTANCE = 4  # bits in which a newcomer must differ from every elite that costs no more


class State(NamedTuple):
    built: Bool[Array, "paths n"]  # each path's last new cover
    elites: Bool[Array, "paths n"]
    elite_costs: Float[Array, " paths"]  # infinite while a slot of the pool is empty
    cheapest: Int[Array, "m FEW"]  # each row's cheapest columns


def path(start: Bits, guide: Bits, order: Float[Array, "P n"], share: Float[Array, " P"]) -> Bits:
    """Return the point at `share` of the way from `start` to `guide`.

    Each bit takes the guide's value once `share` has passed its uniform draw in `order`.
    """
    return jnp.where(order < share[:, None], guide, start)


def hamming_distances(bits: Bool[Array, "k n"]) -> Int[Array, "k k"]:
    """Count in how many bits each two individuals differ. n must be a multiple of 32."""
    words = jnp.packbits(bits, axis=1).view(jnp.uint32)
    return lax.population_count(words[:, None] ^ words[None]).sum(axis=2, dtype=jnp.int32)


def admission(costs: Float[Array, " 2k"], distances: Int[Array, "2k 2k"]) -> Int[Array, " k"]:
    """Return the next pool of elites, as indices into the k elites followed by k newcomers.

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


def init(key: PRNGKeyArray, instance: jb.Instance, params: jb.Params) -> State:
    paths = max(params.population // _POINTS, 1)
    nothing = jnp.zeros((paths, instance.shape[1]), bool)
    costs = jnp.full(paths, jnp.inf, jnp.float32)
    return State(nothing, nothing, costs, jb.cheapest_columns(instance, _FEW))


def ask(
    key: PRNGKeyArray, state: State, instance: jb.Instance, params: jb.Params
) -> tuple[Bits, State]:
    """Individual p is point p // paths of path p % paths. A path's point 0 is its new cover."""
    size, paths, (m, n) = params.population, len(state.elites), instance.shape
    draws = jb.uniform(key, (paths, n + 2 * m + 4))  # one call compiles sooner than four
    order, seeding, which, choices = jnp.split(draws, [n, n + m, n + 2 * m], axis=1)
    randomness, kind, start, guide = choices.T

    seeded = seeding < _MOST_RANDOM * randomness[:, None]
    which = (which * _FEW).astype(jnp.int32)
    partial_covers = jb.to_bits(jnp.where(seeded, state.cheapest[jnp.arange(m)[None], which], n), n)

    start, guide = (state.elites[(r * paths).astype(jnp.int32)] for r in (start, guide))
    start = jnp.where((kind < _BETWEEN_ELITES)[:, None], start, state.built)
    start = jnp.where(jnp.isinf(state.elite_costs).all(), partial_covers, start)
    count = -(-size // paths)
    points = jax.vmap(path, (None, None, None, 0))(
        start, guide, order, jnp.arange(count)[:, None] / count
    )
    return points.at[0].set(partial_covers).reshape(-1, n)[:size], state


def tell(
    key: PRNGKeyArray,
    state: State,
    covers: Bits,
    costs: Float[Array, " P"],
    instance: jb.Instance,
    params: jb.Params,
) -> State:
    """The best point of each path applies for the pool of elites."""
    paths = len(state.elites)
    on_path = jnp.arange(params.population)[None] % paths == jnp.arange(paths)[:, None]
    winners = jnp.where(on_path, costs[None], jnp.inf).argmin(axis=1)
    everyone = jnp.concatenate([state.elites, covers[winners]])
    costs = jnp.concatenate([state.elite_costs, costs[winners]])
    pool = admission(costs, hamming_distances(everyone))
    return State(covers[:paths], everyone[pool], costs[pool], state.cheapest)


RELINKING = jb.Method("relinking", init, ask, tell)
