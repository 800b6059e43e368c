"""The sine cosine algorithm (Mirjalili 2016)."""

import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxbaoa.operators.params import Params
from jaxbaoa.operators.swarm import Swarm
from jaxbaoa.operators.traits import move


@move(columnwise=True)
def sca(key: PRNGKeyArray, swarm: Swarm, params: Params) -> Float[Array, "P n"]:
    """Move to x + a·g(2π·r1)·|2·r2·best − x|, where g is sin or cos at even odds.

    Here a = 2·(1 − t/T).

    Args:
        key: A key of `jax.random`.
        swarm: The population before this iteration.
        params: The options of the run.

    Returns:
        The new positions, (P, n), not yet clipped to the bounds.

    >>> jb.moves.sca(jax.random.key(0), jb.Swarm.blank(4, 7), jb.configure().params).shape
    (4, 7)
    """
    x, best, a = swarm.positions, swarm.best_position[None], 2 * (1 - swarm.progress)
    r1, r2, coin = (swarm.uniform(key, stream) for stream in range(3))
    phase = jnp.where(coin < 0.5, r1, r1 + 0.25)  # a quarter turn on, sin is cos
    wave = jnp.sin(2 * jnp.pi * phase)
    return x + a * wave * jnp.abs(2 * r2 * best - x)
