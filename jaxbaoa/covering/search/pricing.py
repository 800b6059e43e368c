"""Duals for the rows, the lower bound that they give, and the core that they suggest.

For any duals u ≥ 0, no cover costs less than L(u) = Σ u + Σ min(0, c − Aᵀu). To *price* is to
compute the reduced costs c − Aᵀu of all columns. Everything here is in float32 and in the
instance's units, so it only guides the search. The host recomputes the bound that is reported.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa import draws
from jaxbaoa.covering.backends import SLICED
from jaxbaoa.covering.backends.base import Backend
from jaxbaoa.covering.instance import Instance
from jaxbaoa.covering.search import core, diving, relaxation
from jaxbaoa.covering.search.core import Core
from jaxbaoa.covering.search.relaxation import Iterate
from jaxbaoa.covering.search.schedule import CoreChoice
from jaxbaoa.engine.config import Config, Plan
from jaxbaoa.xla import add_up, loop, maybe

PRICINGS = 12  # the most in round 0; later rounds have two at most
ROUND_VISITS = 4e7  # nonzeros that the relaxation's steps may visit in a round
STEPS = 60  # of the relaxation, between two pricings
STEP_COLUMNS = 3  # those steps use each row's best columns, and as many of the best overall
LONG_COLUMN = 21  # rows; a longer column counts as several among the best overall
FIXED = (0.2, 0.7)  # the least and the most of the best cover that a round fixes
_FLOAT32_MARGIN = 1e-5


class DualState(NamedTuple):
    """The duals, the bound and the best cover, all on the whole instance and not on a core."""

    best_cover: Bool[Array, " n"]
    last_improvement: Int[Array, ""]  # the last round that found a cheaper cover
    scales: Float[Array, " m"]  # see `relaxation.row_scales`
    iterate: Iterate
    bound: Float[Array, ""]  # the best so far
    bound_duals: Float[Array, " m"]  # the duals that gave it

    @classmethod
    def blank(cls, instance: Instance, backend: Backend) -> "DualState":
        costs = instance.in_units(instance.cost_limbs)
        u = relaxation.row_scales(instance, costs, backend=backend)
        iterate = Iterate(jnp.zeros_like(costs), u, jnp.float32(1))
        return cls(instance.initial, jnp.int32(0), u, iterate, jnp.float32(0), u)

    def gap(self, instance: Instance, best_total: Array) -> Float[Array, ""]:
        return 1 - self.bound / jnp.maximum(instance.in_units(best_total), 1)

    def finished(
        self, best_total: Array, iteration: Array, instance: Instance, config: Config
    ) -> Array:
        """Return whether the best cover is proved optimal, or patience has run out."""
        proved = self.bound * (1 - _FLOAT32_MARGIN) > instance.in_units(best_total) - 1
        return proved | (iteration - self.last_improvement >= config.params.patience)

    def with_best_cover(
        self, best: Array, on: Core, improved: Array, iteration: Array
    ) -> "DualState":
        """Return a copy with a round's `best` cover, which is given on the core `on`."""
        best_cover = on.to_whole(best, len(self.best_cover))
        return self._replace(
            best_cover=best_cover,
            last_improvement=jnp.where(improved, iteration, self.last_improvement),
        )


class Neighbourhood(NamedTuple):
    """What a round searches: the covers of a core that have some columns fixed to 1."""

    fixed: Bool[Array, " n"]
    rows: Bool[Array, " m"]  # those that the fixed columns leave uncovered
    duals: Float[Array, " m"]  # 0 for the other rows
    core: Core

    def start(self, best: Bool[Array, " N"], backend: Backend) -> diving.Start:
        """Return the start of a dive near `best`, the best cover on the core."""
        fixed = self.core.from_whole(self.fixed)
        sums = backend.column_sums(self.core.instance, self.duals)
        return diving.Start(self.core.instance, best, fixed, self.rows, self.duals, sums)


class _Pricing(NamedTuple):
    """What the loop in `price` carries."""

    number: Int[Array, ""]  # of pricings so far, or -1 after the last
    work: Float[Array, ""]
    iterate: Iterate
    reduced: Float[Array, " n"]
    value: Float[Array, ""]  # L(u), over all columns
    promising: Bool[Array, " n"]
    bound: Float[Array, ""]
    bound_duals: Float[Array, " m"]


def core_shape(shape: tuple[int, int], plan: Plan) -> tuple[int, int]:
    return shape[0], core.capacity(shape, not plan.core)


def blank_core(instance: Instance, config: Config) -> Core:
    """Return a core of the right shapes, with no columns."""
    size, none = core_shape(instance.shape, config.plan)[1], instance.initial
    shapes = jax.eval_shape(lambda: core.restrict(instance, none, none, size, SLICED))
    blank = jax.tree.map(jnp.zeros_like, shapes)
    return blank._replace(columns=jnp.full(size, len(none), jnp.int32))


def is_its_own_core(instance: Instance) -> Bool[Array, ""]:
    """Return whether the problem has so few columns that a core would keep them all."""
    return instance.column_count <= 2 * instance.row_count


