"""Transfer functions: from positions (P, n) to chances (P, n) between 0 and 1.

The S-shaped ones give a position of 0 even odds. The V-shaped ones give it no chance.
"""

import math

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int

from jaxbaoa.kernels import maths
from jaxbaoa.ops.traits import Transfer

Cells = Float[Array, "P n"]


def S1(positions: Cells) -> Cells:
    """1 / (1 + e^(−2x)), from (P, n) to (P, n).

    >>> print(f"{jb.transfers.S1(jnp.ones((2, 3)))[0, 0]:.3f}")
    0.881
    """
    return jax.nn.sigmoid(2 * positions)


def S2(positions: Cells) -> Cells:
    """1 / (1 + e^(−x)), from (P, n) to (P, n).

    >>> print(f"{jb.transfers.S2(jnp.ones((2, 3)))[0, 0]:.3f}")
    0.731
    """
    return jax.nn.sigmoid(positions)


def S3(positions: Cells) -> Cells:
    """1 / (1 + e^(−x/2)), from (P, n) to (P, n).

    >>> print(f"{jb.transfers.S3(jnp.ones((2, 3)))[0, 0]:.3f}")
    0.622
    """
    return jax.nn.sigmoid(1 / 2 * positions)


def S4(positions: Cells) -> Cells:
    """1 / (1 + e^(−x/3)), from (P, n) to (P, n).

    >>> print(f"{jb.transfers.S4(jnp.ones((2, 3)))[0, 0]:.3f}")
    0.583
    """
    return jax.nn.sigmoid(1 / 3 * positions)


def V1(positions: Cells) -> Cells:
    """|erf(√π/2·x)|, from (P, n) to (P, n).

    >>> print(f"{jb.transfers.V1(jnp.ones((2, 3)))[0, 0]:.3f}")
    0.790
    """
    return jnp.abs(lax.erf(math.sqrt(math.pi) / 2 * positions))


def V2(positions: Cells) -> Cells:
    """|tanh x|, from (P, n) to (P, n).

    >>> print(f"{jb.transfers.V2(jnp.ones((2, 3)))[0, 0]:.3f}")
    0.762
    """
    return maths.tanh(jnp.abs(positions))


def V3(positions: Cells) -> Cells:
    """|x| / √(1 + x²), from (P, n) to (P, n).

    >>> print(f"{jb.transfers.V3(jnp.ones((2, 3)))[0, 0]:.3f}")
    0.707
    """
    return jnp.abs(positions) / jnp.sqrt(1 + positions * positions)


def V4(positions: Cells) -> Cells:
    """(2/π)·arctan(π/2·|x|), from (P, n) to (P, n).

    >>> print(f"{jb.transfers.V4(jnp.ones((2, 3)))[0, 0]:.3f}")
    0.639
    """
    return maths.arctan_in_right_angles(math.pi / 2 * jnp.abs(positions))


TRANSFERS: dict[str, Transfer] = {f.__name__: f for f in (S1, S2, S3, S4, V1, V2, V3, V4)}


def by_index(index: Int[Array, ""], positions: Cells) -> Cells:
    """Apply the function at that index of `TRANSFERS`. So all eight share one compiled program."""
    return lax.switch(index, list(TRANSFERS.values()), positions)
