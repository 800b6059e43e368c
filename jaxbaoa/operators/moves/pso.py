"""Particle swarm optimization (Kennedy and Eberhart 1995), a move with memory."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxbaoa.operators.params import Params
from jaxbaoa.operators.swarm import Swarm
from jaxbaoa.operators.traits import move


class Memory(NamedTuple):
    velocity: Float[Array, "P n"]
    own_best: Float[Array, "P n"]  # where each individual was cheapest
    own_cost: Float[Array, " P"]


def at_rest(key: PRNGKeyArray, swarm: Swarm, params: Params) -> Memory:
    return Memory(jnp.zeros_like(swarm.positions), swarm.positions, swarm.costs)


@move(init=at_rest)
def pso(
    key: PRNGKeyArray, swarm: Swarm, params: Params, memory: Memory
) -> tuple[Float[Array, "P n"], Memory]:
    """Move to x + v, with v = w·v + 2·r1·(own best − x) + 2·r2·(best − x).

    The weight w falls from 0.9 to 0.1.
    Called by itself it starts at rest; `pso.start` and `pso.step` carry the memory along.

    Args:
        key: A key of `jax.random`.
        swarm: The population before this iteration.
        params: The options of the run.
        memory: The velocities and each individual's own best.

    Returns:
        The new positions, (P, n), not yet clipped to the bounds.

    >>> jb.moves.pso(jax.random.key(0), jb.Swarm.blank(4, 7), jb.configure().params).shape
    (4, 7)
    """
    x, best, w = swarm.positions, swarm.best_position[None], 0.9 - 0.8 * swarm.progress
    own_best = jnp.where((swarm.costs < memory.own_cost)[:, None], x, memory.own_best)
    r1, r2 = swarm.uniform(key, 0), swarm.uniform(key, 1)
    v = w * memory.velocity + 2 * r1 * (own_best - x) + 2 * r2 * (best - x)
    return x + v, Memory(v, own_best, jnp.minimum(swarm.costs, memory.own_cost))
