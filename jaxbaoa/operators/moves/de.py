"""Differential evolution (Storn and Price 1997), in the form rand/1/bin."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa.operators.params import Params
from jaxbaoa.operators.swarm import Swarm, individuals
from jaxbaoa.operators.traits import move


def three_others(r: list[Float[Array, " P"]]) -> list[Int[Array, " P"]]:
    """From three draws each, pick three different others, if there are so many."""
    size = len(r[0])
    a, b, c = (1 + (x * max(size - k, 1)).astype(jnp.int32) for k, x in enumerate(r, 1))
    # These are offsets from the individual. Each steps over those that were drawn before it.
    b = jnp.where(b >= a, b + 1, b)
    for taken in (jnp.minimum(a, b), jnp.maximum(a, b)):
        c = jnp.where(c >= taken, c + 1, c)
    return [(jnp.arange(size) + offset) % size for offset in (a, b, c)]


def accept(key: PRNGKeyArray, swarm: Swarm, no_costlier: Bool[Array, " P"]) -> Bool[Array, " P"]:
    """A child replaces its parent unless it costs more."""
    return no_costlier


@move(accept=accept, accepts_ties=True)
def de(
    key: PRNGKeyArray, swarm: Swarm, params: Params, *, F: float = 0.5, CR: float = 0.9
) -> Float[Array, "P n"]:
    """Cross each individual with a + F·(b − c), where a, b and c are three others.

    A cell takes that value with the chance CR, and one random cell of each individual always does.

    Args:
        key: A key of `jax.random`.
        swarm: The population before this iteration.
        params: The options of the run.
        F: The weight of the difference.
        CR: The chance that a cell crosses over.

    Returns:
        The new positions, (P, n), not yet clipped to the bounds.

    >>> jb.moves.de(jax.random.key(0), jb.Swarm.blank(4, 7), jb.configure().params).shape
    (4, 7)
    """
    x, (*whom, where) = swarm.positions, (swarm.uniform_each(key, stream) for stream in range(4))
    a, b, c = (individuals(x, others) for others in three_others(whom))
    width = x.shape[1] if swarm.instance is None else swarm.instance.real_size
    is_forced = swarm.columns[None] == (where * width).astype(jnp.int32)[:, None]
    return jnp.where((swarm.uniform(key) < CR) | is_forced, a + F * (b - c), x)
