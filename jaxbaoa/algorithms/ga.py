"""Beasley and Chu's genetic algorithm (1996), with a whole population of children at a time."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

import jaxbaoa as jb

Bits = Bool[Array, "P n"]

FEW = 5  # of a row's cheapest columns are drawn from
MOST_FLIPS = 10
# Mutation rises along a logistic curve. These are its midpoint and its width, in generations.
_HALFWAY, _RISE = 20, 5


class State(NamedTuple):
    generation: Int[Array, ""]  # in number 0 the members themselves are evaluated
    members: Bits
    costs: Float[Array, " P"]
    hashes: Int[Array, " P"]  # of the members, to find duplicates
    weights: Int[Array, " n/8"]  # random numbers, of which the hashes are made
    cheapest: Int[Array, "m FEW"]  # each row's cheapest columns


def tournament(costs: Float[Array, " P"], r: Float[Array, "P 2"]) -> Int[Array, " P"]:
    """For each pair of draws, return the cheaper of the two members that they select."""
    first, second = below(len(costs), r).T
    return jnp.where(costs[second] < costs[first], second, first)


def fusion(a: Bits, b: Bits, cost_a: Array, cost_b: Array, r: Float[Array, "P n"]) -> Bits:
    """Take each bit from parent a with the chance cost_b / (cost_a + cost_b)."""
    return jnp.where(r * (cost_a + cost_b)[:, None] < cost_b[:, None], a, b)


def mutation(bits: Bits, columns: Int[Array, "P MOST_FLIPS"], generation: Array) -> Bits:
    """Flip the first few of each individual's `columns`: more of them as the run goes on."""
    count = jnp.ceil(MOST_FLIPS * jax.nn.sigmoid((generation - _HALFWAY) / _RISE))
    count = jnp.where(generation == 0, 0, count)
    n = bits.shape[1]
    return bits ^ jb.to_bits(jnp.where(jnp.arange(MOST_FLIPS) < count, columns, n), n)


def replacement(
    costs: Float[Array, " 2P"], hashes: Int[Array, " 2P"], r: Float[Array, " P"]
) -> Int[Array, " P"]:
    """Return the next population, as indices into the members followed by the children.

    Children that duplicate nobody, cheapest first, replace members that cost at least the mean, in
    the order of the draws r. The cheapest member always stays.
    """
    size, indices = len(r), jnp.arange(len(r))
    members, children = costs[:size], costs[size:]
    earlier = jnp.arange(2 * size)[None] < size + indices[:, None]
    duplicates = (hashes[size:, None] == hashes[None]) & (children[:, None] == costs[None])
    new = ~(duplicates & earlier).any(axis=1)
    excess = members - members.min()  # a mean of large equal costs could round to above them
    weak = (excess >= excess.mean()) & (indices != members.argmin())
    replaced = jnp.argsort(jnp.where(weak, r, 2))
    newcomers = jnp.argsort(jnp.where(new, children, jnp.inf))
    swaps = indices < jnp.minimum(weak.sum(), new.sum())
    return jnp.zeros_like(indices).at[replaced].set(jnp.where(swaps, size + newcomers, replaced))


def init(key: PRNGKeyArray, instance: jb.Instance, params: jb.Params) -> State:
    """Each member gets one of every row's cheapest columns."""
    size, (m, n), cheapest = params.population, instance.shape, jb.cheapest_columns(instance, FEW)
    which = below(FEW, jb.uniform(key, (size, m), 0))
    members = jb.to_bits(cheapest[jnp.arange(m)[None], which], n)
    weights = below(2**24, jb.uniform(key, -(-n // 8), 1))
    costs, hashes = jnp.zeros(size, jnp.float32), jnp.zeros(size, jnp.int32)
    return State(jnp.int32(0), members, costs, hashes, weights, cheapest)


def ask(
    key: PRNGKeyArray, state: State, instance: jb.Instance, params: jb.Params
) -> tuple[Bits, State]:
    members, costs, size = state.members, state.costs, params.population
    # One call compiles sooner than three. A child's two tournaments use only four of its `pairs`.
    pairs, rows, which = jb.uniform(key, (3, size, MOST_FLIPS), 0)
    winners = jax.vmap(tournament, (None, 1))(costs, pairs[:, :4].reshape(size, 2, 2))
    a, b = jnp.where(state.generation == 0, jnp.arange(size)[None], winners)
    bits = fusion(members[a], members[b], costs[a], costs[b], jb.uniform(key, members.shape, 1))
    columns = state.cheapest[below(instance.row_count, rows), below(FEW, which)]
    return mutation(bits, columns, state.generation), state


def tell(
    key: PRNGKeyArray,
    state: State,
    covers: Bits,
    costs: Float[Array, " P"],
    instance: jb.Instance,
    params: jb.Params,
) -> State:
    size = params.population
    hashes = hashes_of(covers, state.weights)
    hashes, costs = jnp.concatenate([state.hashes, hashes]), jnp.concatenate([state.costs, costs])
    sources = replacement(costs, hashes, jb.uniform(key, size))
    sources = jnp.where(state.generation == 0, size + jnp.arange(size), sources)
    members = jnp.where((sources < size)[:, None], state.members, covers[sources % size])
    return state._replace(
        generation=state.generation + 1,
        members=members,
        costs=costs[sources],
        hashes=hashes[sources],
    )


def hashes_of(covers: Bits, weights: Int[Array, " n/8"]) -> Int[Array, " P"]:
    """Return a weighted sum of each cover's bits. Eight of them are first made into a byte."""
    eighths = jnp.split(jnp.pad(covers, ((0, 0), (0, -covers.shape[1] % 8))), 8, axis=1)
    octets = sum(part.astype(jnp.uint8) << bit for bit, part in enumerate(eighths))
    return (jnp.int32(octets) * weights[None]).sum(axis=1, dtype=jnp.int32)


def below(count: int | Array, r: Float[Array, "..."]) -> Int[Array, "..."]:
    """Return whole numbers from 0 to `count` − 1, from uniform draws."""
    return (r * count).astype(jnp.int32)


GA = jb.Method("ga", init, ask, tell)
