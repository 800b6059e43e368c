"""The growth optimizer (Zhang et al. 2023). Binarized, it is the paper's BGO."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa.operators.params import Params
from jaxbaoa.operators.swarm import Swarm
from jaxbaoa.operators.traits import move

_TOP = 5


def learn(key: PRNGKeyArray, swarm: Swarm, params: Params) -> Float[Array, "P n"]:
    """Add four gaps between individuals, each by its share of their norms, times relative cost."""
    x, size, best = swarm.positions, len(swarm.costs), swarm.best_position[None]
    r = [swarm.uniform_each(key, stream) for stream in range(4)]
    better = x[swarm.ranking[(1 + _below(r[0], min(_TOP, size) - 1)) % size]]
    worse = x[swarm.ranking[size - 1 - _below(r[1], min(_TOP, size))]]
    first, second = 1 + _below(r[2], size - 1), 1 + _below(r[3], size - 2)  # index offsets
    one, other = (
        x[(jnp.arange(size) + k) % size] for k in (first, second + jnp.where(second >= first, 1, 0))
    )
    gaps = jnp.stack([best - better, best - worse, better - worse, one - other])
    norms = jnp.linalg.norm(gaps, axis=2, keepdims=True)
    shares = _ratio(norms, norms.sum(axis=0, keepdims=True))
    costs = swarm.costs - jnp.minimum(swarm.costs.min(), 0)  # `minimize` may see negative ones
    return x + _ratio(costs, costs.max())[:, None] * sum(shares * gaps)


def reflect(key: PRNGKeyArray, swarm: Swarm, params: Params) -> Float[Array, "P n"]:
    """Move three in ten coordinates toward one of the top five, and redraw a few of those."""
    x, top = swarm.positions, swarm.positions[swarm.ranking[:_TOP]]
    moves, whom, fraction, restarts, fresh = (swarm.uniform(key, stream) for stream in range(5))
    toward = x + fraction * (
        lax.select_n(_below(whom, len(top)), *(jnp.broadcast_to(t, x.shape) for t in top)) - x
    )
    redrawn = params.lower + (params.upper - params.lower) * fresh
    moved = jnp.where(restarts < 0.01 + 0.09 * (1 - swarm.progress), redrawn, toward)
    return jnp.where(moves < 0.3, moved, x)


def accept(key: PRNGKeyArray, swarm: Swarm, cheaper: Bool[Array, " P"]) -> Bool[Array, " P"]:
    """Accept a cheaper child always, and another once in a thousand unless its parent leads."""
    is_best = jnp.arange(len(cheaper)) == swarm.ranking[0]
    return cheaper | ((swarm.uniform_each(key) < 0.001) & ~is_best)


@move(accept=accept)
def go(key: PRNGKeyArray, swarm: Swarm, params: Params) -> Float[Array, "P n"]:
    """Odd iterations learn, and even ones reflect. So each phase costs its own P evaluations.

    Args:
        key: A key of `jax.random`.
        swarm: The population before this iteration.
        params: The options of the run.

    Returns:
        The new positions, (P, n), not yet clipped to the bounds.

    >>> jb.moves.go(jax.random.key(0), jb.Swarm.blank(4, 7), jb.configure().params).shape
    (4, 7)
    """
    return lax.cond(swarm.iteration % 2 == 1, learn, reflect, key, swarm, params)


def _below(r: Float[Array, "..."], count: int) -> Int[Array, "..."]:
    return (r * max(count, 1)).astype(jnp.int32)


def _ratio(part: Array, whole: Array) -> Array:
    return jnp.where(whole > 0, part / whole, 0)
