"""The first part of a hybrid round: raise the bound, and choose the core to search."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa.kernels import draws, totals
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.products import row_counts
from jaxbaoa.kernels.xla import loop
from jaxbaoa.methods.config import Config
from jaxbaoa.methods.hybrid import bound, core
from jaxbaoa.methods.hybrid.bound import Dual
from jaxbaoa.methods.hybrid.core import Core

_FIRST_PRICINGS = 24  # in round 0; later rounds have one, or two when focused
_ASCENT = 60  # steps between two pricings
_ASCENT_CORE = 5  # columns a row
_HELD = (0.2, 0.7)  # the range of the share of the best cover that a focused round holds
_WIDEST = 1.6  # a round's most columns a row, relative to the option `core`
# The wider the gap, the less reduced costs say. So between these two gaps...
_GAPS = (0.04, 0.1)
_FOCUSED = (0.6, 0.3)  # ...the share of focused rounds falls,
_NARROWEST = (0.2, 0.9)  # ...and the fewest columns a row rise.


class Guide(NamedTuple):
    """What the hybrid keeps beside its population, which lives on the core."""

    columns: Int[Array, " N"]  # the core's columns
    best_cover: Bool[Array, " n"]
    improved: Int[Array, ""]  # the last round that found a cheaper cover
    dual: Dual
    bound: Float[Array, ""]  # the best over all columns, in units
    certificate: Float[Array, " m"]  # the multipliers that gave it


class _Ascent(NamedTuple):
    dual: Dual
    reduced: Float[Array, " n"]
    value: Float[Array, ""]  # over all columns
    bound: Float[Array, ""]
    certificate: Float[Array, " m"]


def blank(instance: Instance, config: Config) -> Guide:
    n, dual = instance.shape[1], bound.initial(instance)
    columns = jnp.full(core.capacity(instance)[0] if config.plan.core else n, n, jnp.int32)
    return Guide(columns, jnp.zeros(n, bool), jnp.int32(0), dual, dual.value, dual.multipliers)


def choose_core(
    key: PRNGKeyArray,
    guide: Guide,
    best_total: Array,
    turn: Array,
    instance: Instance,
    config: Config,
) -> tuple[Guide, Core, Float[Array, " m"]]:
    """The updated guide, the core, and this round's multipliers.

    A *focused* round holds a random part of the best cover and prices only the rows that this
    leaves, so its core has the columns that suit that part, which the overall prices may hide.
    """
    kernel, n = config.plan.kernel, instance.shape[1]
    costs = totals.in_units(instance, instance.prices)
    focus, share, width = draws.unit(draws.salted(key, 0, jnp.arange(3)))
    gap = 1 - guide.bound / jnp.maximum(totals.in_units(instance, best_total), 1)
    often, narrowest = (
        jnp.interp(gap, jnp.float32(_GAPS), jnp.float32(ends)) for ends in (_FOCUSED, _NARROWEST)
    )
    focused = (turn > 2) & (focus < often)
    luck = draws.unit(draws.salted(key, 1, jnp.arange(n)))
    held = guide.best_cover & focused & (luck < _HELD[0] + share * (_HELD[1] - _HELD[0]))
    rows = instance.real_rows & (row_counts(instance, held, kernel) == 0)

    def select(label: Array, reduced: Array, k: Array, allowed: Array | bool) -> Core:
        if not config.plan.core:
            return Core(instance, jnp.arange(n, dtype=jnp.int32))
        shuffle = draws.derive(key, label)
        untied = reduced + 1e-3 * costs * draws.unit(draws.salted(shuffle, 1, jnp.arange(n)))
        wanted = core.promising(shuffle, instance, untied, rows, k)
        return core.restrict(instance, guide.best_cover, wanted & allowed, kernel)

    def reprice(label: Array, now: _Ascent) -> _Ascent:
        small = select(label, now.reduced, jnp.int32(_ASCENT_CORE), True).instance
        dual = bound.ascend(small, now.dual, rows, _ASCENT, kernel)
        reduced, value = bound.price(instance, dual.multipliers, kernel)
        certificate = jnp.where(value > now.bound, dual.multipliers, now.certificate)
        dual = bound.review(dual, now.value, value)
        return _Ascent(dual, reduced, value, jnp.maximum(value, now.bound), certificate)

    pace = jnp.where(focused, 0.01, jnp.maximum(guide.dual.pace, 1e-4))
    dual = guide.dual._replace(multipliers=guide.dual.multipliers * rows, pace=pace)
    start = _Ascent(
        dual, *bound.price(instance, dual.multipliers, kernel), guide.bound, guide.certificate
    )
    end = loop(1, 1 + jnp.where(turn == 0, _FIRST_PRICINGS, 1 + focused), reprice, start)

    # Reduced-cost fixing: no cheaper cover has a column that lifts the bound to the best cost.
    budget = totals.in_units(instance, best_total - totals.total(instance, held))
    k = config.params.core * narrowest * (_WIDEST / narrowest) ** width
    chosen = select(
        jnp.int32(0), end.reduced, k.astype(jnp.int32), end.value + end.reduced < budget - 0.99
    )
    kept = jax.tree.map(lambda old, new: jnp.where(focused, old, new), guide.dual, end.dual)
    guide = guide._replace(dual=kept, bound=end.bound, certificate=end.certificate)
    return guide, chosen, jnp.where(rows, end.dual.multipliers, kept.multipliers)
