"""Binarization rules: from the transfer function's chance to a bit."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa.ops.native import loop, pinned
from jaxbaoa.ops.population import Population
from jaxbaoa.ops.swarm import Params, Rule, Swarm

Chance = Float[Array, "P n"]
Bits = Bool[Array, "P n"]


def standard(key: PRNGKeyArray, chance: Chance, swarm: Swarm, params: Params) -> Bits:
    """STD: 1 if r < p, else 0."""
    return swarm.uniform(key) < chance


def complement(key: PRNGKeyArray, chance: Chance, swarm: Swarm, params: Params) -> Bits:
    """COM: the opposite of the current bit if r < p, else 0."""
    return (swarm.uniform(key) < chance) & ~swarm.bits


def static_probability(key: PRNGKeyArray, chance: Chance, swarm: Swarm, params: Params) -> Bits:
    """PS: 0 up to the threshold a, the current bit up to (1 + a)/2, and 1 above."""
    return (chance > (1 + params.threshold) / 2) | ((chance > params.threshold) & swarm.bits)


def elitist(key: PRNGKeyArray, chance: Chance, swarm: Swarm, params: Params) -> Bits:
    """ELIT: the best cover's bit if r < p, else 0."""
    return (swarm.uniform(key) < chance) & swarm.best_bits[None]


def elitist_roulette(key: PRNGKeyArray, chance: Chance, swarm: Swarm, params: Params) -> Bits:
    """ELITR: the bit of one elite, drawn for each individual, if r < p, else 0."""
    donors = roulette(swarm.uniform_each(key), swarm, params.elites)
    return (swarm.uniform(key) < chance) & pinned(swarm.bits[donors])


def roulette(r: Float[Array, " P"], swarm: Swarm, elites: Int[Array, ""]) -> Int[Array, " P"]:
    """For each draw one of the `elites` cheapest individuals, weighted by 1/cost."""
    costs = swarm.costs[swarm.ranking]
    weights = jnp.where(costs == costs[0], 1, costs[0] / costs)  # finite at a cost of 0 too
    wheel = jnp.cumsum(jnp.where(jnp.arange(len(costs)) < elites, weights, 0))
    places = jnp.searchsorted(wheel, r * wheel[-1], side="right", method="scan_unrolled")
    return swarm.ranking[jnp.minimum(places, jnp.minimum(elites, len(costs)) - 1)]


def support(
    rule: Rule, covers: Population, swarm: Swarm, params: Params
) -> Bool[Array, " n"] | None:
    """The only columns in which `rule` can give a 1, or None if it can in any."""
    if rule is elitist:
        return swarm.best_bits
    if rule is elitist_roulette:
        return loop(
            0,
            jnp.minimum(params.elites, len(swarm.costs)),
            lambda k, union: union | covers.individual(swarm.ranking[k]),
            jnp.zeros_like(swarm.best_bits),
        )
    return None


RULES: dict[str, Rule] = {
    "STD": standard,
    "COM": complement,
    "PS": static_probability,
    "ELIT": elitist,
    "ELITR": elitist_roulette,
}
