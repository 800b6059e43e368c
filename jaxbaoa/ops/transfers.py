"""Transfer functions: from a position to a chance in [0, 1]."""

import math
from functools import partial

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int

from jaxbaoa.ops.swarm import Transfer

# A Chebyshev fit of (2/π)·arctan(t)/t on [0, 1] as a polynomial in t², highest power first.
_ARCTAN = (
    0.001803937,
    -0.010187969,
    0.027110205,
    -0.047715813,
    0.067714846,
    -0.090416137,
    0.127276069,
    -0.212204892,
    0.636619762,
)


def sigmoid(x: Float[Array, "..."], slope: float) -> Float[Array, "..."]:
    return jax.nn.sigmoid(slope * x)


def v1(x: Float[Array, "..."]) -> Float[Array, "..."]:
    return jnp.abs(lax.erf(math.sqrt(math.pi) / 2 * x))


def v2(x: Float[Array, "..."]) -> Float[Array, "..."]:
    """|tanh x|, through exp, which is quicker on a CPU."""
    decay = jnp.exp(-2 * jnp.abs(x))
    return (1 - decay) / (1 + decay)


def v3(x: Float[Array, "..."]) -> Float[Array, "..."]:
    return jnp.abs(x) / jnp.sqrt(1 + x * x)


def v4(x: Float[Array, "..."]) -> Float[Array, "..."]:
    """(2/π)·arctan(π/2·|x|), to float32 precision. XLA's arctan is scalar code on a CPU."""
    y = math.pi / 2 * jnp.abs(x)
    t = jnp.minimum(y, 1 / y)  # arctan y = π/2 − arctan(1/y)
    series = jnp.full_like(t, _ARCTAN[0])
    for coefficient in _ARCTAN[1:]:
        series = series * (t * t) + coefficient
    return jnp.where(y > 1, 1 - t * series, t * series)


TRANSFERS: dict[str, Transfer] = {
    "S1": partial(sigmoid, slope=2),
    "S2": partial(sigmoid, slope=1),
    "S3": partial(sigmoid, slope=1 / 2),
    "S4": partial(sigmoid, slope=1 / 3),
    "V1": v1,
    "V2": v2,
    "V3": v3,
    "V4": v4,
}


def built_in(which: Int[Array, ""], x: Float[Array, "..."]) -> Float[Array, "..."]:
    """The function at place `which` of `TRANSFERS`. All eight share one compiled program."""
    return lax.switch(which, list(TRANSFERS.values()), x)
