"""Float32 functions in forms that XLA vectorizes on a CPU, and always rounds alike."""

import functools

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxbaoa.xla import materialize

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


def tanh(y: Float[Array, "..."]) -> Float[Array, "..."]:
    """tanh y, for y ≥ 0."""
    decay = jnp.exp(-2 * y)
    return (1 - decay) / (1 + decay)


def arctan_in_right_angles(y: Float[Array, "..."]) -> Float[Array, "..."]:
    """(2/π)·arctan y, for y ≥ 0."""
    t = jnp.minimum(y, 1 / y)  # arctan y = π/2 − arctan(1/y)
    series = jnp.full_like(t, _ARCTAN[0])
    for coefficient in _ARCTAN[1:]:
        series = series * (t * t) + coefficient
    return jnp.where(y > 1, 1 - t * series, t * series)


def add_up(values: Float[Array, " k"]) -> Float[Array, ""]:
    """A sum in a fixed order. XLA's own may round differently by padding, batch and threads."""
    while len(values) > 1:
        parts = jnp.pad(values, (0, -len(values) % 16)).reshape(-1, 16).T
        values = materialize(functools.reduce(jnp.add, parts))
    return values[0]
