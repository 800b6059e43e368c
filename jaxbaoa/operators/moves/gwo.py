"""The grey wolf optimizer (Mirjalili, Mirjalili and Lewis 2014)."""

import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxbaoa.operators.params import Params
from jaxbaoa.operators.swarm import Swarm
from jaxbaoa.operators.traits import move


@move(columnwise=True)
def gwo(key: PRNGKeyArray, swarm: Swarm, params: Params) -> Float[Array, "P n"]:
    """Move to the mean of L − a·(2·r1 − 1)·|2·r2·L − x| over the three cheapest individuals L.

    Here a = 2·(1 − t/T).

    Args:
        key: A key of `jax.random`.
        swarm: The population before this iteration.
        params: The options of the run.

    Returns:
        The new positions, (P, n), not yet clipped to the bounds.

    >>> jb.moves.gwo(jax.random.key(0), jb.Swarm.blank(4, 7), jb.configure().params).shape
    (4, 7)
    """
    x, a = swarm.positions, 2 * (1 - swarm.progress)

    def follow(rank: int) -> Float[Array, "P n"]:
        leader = x[swarm.ranking[min(rank, len(x) - 1)]][None]
        r1, r2 = swarm.uniform(key, 2 * rank), swarm.uniform(key, 2 * rank + 1)
        return leader - a * (2 * r1 - 1) * jnp.abs(2 * r2 * leader - x)

    return (follow(0) + follow(1) + follow(2)) / 3
