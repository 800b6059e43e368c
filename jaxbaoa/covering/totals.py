"""Exact costs without 64-bit types.

A *total* is a cost as a whole number of units, held as two int32 *limbs*: `high · 2^shift + low`.
Sums of limbs are exact and don't depend on their order, so every kernel and device ranks covers
alike, and costs near 1e9 that differ by 1 stay apart.
"""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxbaoa.covering.instance import Instance

UNREACHED = 2**31 - 1  # both limbs of a total that any cover beats


def carry(instance: Instance, limbs: Int[Array, "... 2"]) -> Int[Array, "... 2"]:
    """Bring a sum or difference of totals to the normal form, in which 0 ≤ low < 2^shift."""
    over = limbs[..., 1:] >> instance.shift
    return limbs + jnp.concatenate([over, -(over << instance.shift)], axis=-1)


def total(instance: Instance, covers: Bool[Array, "... n"]) -> Int[Array, "... 2"]:
    """The cost of each cover."""
    limbs = (jnp.broadcast_to(limb, covers.shape) for limb in instance.cost_limbs.T)
    sums = [jnp.where(covers, limb, 0).sum(-1, jnp.int32) for limb in limbs]
    return carry(instance, jnp.stack(sums, axis=-1))


def unreached() -> Int[Array, " 2"]:
    """A total that any cover beats."""
    return jnp.full(2, UNREACHED, jnp.int32)


def less(a: Int[Array, "... 2"], b: Int[Array, "... 2"]) -> Bool[Array, "..."]:
    return (a[..., 0] < b[..., 0]) | ((a[..., 0] == b[..., 0]) & (a[..., 1] < b[..., 1]))


def argmin(totals: Int[Array, "P 2"]) -> Int[Array, ""]:
    """The index of the least total. Among equals, the first."""
    high, low = totals.T
    return jnp.argmin(jnp.where(high == high.min(), low, 2**31 - 1))


def argsort(totals: Int[Array, "P 2"]) -> Int[Array, " P"]:
    """The indices of the totals, least first. Ties keep their order."""
    return jnp.lexsort((totals[:, 1], totals[:, 0])).astype(jnp.int32)


def in_units(instance: Instance, totals: Int[Array, "... 2"]) -> Float[Array, "..."]:
    """Totals as float32 numbers of units, for heuristics. They are rounded, so covers may tie."""
    limbs = totals.astype(jnp.float32)
    return limbs[..., 0] * (1 << instance.shift).astype(jnp.float32) + limbs[..., 1]


def in_costs(instance: Instance, totals: Int[Array, "... 2"]) -> Float[Array, "..."]:
    """As `in_units`, but on the problem's own scale."""
    return in_units(instance, totals) * instance.unit
