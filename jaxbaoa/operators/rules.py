"""Binarization rules: from the transfer function's chance p, and a uniform draw r, to a bit."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa.operators.params import Params
from jaxbaoa.operators.swarm import Swarm, individuals
from jaxbaoa.operators.traits import Binarize

Chance = Float[Array, "P n"]
Bits = Bool[Array, "P n"]


def STD(key: PRNGKeyArray, chance: Chance, swarm: Swarm, params: Params) -> Bits:
    """The bit is 1 if r < p, and else 0.

    Args:
        key: A key of `jax.random`.
        chance: The chance p of each cell, (P, n).
        swarm: The population before this iteration.
        params: The options of the run.

    Returns:
        The new bits, (P, n). In this example all current bits are 0.

    >>> swarm, params = jb.Swarm.blank(1, 2), jb.configure().params
    >>> jb.rules.STD(jax.random.key(0), jnp.array([[0.0, 1.0]]), swarm, params).tolist()
    [[False, True]]
    """
    return swarm.uniform(key) < chance


def COM(key: PRNGKeyArray, chance: Chance, swarm: Swarm, params: Params) -> Bits:
    """The bit is the opposite of the current one if r < p, and else 0.

    Args:
        key: A key of `jax.random`.
        chance: The chance p of each cell, (P, n).
        swarm: The population before this iteration.
        params: The options of the run.

    Returns:
        The new bits, (P, n). In this example all current bits are 0.

    >>> swarm, params = jb.Swarm.blank(1, 2), jb.configure().params
    >>> jb.rules.COM(jax.random.key(0), jnp.array([[0.0, 1.0]]), swarm, params).tolist()
    [[False, True]]
    """
    return (swarm.uniform(key) < chance) & ~swarm.bits


def PS(key: PRNGKeyArray, chance: Chance, swarm: Swarm, params: Params) -> Bits:
    """The bit is 0 for p up to the threshold a, stays up to (1 + a)/2, and is 1 above that.

    Args:
        key: A key of `jax.random`.
        chance: The chance p of each cell, (P, n).
        swarm: The population before this iteration.
        params: The options of the run.

    Returns:
        The new bits, (P, n). In this example all current bits are 0.

    >>> swarm, params = jb.Swarm.blank(1, 2), jb.configure().params
    >>> jb.rules.PS(jax.random.key(0), jnp.array([[0.0, 1.0]]), swarm, params).tolist()
    [[False, True]]
    """
    return (chance > (1 + params.threshold) / 2) | ((chance > params.threshold) & swarm.bits)


def ELIT(key: PRNGKeyArray, chance: Chance, swarm: Swarm, params: Params) -> Bits:
    """The bit is the best cover's if r < p, and else 0.

    Args:
        key: A key of `jax.random`.
        chance: The chance p of each cell, (P, n).
        swarm: The population before this iteration.
        params: The options of the run.

    Returns:
        The new bits, (P, n). In this example all current bits are 0.

    >>> swarm, params = jb.Swarm.blank(1, 2), jb.configure().params
    >>> jb.rules.ELIT(jax.random.key(0), jnp.array([[0.0, 1.0]]), swarm, params).tolist()
    [[False, False]]
    """
    return (swarm.uniform(key) < chance) & swarm.best_bits[None]


def ELITR(key: PRNGKeyArray, chance: Chance, swarm: Swarm, params: Params) -> Bits:
    """The bit is that of one elite, drawn for each individual, if r < p, and else 0.

    Args:
        key: A key of `jax.random`.
        chance: The chance p of each cell, (P, n).
        swarm: The population before this iteration.
        params: The options of the run.

    Returns:
        The new bits, (P, n). In this example all current bits are 0.

    >>> swarm, params = jb.Swarm.blank(1, 2), jb.configure().params
    >>> jb.rules.ELITR(jax.random.key(0), jnp.array([[0.0, 1.0]]), swarm, params).tolist()
    [[False, False]]
    """
    donors = roulette(swarm.uniform_each(key), swarm, params.elites)
    return (swarm.uniform(key) < chance) & individuals(swarm.bits, donors)


def roulette(r: Float[Array, " P"], swarm: Swarm, elites: Int[Array, ""]) -> Int[Array, " P"]:
    """For each draw, pick one of the `elites` cheapest individuals, weighted by 1/cost.

    If the least cost is negative, all are first raised until it is as far above 0.
    """
    costs = swarm.costs[swarm.ranking]
    costs = costs - 2 * jnp.minimum(costs[0], 0)
    weights = jnp.where(costs == costs[0], 1, costs[0] / costs)  # finite at a cost of 0 too
    wheel = jnp.cumsum(jnp.where(jnp.arange(len(costs)) < elites, weights, 0))
    indices = jnp.searchsorted(wheel, r * wheel[-1], side="right", method="scan_unrolled")
    return swarm.ranking[jnp.minimum(indices, jnp.minimum(elites, len(costs)) - 1)]


RULES: dict[str, Binarize] = {rule.__name__: rule for rule in (STD, COM, PS, ELIT, ELITR)}
