"""Reduced costs from Lagrangian relaxation, one subgradient step at a time.

Each row has a *dual*, and a column's *reduced cost* is its cost less the duals of its rows. The
relaxation takes the columns whose reduced cost is negative. A step raises the duals of the rows
that those leave uncovered, and lowers the duals of rows that they cover twice or more. How often a
column has lately been taken, its *share*, estimates its value in the linear relaxation.

These only guide a search. They give no bound.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

import jaxbaoa as jb

_FIRST_STEP, _LAST_STEP, _HALVED_AFTER = 0.3, 0.002, 5  # relative to a dual; the last is in steps
_MOMENTUM, _SCALE_MEMORY, _SHARE_MEMORY = 0.6, 0.9, 0.95  # how much of each mean a step keeps
_LEAST_SLOPE = -8  # a row that is covered more often says no more
_FLOOR = 0.3  # of a row's even part of the cost: a dual of 0 still moves as one of this size would


class Prices(NamedTuple):
    duals: Float[Array, " m"]
    direction: Float[Array, " m"]  # a running mean of the subgradient
    scale: Float[Array, " m"]  # and of its square
    reduced: Float[Array, " n"]
    shares: Float[Array, " n"]


def start(instance: jb.Instance, cost: Float[Array, ""]) -> Prices:
    """Return equal duals that add up to `cost`, which is that of some cover."""
    duals = jnp.where(instance.real_rows, cost / instance.row_count, 0)
    reduced, shares = _priced(instance, duals)
    return Prices(duals, jnp.zeros_like(duals), jnp.ones_like(duals), reduced, shares)


def step(
    instance: jb.Instance, old: Prices, cost: Float[Array, ""], number: Int[Array, ""]
) -> Prices:
    """Take step `number`, counted from 0.

    As in Adam, each row's step is scaled by its own slopes.
    """
    counts = jb.coverage(instance, (old.reduced < 0)[None])[0]
    slopes = jnp.maximum(1 - counts, _LEAST_SLOPE) * instance.real_rows
    direction = _blend(old.direction, slopes, _MOMENTUM)
    scale = _blend(old.scale, slopes * slopes, _SCALE_MEMORY)
    size = _LAST_STEP + _FIRST_STEP / (1 + number / _HALVED_AFTER)
    reach = size * (old.duals + _FLOOR * cost / instance.row_count)
    duals = jnp.maximum(old.duals + reach * direction / jnp.sqrt(scale + 1e-3), 0)
    reduced, taken = _priced(instance, duals)
    shares = _blend(old.shares, taken, jnp.minimum(number / (number + 2), _SHARE_MEMORY))
    return Prices(duals, direction, scale, reduced, shares)


def _priced(instance: jb.Instance, duals: Float[Array, " m"]) -> tuple[Array, Array]:
    """Return the reduced costs, and 1 for each column that the relaxation takes."""
    reduced = instance.costs - jb.gains(instance, duals[None])[0]
    return reduced, (reduced < 0).astype(jnp.float32)


def _blend(old: Array, new: Array, kept: float | Array) -> Array:
    return kept * old + (1 - kept) * new
