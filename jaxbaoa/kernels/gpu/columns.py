"""Drawing and measuring a population's columns, for accelerators."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxbaoa.kernels import totals
from jaxbaoa.kernels.gpu.bits import while_anyone
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.population import Population

_AT_ONCE = 4096  # the most columns that are drawn in one piece
_BLOCK = 128  # columns; most covers fit one block


def redraw(
    draw: Callable[[Array], Array], like: Population, wanted: Bool[Array, " n"] | None
) -> Population:
    n, lanes = like.slices.shape

    def slices_of(columns: Array) -> Array:
        drawn = draw(columns).astype(jnp.uint8)
        return jnp.pad(drawn, ((0, 0), (0, lanes - drawn.shape[1])))

    if wanted is None:
        # A cell's position and chance take eight times the room of its bit.
        parts = jnp.arange(n, dtype=jnp.int32).reshape(1 if n <= _AT_ONCE else 4, -1)
        return Population.of_slices(lax.map(slices_of, parts).reshape(n, lanes))
    ends = jnp.cumsum(wanted, dtype=jnp.int32)

    def fill(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        done, slices = carry
        ranks = done + jnp.arange(_BLOCK, dtype=jnp.int32)
        columns = (ends[None] <= ranks[:, None]).sum(axis=1, dtype=jnp.int32)
        return done + _BLOCK, slices.at[columns].set(slices_of(columns), mode="drop")

    start = jnp.int32(0), jnp.zeros_like(like.slices)
    return Population.of_slices(while_anyone(lambda carry: carry[0] < ends[-1], fill, start)[1])


def measure(
    instance: Instance, covers: Population, size: int
) -> tuple[Int[Array, "P 2"], Float[Array, ""]]:
    """Each individual's total, and the sum over columns of (holders) · (non-holders)."""
    held = covers.slices.sum(axis=1, dtype=jnp.int32).astype(jnp.float32)
    holds = covers.slices[:, :size] != 0
    sums = [jnp.where(holds, limb[:, None], 0).sum(0, jnp.int32) for limb in instance.cost_limbs.T]
    return totals.carry(instance, jnp.stack(sums, axis=-1)), (held * (size - held)).sum()
