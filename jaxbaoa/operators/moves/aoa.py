"""The arithmetic move (Abualigah et al. 2021), the paper's Equations 5 to 8."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jaxbaoa import draws
from jaxbaoa.operators.params import Params
from jaxbaoa.operators.swarm import Swarm
from jaxbaoa.operators.traits import move

Cells = Float[Array, "P n"]


def moa(progress: Float[Array, ""], params: Params) -> Float[Array, ""]:
    """Compute the math optimizer accelerated function, which is the chance to exploit."""
    return params.moa_min + progress * (params.moa_max - params.moa_min)


def mop(progress: Float[Array, ""], params: Params) -> Float[Array, ""]:
    """Compute the math optimizer probability, which is the size of a step."""
    return 1 - progress ** (1 / params.alpha)


def arithmetic(
    swarm: Swarm, params: Params, r1: Cells, heads: Bool[Array, "P n"], mu: Cells
) -> Cells:
    """Make the move on given draws.

    A cell uses r2 or r3, never both, so one coin serves for either.
    """
    best, step = swarm.best_position[None], mop(swarm.progress, params)
    w = (params.upper - params.lower) * mu + params.lower
    explore = best * jnp.where(heads, 1 / (step + params.epsilon), step) * w
    exploit = best + jnp.where(heads, -step, step) * w
    return jnp.where(r1 > moa(swarm.progress, params), explore, exploit)


@move(columnwise=True)
def aoa(key: PRNGKeyArray, swarm: Swarm, params: Params) -> Cells:
    """Divide, multiply, subtract or add around the best position.

    With w = (upper − lower)·μ + lower, a cell is best/(MOP + ε)·w or best·MOP·w where
    r > MOA, and best − MOP·w or best + MOP·w elsewhere.

    Args:
        key: A key of `jax.random`.
        swarm: The population before this iteration.
        params: The options of the run.

    Returns:
        The new positions, (P, n), not yet clipped to the bounds.

    >>> jb.moves.aoa(jax.random.key(0), jb.Swarm.blank(4, 7), jb.configure().params).shape
    (4, 7)
    """
    random = draws.words(key, 1, len(swarm.costs), swarm.columns)
    mu = jnp.where(params.mu < 0, draws.unit(random), params.mu)
    return arithmetic(swarm, params, swarm.uniform(key), random & 1 == 1, mu)
