"""Transfer functions: from positions (P, n) to chances (P, n) between 0 and 1.

The S- and X-shaped ones give a position of 0 even odds. The V- and Z-shaped ones give it no chance.
"""

import math

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int

from jaxbaoa import _jax_internals
from jaxbaoa._errors import number
from jaxbaoa._signatures import name_of
from jaxbaoa.operators.swarm import Swarm
from jaxbaoa.operators.traits import Transfer
from jaxbaoa.xla import one_of

Cells = Float[Array, "P n"]

_TAU = 4.0, 0.01  # of a time-varying function, at the start of a run and at its end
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


def S1(positions: Cells) -> Cells:
    """The chance is 1 / (1 + e^(−2x)).

    Args:
        positions: The position x of each cell, (P, n). The chances have the same shape.

    >>> print(f"{jb.transfers.S1(jnp.ones((2, 3)))[0, 0]:.3f}")
    0.881
    """
    return jax.nn.sigmoid(2 * positions)


def S2(positions: Cells) -> Cells:
    """The chance is 1 / (1 + e^(−x)).

    Args:
        positions: The position x of each cell, (P, n). The chances have the same shape.

    >>> print(f"{jb.transfers.S2(jnp.ones((2, 3)))[0, 0]:.3f}")
    0.731
    """
    return jax.nn.sigmoid(positions)


def S3(positions: Cells) -> Cells:
    """The chance is 1 / (1 + e^(−x/2)).

    Args:
        positions: The position x of each cell, (P, n). The chances have the same shape.

    >>> print(f"{jb.transfers.S3(jnp.ones((2, 3)))[0, 0]:.3f}")
    0.622
    """
    return jax.nn.sigmoid(1 / 2 * positions)


def S4(positions: Cells) -> Cells:
    """The chance is 1 / (1 + e^(−x/3)).

    Args:
        positions: The position x of each cell, (P, n). The chances have the same shape.

    >>> print(f"{jb.transfers.S4(jnp.ones((2, 3)))[0, 0]:.3f}")
    0.583
    """
    return jax.nn.sigmoid(1 / 3 * positions)


def V1(positions: Cells) -> Cells:
    """The chance is |erf(√π/2·x)|.

    Args:
        positions: The position x of each cell, (P, n). The chances have the same shape.

    >>> print(f"{jb.transfers.V1(jnp.ones((2, 3)))[0, 0]:.3f}")
    0.790
    """
    return jnp.abs(lax.erf(math.sqrt(math.pi) / 2 * positions))


def V2(positions: Cells) -> Cells:
    """The chance is |tanh x|.

    Args:
        positions: The position x of each cell, (P, n). The chances have the same shape.

    >>> print(f"{jb.transfers.V2(jnp.ones((2, 3)))[0, 0]:.3f}")
    0.762
    """
    return _tanh(jnp.abs(positions))


def V3(positions: Cells) -> Cells:
    """The chance is |x| / √(1 + x²).

    Args:
        positions: The position x of each cell, (P, n). The chances have the same shape.

    >>> print(f"{jb.transfers.V3(jnp.ones((2, 3)))[0, 0]:.3f}")
    0.707
    """
    return jnp.abs(positions) / jnp.sqrt(1 + positions * positions)


def V4(positions: Cells) -> Cells:
    """The chance is (2/π)·arctan(π/2·|x|).

    Args:
        positions: The position x of each cell, (P, n). The chances have the same shape.

    >>> print(f"{jb.transfers.V4(jnp.ones((2, 3)))[0, 0]:.3f}")
    0.639
    """
    return _arctan_in_right_angles(math.pi / 2 * jnp.abs(positions))


def X1(positions: Cells) -> Cells:
    """The chance is 1 / (1 + e^(2x)).

    Args:
        positions: The position x of each cell, (P, n). The chances have the same shape.

    >>> print(f"{jb.transfers.X1(jnp.ones((2, 3)))[0, 0]:.3f}")
    0.119
    """
    return S1(-positions)


def X2(positions: Cells) -> Cells:
    """The chance is 1 / (1 + e^x).

    Args:
        positions: The position x of each cell, (P, n). The chances have the same shape.

    >>> print(f"{jb.transfers.X2(jnp.ones((2, 3)))[0, 0]:.3f}")
    0.269
    """
    return S2(-positions)


def X3(positions: Cells) -> Cells:
    """The chance is 1 / (1 + e^(x/2)).

    Args:
        positions: The position x of each cell, (P, n). The chances have the same shape.

    >>> print(f"{jb.transfers.X3(jnp.ones((2, 3)))[0, 0]:.3f}")
    0.378
    """
    return S3(-positions)


def X4(positions: Cells) -> Cells:
    """The chance is 1 / (1 + e^(x/3)).

    Args:
        positions: The position x of each cell, (P, n). The chances have the same shape.

    >>> print(f"{jb.transfers.X4(jnp.ones((2, 3)))[0, 0]:.3f}")
    0.417
    """
    return S4(-positions)


def Z1(positions: Cells) -> Cells:
    """The chance is √(1 − e^(−|x|)).

    Args:
        positions: The position x of each cell, (P, n). The chances have the same shape.

    >>> print(f"{jb.transfers.Z1(jnp.ones((2, 3)))[0, 0]:.3f}")
    0.795
    """
    return jnp.sqrt(-jnp.expm1(-jnp.abs(positions)))


