"""Chu and Beasley's genetic algorithm (1998), with a whole population of children at a time.

It reads nothing of a problem but its size, so it is preset `ga` on any but set covering.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

import jaxbaoa as jb
from jaxbaoa.algorithms.ga import below, hashes_of, tournament
from jaxbaoa.operators.swarm import individuals

Bits = Bool[Array, "P n"]

FLIPS = 2  # bits of each child


class State(NamedTuple):
    is_first: Bool[Array, ""]  # then the members themselves are evaluated
    members: Bits
    costs: Float[Array, " P"]
    hashes: Int[Array, " P"]  # of the members, to find duplicates
    weights: Int[Array, " n/8"]  # random numbers, of which the hashes are made


def init(key: PRNGKeyArray, instance: Any, params: jb.Params) -> State:
    size, n = params.population, instance.shape[1]
    members, weights = (
        jb.uniform(key, (size, n)) < 0.5,
        below(2**24, jb.uniform(key, -(-n // 8), 1)),
    )
    costs = jnp.full(size, jnp.inf, jnp.float32)
    return State(jnp.bool_(True), members, costs, jnp.zeros(size, jnp.int32), weights)


def ask(key: PRNGKeyArray, state: State, instance: Any, params: jb.Params) -> tuple[Bits, State]:
    """Cross the winners of two tournaments uniformly, and flip a few bits."""
    members, (size, n) = state.members, state.members.shape
    a, b = jax.vmap(tournament, (None, 0))(state.costs, jb.uniform(key, (2, size, 2), 0))
    children = jnp.where(
        jb.uniform(key, (size, n), 1) < 0.5, individuals(members, a), individuals(members, b)
    )
    for flipped in below(n, jb.uniform(key, (FLIPS, size, 1), 2)):
        children ^= jnp.arange(n)[None] == flipped
    return jnp.where(state.is_first, members, children), state


def tell(
    key: PRNGKeyArray,
    state: State,
    children: Bits,
    costs: Float[Array, " P"],
    instance: Any,
    params: jb.Params,
) -> State:
    hashes = jnp.concatenate([hashes_of(children, state.weights), state.hashes])
    costs = jnp.concatenate([costs, state.costs])
    kept = survivors(costs, hashes)
    members = jnp.concatenate([children, state.members])[kept]
    return State(jnp.bool_(False), members, costs[kept], hashes[kept], state.weights)


def survivors(costs: Float[Array, " 2P"], hashes: Int[Array, " 2P"]) -> Int[Array, " P"]:
    """Return the better half, in which a duplicate has a place only if there are too few others.

    Among equals the earlier one stays, which is a child. So the population can cross a plateau.
    """
    indices = jnp.arange(len(costs))
    alike = (hashes[:, None] == hashes[None]) & (costs[:, None] == costs[None])
    is_duplicate = (alike & (indices[None] < indices[:, None])).any(axis=1)
    return jnp.lexsort((costs, is_duplicate | jnp.isinf(costs)))[: len(costs) // 2]


GA = jb.Method("ga", init, ask, tell)
