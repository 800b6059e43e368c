"""Prices for the rows, the lower bound that they give, and the core that they suggest.

For any prices u ≥ 0, no cover costs less than L(u) = Σ u + Σ min(0, c − Aᵀu). All here is in
float32 and in the instance's units, so it only guides a search. The bound that a result reports
is computed again on the host.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa.kernels import core, draws, relaxation, totals
from jaxbaoa.kernels.core import Core
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.products import add_up, column_sums, row_counts
from jaxbaoa.kernels.relaxation import Relaxed
from jaxbaoa.kernels.xla import loop, maybe
from jaxbaoa.methods.config import Config

_PRICINGS = 12  # of all columns in round 0, at most; later ones have few, or none
_FIRST_WORK = 4e7  # entries that round 0 may visit in its steps
_STEPS = 60  # between two pricings
_STEP_COLUMNS = 3  # for each row its best ones, and as many again of the best overall
_LONG_COLUMN = 21  # rows; a longer one counts as several of those
_HELD = (0.2, 0.7)  # the range of the share of the best cover that a focused round holds
_FLOAT32_MARGIN = 1e-5


class Guide(NamedTuple):
    """What a method keeps of the whole instance, while its population lives on a core."""

    best_cover: Bool[Array, " n"]
    improved: Int[Array, ""]  # the last round that found a cheaper cover
    scales: Float[Array, " m"]
    relaxed: Relaxed
    bound: Float[Array, ""]  # the best so far
    certificate: Float[Array, " m"]  # the prices that gave it

    @classmethod
    def blank(cls, instance: Instance, kernel: str) -> "Guide":
        costs = totals.in_units(instance, instance.prices)
        u = relaxation.row_scales(instance, costs, kernel=kernel)
        relaxed = Relaxed(jnp.zeros_like(costs), u, jnp.float32(1))
        return cls(instance.initial, jnp.int32(0), u, relaxed, jnp.float32(0), u)

    def gap(self, instance: Instance, best_total: Array) -> Float[Array, ""]:
        return 1 - self.bound / jnp.maximum(totals.in_units(instance, best_total), 1)

    def finished(self, best_total: Array, turn: Array, instance: Instance, config: Config) -> Array:
        """Whether the best cover is proved optimal, or patience has run out."""
        proved = self.bound * (1 - _FLOAT32_MARGIN) > totals.in_units(instance, best_total) - 1
        return proved | (turn - self.improved >= config.params.patience)

    def keeping(self, best: Array, on: Core, gained: Array, turn: Array) -> "Guide":
        """With a round's best cover, which is on its core."""
        best_cover = on.widened(best, len(self.best_cover))
        return self._replace(best_cover=best_cover, improved=jnp.where(gained, turn, self.improved))


class Focus(NamedTuple):
    """What a round works on: the rows that some held columns leave, with their own prices."""

    held: Bool[Array, " n"]
    rows: Bool[Array, " m"]
    prices: Float[Array, " m"]  # 0 for the other rows
    core: Core


class _Ascent(NamedTuple):
    number: Int[Array, ""]  # of pricings so far, or -1 after the last
    work: Float[Array, ""]
    relaxed: Relaxed
    reduced: Float[Array, " n"]
    value: Float[Array, ""]  # L over all columns
    promising: Bool[Array, " n"]
    bound: Float[Array, ""]
    certificate: Float[Array, " m"]


def blank_core(instance: Instance, config: Config) -> Core:
    """Of the right shapes, with no columns."""
    size, none = core.capacity(instance, not config.plan.core), instance.initial
    shapes = jax.eval_shape(lambda: core.restrict(instance, none, none, size, "sliced"))
    blank = jax.tree.map(jnp.zeros_like, shapes)
    return blank._replace(columns=jnp.full(size, len(none), jnp.int32))


def is_narrow(instance: Instance) -> Bool[Array, ""]:
    """With so few columns for its rows, a problem is its own core."""
    return instance.column_count <= 2 * instance.row_count


