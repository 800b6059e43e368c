"""The whale optimization algorithm (Mirjalili and Lewis 2016)."""

import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxbaoa.operators.params import Params
from jaxbaoa.operators.swarm import Swarm
from jaxbaoa.operators.traits import move


@move(columnwise=True)
def woa(key: PRNGKeyArray, swarm: Swarm, params: Params) -> Float[Array, "P n"]:
    """Spiral toward the best position, or else encircle it or a random individual.

    With a = 2·(1 − t/T), each individual draws A from ±a, C from [0, 2) and l from ±1. Half of them
    go to |best − x|·e^l·cos(2πl) + best. The others go to y − A·|C·y − x|, where y is the best
    position if |A| < 1, and else a random individual's.

    Args:
        key: A key of `jax.random`.
        swarm: The population before this iteration.
        params: The options of the run.

    Returns:
        The new positions, (P, n), not yet clipped to the bounds.

    >>> jb.moves.woa(jax.random.key(0), jb.Swarm.blank(4, 7), jb.configure().params).shape
    (4, 7)
    """
    x, best = swarm.positions, swarm.best_position[None]
    r1, r2, r3, coin, whom = (swarm.uniform_each(key, stream)[:, None] for stream in range(5))
    step, pull, turn = 2 * (1 - swarm.progress) * (2 * r1 - 1), 2 * r2, 2 * r3 - 1
    prey = jnp.where(jnp.abs(step) < 1, best, x[(whom[:, 0] * len(x)).astype(jnp.int32)])
    spiral = jnp.abs(best - x) * (jnp.exp(turn) * jnp.cos(2 * jnp.pi * turn)) + best
    return jnp.where(coin < 0.5, prey - step * jnp.abs(pull * prey - x), spiral)
