"""The sine cosine algorithm (Mirjalili 2016)."""

import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxbaoa.ops.swarm import Params, Swarm


def sca(key: PRNGKeyArray, swarm: Swarm, params: Params) -> Float[Array, "P n"]:
    """x + a·g(2π·r1)·|2·r2·best − x|, with a = 2·(1 − t/T) and g = sin or cos at even odds."""
    x, best, a = swarm.positions, swarm.best_position[None], 2 * (1 - swarm.progress)
    r1, r2, coin = (swarm.uniform(key, stream) for stream in range(3))
    wave = jnp.sin(
        2 * jnp.pi * jnp.where(coin < 0.5, r1, r1 + 0.25)
    )  # a quarter turn on, it is cos
    return x + a * wave * jnp.abs(2 * r2 * best - x)