def focus(
    key: PRNGKeyArray,
    guide: Guide,
    best_total: Array,
    turn: Array,
    style: tuple[Array, Array],
    instance: Instance,
    config: Config,
) -> tuple[Guide, Focus]:
    """Raise the bound, and choose a core. `style` is whether to hold columns, and how many a row.

    Holding a random part of the best cover gives a core of the columns that suit that part, which
    the overall prices may hide.
    """
    (holds, width), kernel, n = style, config.plan.kernel, instance.shape[1]
    costs, places = totals.in_units(instance, instance.prices), jnp.arange(n)
    share = _HELD[0] + draws.unit(draws.salted(key, 0, 0)) * (_HELD[1] - _HELD[0])
    held = guide.best_cover & holds & (draws.unit(draws.salted(key, 1, places)) < share)
    rows = instance.real_rows & (row_counts(instance, held, kernel) == 0)
    sizes, ties = jnp.diff(instance.starts), 1e-3 * costs * draws.unit(draws.salted(key, 2, places))
    pricings = jnp.select([turn == 0, holds], [_PRICINGS, 2], (turn < 8) | (turn % 4 == 0))
    budget = totals.in_units(instance, best_total - totals.total(instance, held))

    def reprice(now: _Ascent) -> _Ascent:
        """Steps on a few columns, then a look at all. The first time there are no steps yet."""
        wanted = now.promising | _best_overall(instance, now.reduced + ties, rows.sum())
        entries = jnp.where(wanted, sizes, 0).sum().astype(jnp.float32)
        steps = jnp.clip(_FIRST_WORK / 4 / (entries + 1), 10, _STEPS).astype(jnp.int32)
        given = costs, guide.scales * rows, wanted, steps
        relaxed = maybe(
            now.number > 0,
            lambda start: relaxation.improve(instance, start, *given, kernel=kernel),
            now.relaxed,
        )
        reduced = costs - column_sums(instance, relaxed.prices, kernel)
        value = add_up(relaxed.prices) + add_up(jnp.minimum(reduced, 0))
        work = now.work + (now.number > 0) * entries * steps
        last = (now.number >= pricings) | (work >= _FIRST_WORK)
        k = jnp.where(last, width, _STEP_COLUMNS)
        # No cheaper cover has a column whose reduced cost lifts the bound to the best cost.
        possible = reduced <= jnp.maximum(budget * (1 + _FLOAT32_MARGIN) - 0.99 - value, 0)
        ranks = jnp.where(possible & ~is_narrow(instance), reduced + ties, jnp.inf)
        promising = core.promising(instance, ranks, rows, k, kernel=kernel) | is_narrow(instance)
        return _Ascent(
            number=jnp.where(last, -1, now.number + 1),
            work=work,
            relaxed=relaxed,
            reduced=reduced,
            value=value,
            promising=promising | (relaxed.shares > 0.01 * last),
            bound=jnp.maximum(value, now.bound),
            certificate=jnp.where(value > now.bound, relaxed.prices, now.certificate),
        )

    own = guide.relaxed._replace(prices=guide.relaxed.prices * rows)
    zero = jnp.float32(0)
    start = _Ascent(jnp.int32(0), zero, own, costs, zero, held, guide.bound, guide.certificate)
    end = lax.while_loop(lambda now: now.number >= 0, reprice, start)
    wanted = end.promising | (not config.plan.core)
    size = core.capacity(instance, not config.plan.core)
    chosen = core.restrict(instance, guide.best_cover, wanted, size, kernel)
    kept = jax.tree.map(lambda old, new: jnp.where(holds, old, new), guide.relaxed, end.relaxed)
    guide = guide._replace(relaxed=kept, bound=end.bound, certificate=end.certificate)
    return guide, Focus(held, rows, end.relaxed.prices, chosen)


def on_all_columns(bits: Bool[Array, "... P N"], on: Core, like: Array) -> Bool[Array, "... P n"]:
    """A population, from its core to the whole instance. Leading axes are a batch of runs."""

    def one(bits: Array, columns: Array, like: Array) -> Array:
        return jnp.zeros((len(bits), len(like)), bool).at[:, columns].set(bits, mode="drop")

    return jnp.vectorize(one, signature="(p,c),(c),(n)->(p,n)")(bits, on.columns, like)


def _best_overall(instance: Instance, reduced: Array, rows: Array) -> Bool[Array, " n"]:
    """Found by bisecting the floats' bits, which is quicker than a sort."""
    bits = lax.bitcast_convert_type(reduced, jnp.int32)
    ranks = jnp.where(bits < 0, ~bits, bits ^ jnp.int32(-(2**31))).astype(jnp.uint32)
    weights = jnp.maximum(jnp.diff(instance.starts), _LONG_COLUMN) * instance.real_columns

    def refine(k: Array, limit: Array) -> Array:
        higher = limit | jnp.uint32(2**31) >> k.astype(jnp.uint32)
        fits = jnp.where(ranks < higher, weights, 0).sum() <= _STEP_COLUMNS * _LONG_COLUMN * rows
        return jnp.where(fits, higher, limit)

    return ranks < loop(0, 24, refine, jnp.uint32(0))
