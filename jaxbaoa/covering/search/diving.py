"""A *dive*: many attempts of Wedelin's heuristic on a core, each with its own random settings."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jaxbaoa import draws
from jaxbaoa.covering.backends.base import Backend
from jaxbaoa.covering.search import wedelin
from jaxbaoa.covering.search.core import Core
from jaxbaoa.maths import add_up

ATTEMPTS = 64  # fewer are not vectorized, and so no quicker

# An attempt draws these from ranges of powers of ten. See `wedelin.Attempts`.
_GROWTH = (-3.3, -2.5)
_NUDGE = (-4.0, -2.7)  # relative to the mean dual
_DISCOUNT = (-3.0, -1.3)  # on the costs of a random part of the best cover

_NOISE = 1e-3  # on every cost, relative to it
_MOST_MEMORY = 0.7

# A dive's sweeps are limited by the nonzeros that they visit.
_MOST_SWEEPS = 1500
MOST_VISITS = 1.2e7  # which takes most of a second
_ROW_VISITS = 5  # what even the shortest row counts as
_CACHED = 1e5  # nonzeros that fit the CPU's cache; beyond them a visit takes longer
_LAST_PUSH = 0.5  # the push grows fast enough to reach this by the last sweep


class Start(NamedTuple):
    """What a dive starts from. Its columns are those of the core."""

    core: Core
    best: Bool[Array, " N"]  # the best cover
    fixed: Bool[Array, " N"]  # the part of it that every attempt keeps
    rows: Bool[Array, " m"]  # those that the fixed columns leave uncovered
    duals: Float[Array, " m"]  # 0 for the other rows
    dual_sums: Float[Array, " N"]  # the duals of each column's rows
    most_visits: Any = MOST_VISITS


def dive(
    key: PRNGKeyArray, on: Start, count: int, backend: Backend
) -> tuple[Bool[Array, "N count"], Float[Array, ""]]:
    """Make `count` attempts near the best cover.

    Returns each attempt's columns, which may need repair, and the number of nonzeros visited.
    """
    core, instance = on.core, on.core.instance
    costs = instance.in_units(instance.cost_limbs)

    def each(stream: int, low: float = 0, high: float = 1) -> Array:
        return low + (high - low) * draws.unit(draws.salted(key, stream, jnp.arange(count)))

    def cells(stream: int) -> Array:
        return draws.uniform(key, stream, (len(costs), count))

    discounted = on.best[:, None] & (cells(4) < each(0, 0.5)[None]) & (each(1) < 0.9)[None]
    perturbation = _NOISE * (cells(5) - 0.5) - discounted * 10 ** each(2, *_DISCOUNT)[None]
    reduced = costs - on.dual_sums
    entries = jnp.where(on.rows, jnp.diff(core.row_starts), 0).sum().astype(jnp.float32)
    visits = jnp.maximum(entries, _ROW_VISITS * on.rows.sum() + 1).astype(jnp.float32)
    most = jnp.clip(on.most_visits / visits / jnp.maximum(visits / _CACHED, 1), 2, _MOST_SWEEPS)
    # All attempts get about the same growth, so that they end at about the same sweep.
    growth = 10 ** (each(3, *_GROWTH)[0] + each(4, -0.1, 0.1))
    attempts = wedelin.Attempts(
        reduced=reduced[:, None] + costs[:, None] * perturbation,
        growth=jnp.maximum(growth, _LAST_PUSH / most),
        memory=each(5, 0, _MOST_MEMORY),
        nudge=add_up(on.duals) / jnp.maximum(on.rows.sum(), 1) * 10 ** each(6, *_NUDGE),
    )
    given = on.duals, on.rows, draws.salted(key, 7, 0), most.astype(jnp.int32)
    reduced, sweeps = wedelin.sweep(core, attempts, *given, backend=backend)
    return (reduced < 0) | on.fixed[:, None], sweeps * entries
