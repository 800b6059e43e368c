"""The Lagrangian bound. For any multipliers u ≥ 0, no cover costs less than

    L(u) = Σ u + Σ min(0, c − Aᵀu).

Everything here is in float32 and in the instance's units, so it only guides the search. The
bound that a result reports is computed again on the host.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxbaoa.kernels import totals
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.products import add_up, column_sums, row_counts
from jaxbaoa.kernels.xla import loop

_MEMORY = 0.95  # of the direction, from one step to the next
_GROW, _SHRINK = 1.15, 0.96  # of the pace, after a step that raised the bound and one that didn't


class Dual(NamedTuple):
    """Where an ascent stands."""

    multipliers: Float[Array, " m"]
    value: Float[Array, ""]  # L(multipliers), over the columns of the last ascent
    slack: Float[Array, " m"]  # a running average of the subgradients
    pace: Float[Array, ""]  # the share of Σu that the next step aims to gain
    reach: Float[Array, ""]  # how far one ascent may raise a multiplier, in typical multipliers


def price(
    instance: Instance, u: Float[Array, " m"], kernel: str
) -> tuple[Float[Array, " n"], Float[Array, ""]]:
    """The reduced costs and L(u)."""
    reduced = totals.in_units(instance, instance.prices) - column_sums(instance, u, kernel)
    return reduced, add_up(u) + add_up(jnp.minimum(reduced, 0))


def initial(instance: Instance) -> Dual:
    """Give each row the least cost per row among its columns. No reduced cost is then negative."""
    shares = totals.in_units(instance, instance.prices) / jnp.maximum(jnp.diff(instance.starts), 1)
    least = jax.ops.segment_min(shares[instance.owners], instance.rows, instance.shape[0])
    u = jnp.where(instance.real_rows, least, 0)
    return Dual(u, add_up(u), jnp.ones_like(u), jnp.float32(0.05), jnp.float32(0.5))


def ascend(
    instance: Instance, dual: Dual, rows: Bool[Array, " m"], steps: int, kernel: str
) -> Dual:
    """Raise the bound for covering `rows`, in the manner of the volume algorithm.

    Each step starts from the best multipliers so far and follows an average of subgradients.
    A row's cheapest column caps its multiplier and sets the scale on which it moves, which
    keeps the ascent quick when costs span many orders of magnitude.
    """
    cap = jnp.where(rows, totals.in_units(instance, instance.prices[instance.cheapest]), 0)
    typical = cap * (add_up(dual.multipliers) / jnp.maximum(add_up(cap), 1))
    top = jnp.minimum(cap, dual.multipliers + dual.reach * typical)

    def step(_: Array, best: Dual) -> Dual:
        blocked = jnp.where(best.slack < 0, best.multipliers <= 0, best.multipliers >= top)
        direction = jnp.where(blocked, 0, best.slack * cap)
        slope = jnp.maximum(add_up(direction * best.slack), 1e-3)
        u = jnp.clip(
            best.multipliers + best.pace * add_up(best.multipliers) / slope * direction, 0, top
        )
        reduced, value = price(instance, u, kernel)
        slack = 1 - row_counts(instance, reduced < 0, kernel).astype(jnp.float32)
        better = value > best.value
        return best._replace(
            multipliers=jnp.where(better, u, best.multipliers),
            value=jnp.maximum(value, best.value),
            slack=slack + _MEMORY * (best.slack - slack),
            pace=jnp.clip(jnp.where(better, _GROW * best.pace, _SHRINK * best.pace), 1e-6, 0.2),
        )

    return loop(0, steps, step, dual._replace(value=price(instance, dual.multipliers, kernel)[1]))


def review(dual: Dual, before: Float[Array, ""], after: Float[Array, ""]) -> Dual:
    """Adapt the reach to how much of a core's promise held over all columns.

    Without this trust region the multipliers exploit the columns that the core lacks, and
    swing from one core to the next.
    """
    held = (after - before) / (dual.value - before)
    reach = jnp.select([held > 0.6, held < 0.1], [1.5 * dual.reach, 0.5 * dual.reach], dual.reach)
    return dual._replace(reach=jnp.clip(reach, 0.02, 4))