def Z2(positions: Cells) -> Cells:
    """The chance is √(1 − e^(−2|x|)).

    Args:
        positions: The position x of each cell, (P, n). The chances have the same shape.

    >>> print(f"{jb.transfers.Z2(jnp.ones((2, 3)))[0, 0]:.3f}")
    0.930
    """
    return Z1(2 * positions)


def Z3(positions: Cells) -> Cells:
    """The chance is √(1 − e^(−5|x|)).

    Args:
        positions: The position x of each cell, (P, n). The chances have the same shape.

    >>> print(f"{jb.transfers.Z3(jnp.ones((2, 3)))[0, 0]:.3f}")
    0.997
    """
    return Z1(5 * positions)


def Z4(positions: Cells) -> Cells:
    """The chance is √(1 − e^(−10|x|)).

    Args:
        positions: The position x of each cell, (P, n). The chances have the same shape.

    >>> print(f"{jb.transfers.Z4(jnp.ones((2, 3)))[0, 0]:.3f}")
    1.000
    """
    return Z1(10 * positions)


def time_varying(transfer: Transfer, start: float = _TAU[0], end: float = _TAU[1]) -> Transfer:
    """Make a transfer function that grows steeper during a run, as in Mafarja et al. (2018).

    The new function needs the swarm.

    Args:
        transfer: It is applied to x/τ, where τ falls linearly in the course of the run.
        start: The first τ.
        end: The last τ.

    >>> varying = jb.transfers.time_varying(jb.transfers.S2)
    >>> print(f"{varying(jnp.ones((2, 3)), swarm=jb.Swarm.blank(2, 3))[0, 0]:.3f}")
    0.562
    """
    start, end = (number(name, x, 1e-18, 1e18) for name, x in (("start", start), ("end", end)))

    def varying(positions: Cells, *, swarm: Swarm) -> Cells:
        return transfer(_steepness(swarm.progress, start, end) * positions)

    varying.__name__ = f"T{name_of(transfer)}"
    return varying


def _steepness(progress: Float[Array, ""], start: float, end: float) -> Float[Array, ""]:
    return 1 / ((1 - progress) * start + progress * end)


TRANSFERS: dict[str, Transfer] = {
    f.__name__: f for f in (S1, S2, S3, S4, V1, V2, V3, V4, X1, X2, X3, X4, Z1, Z2, Z3, Z4)
}
BY_NAME = TRANSFERS | {f"T{name}": time_varying(f) for name, f in TRANSFERS.items()}
NAMES = tuple(BY_NAME)


def _erf_curve(positions: Cells) -> Cells:
    """Compute `V1`, so that it rounds alike in native code and outside it."""
    if (limit := _jax_internals.erf_is_one_from()) is None:
        return V1(positions)
    return jnp.where(jnp.abs(math.sqrt(math.pi) / 2 * positions) >= limit, 1, V1(positions))


# Each of `TRANSFERS` is one of a few curves, applied to a multiple of the positions.
_CURVES = S2, _erf_curve, V2, V3, V4, Z1
_CURVE_INDICES = 0, 0, 0, 0, 1, 2, 3, 4, 0, 0, 0, 0, 5, 5, 5, 5
_MULTIPLES = 2, 1, 1 / 2, 1 / 3, 1, 1, 1, 1, -2, -1, -1 / 2, -1 / 3, 1, 2, 5, 10


def by_index(
    index: Int[Array, ""], positions: Cells, progress: Float[Array, ""], branches: bool = True
) -> Cells:
    """Apply the function at that index of `NAMES`. So all of them share one compiled program.

    Without `branches` a GPU gets no `lax.switch`, at which it would wait for the host.
    """
    varies, index = index >= len(TRANSFERS), index % len(TRANSFERS)
    multiple = jnp.float32(_MULTIPLES)[index] * jnp.where(varies, _steepness(progress, *_TAU), 1)
    curve, x = jnp.int32(_CURVE_INDICES)[index], multiple * positions

    def by_a_switch() -> Cells:
        return lax.switch(curve, _CURVES, x)

    def within_one_launch() -> Cells:
        return one_of(curve, [function(x) for function in _CURVES])

    if branches:
        return by_a_switch()
    return lax.platform_dependent(cpu=by_a_switch, default=within_one_launch)


# XLA vectorizes these forms on a CPU, and always rounds them alike.


def _tanh(y: Float[Array, "..."]) -> Float[Array, "..."]:
    """Compute tanh y, for y ≥ 0."""
    decay = jnp.exp(-2 * y)
    return (1 - decay) / (1 + decay)


def _arctan_in_right_angles(y: Float[Array, "..."]) -> Float[Array, "..."]:
    """Compute (2/π)·arctan y, for y ≥ 0."""
    t = jnp.minimum(y, 1 / y)  # arctan y = π/2 − arctan(1/y)
    series = jnp.full_like(t, _ARCTAN[0])
    for coefficient in _ARCTAN[1:]:
        series = series * (t * t) + coefficient
    return jnp.where(y > 1, 1 - t * series, t * series)