def price(
    key: PRNGKeyArray,
    dual: DualState,
    best_total: Array,
    iteration: Array,
    choice: CoreChoice,
    instance: Instance,
    config: Config,
) -> tuple[DualState, Neighbourhood]:
    """Improve the duals and the bound, and choose the columns of a new core.

    With a part of the best cover fixed, only the rows that it leaves uncovered get duals. The core
    then has the columns that go well with that part, which the whole problem's duals may hide.
    """
    (fixes, per_row), backend, n = choice, instance.backend, instance.shape[1]
    costs, indices = instance.in_units(instance.cost_limbs), jnp.arange(n)
    share = FIXED[0] + draws.unit(draws.salted(key, 0, 0)) * (FIXED[1] - FIXED[0])
    fixed = dual.best_cover & fixes & (draws.unit(draws.salted(key, 1, indices)) < share)
    rows = instance.real_rows & (backend.row_counts(instance, fixed) == 0)
    sizes = jnp.diff(instance.starts)
    ties = 1e-3 * costs * draws.unit(draws.salted(key, 2, indices))  # noise, to break ties
    pricings = jnp.select(
        [iteration == 0, fixes], [PRICINGS, 2], (iteration < 8) | (iteration % 4 == 0)
    )
    to_beat = instance.in_units(best_total - instance.total(fixed))

    def reprice(now: _Pricing) -> _Pricing:
        """Take LP steps on the promising columns, and price all. The first pass only prices."""
        wanted = now.promising | _best_overall(instance, now.reduced + ties, rows.sum())
        entries = jnp.where(wanted, sizes, 0).sum().astype(jnp.float32)
        steps = jnp.clip(ROUND_VISITS / 4 / (entries + 1), 10, STEPS).astype(jnp.int32)
        given = costs, dual.scales * rows, wanted, steps
        iterate = maybe(
            now.number > 0,
            lambda start: relaxation.improve(instance, start, *given, backend=backend),
            now.iterate,
        )
        reduced = costs - backend.column_sums(instance, iterate.duals)
        value = add_up(iterate.duals) + add_up(jnp.minimum(reduced, 0))
        work = now.work + (now.number > 0) * entries * steps
        last = (now.number >= pricings) | (work >= ROUND_VISITS)
        k = jnp.where(last, per_row, STEP_COLUMNS)
        # No cheaper cover has a column whose reduced cost lifts the bound to the best cost.
        candidates = reduced <= jnp.maximum(to_beat * (1 + _FLOAT32_MARGIN) - 0.99 - value, 0)
        keys = jnp.where(candidates & ~is_its_own_core(instance), reduced + ties, jnp.inf)
        promising = core.promising(instance, keys, rows, k, backend=backend)
        promising |= is_its_own_core(instance)
        return _Pricing(
            number=jnp.where(last, -1, now.number + 1),
            work=work,
            iterate=iterate,
            reduced=reduced,
            value=value,
            promising=promising | (iterate.primal > 0.01 * last),
            bound=jnp.maximum(value, now.bound),
            bound_duals=jnp.where(value > now.bound, iterate.duals, now.bound_duals),
        )

    own = dual.iterate._replace(duals=dual.iterate.duals * rows)
    zero = jnp.float32(0)
    start = _Pricing(jnp.int32(0), zero, own, costs, zero, fixed, dual.bound, dual.bound_duals)
    end = lax.while_loop(lambda now: now.number >= 0, reprice, start)
    wanted = end.promising | (not config.plan.core)
    size = core_shape(instance.shape, config.plan)[1]
    chosen = core.restrict(instance, dual.best_cover, wanted, size, backend)
    kept = jax.tree.map(lambda old, new: jnp.where(fixes, old, new), dual.iterate, end.iterate)
    dual = dual._replace(iterate=kept, bound=end.bound, bound_duals=end.bound_duals)
    return dual, Neighbourhood(fixed, rows, end.iterate.duals, chosen)


def on_all_columns(bits: Bool[Array, "... P N"], on: Core, like: Array) -> Bool[Array, "... P n"]:
    """Return a population on a core, as one on the whole instance.

    Leading axes are a batch of runs.
    """

    def one(bits: Array, columns: Array, like: Array) -> Array:
        return jnp.zeros((len(bits), len(like)), bool).at[:, columns].set(bits, mode="drop")

    return jnp.vectorize(one, signature="(p,c),(c),(n)->(p,n)")(bits, on.columns, like)


def _best_overall(instance: Instance, reduced: Array, rows: Array) -> Bool[Array, " n"]:
    """Return the columns of least reduced cost, about `STEP_COLUMNS` for each of `rows` rows.

    The threshold is found by bisection on the floats' bits, which is quicker than a sort.
    """
    bits = lax.bitcast_convert_type(reduced, jnp.int32)
    keys = jnp.where(bits < 0, ~bits, bits ^ jnp.int32(-(2**31))).astype(jnp.uint32)
    weights = jnp.maximum(jnp.diff(instance.starts), LONG_COLUMN) * instance.real_columns

    def refine(k: Array, limit: Array) -> Array:
        higher = limit | jnp.uint32(2**31) >> k.astype(jnp.uint32)
        fits = jnp.where(keys < higher, weights, 0).sum() <= STEP_COLUMNS * LONG_COLUMN * rows
        return jnp.where(fits, higher, limit)

    return keys < loop(0, 24, refine, jnp.uint32(0))
