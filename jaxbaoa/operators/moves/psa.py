"""The pendulum search algorithm (Ab. Aziz and Ab. Aziz 2022)."""

import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxbaoa.operators.params import Params
from jaxbaoa.operators.swarm import Swarm
from jaxbaoa.operators.traits import move


@move(columnwise=True)
def psa(key: PRNGKeyArray, swarm: Swarm, params: Params) -> Float[Array, "P n"]:
    """Move to x + 2·exp(−t/T)·cos(2π·r)·(best − x).

    Args:
        key: A key of `jax.random`.
        swarm: The population before this iteration.
        params: The options of the run.

    Returns:
        The new positions, (P, n), not yet clipped to the bounds.

    >>> jb.moves.psa(jax.random.key(0), jb.Swarm.blank(4, 7), jb.configure().params).shape
    (4, 7)
    """
    swing = 2 * jnp.exp(-swarm.progress) * jnp.cos(2 * jnp.pi * swarm.uniform(key))
    return swarm.positions + swing * (swarm.best_position[None] - swarm.positions)
