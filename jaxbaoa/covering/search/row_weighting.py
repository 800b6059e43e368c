"""Row-weighting local search, after Gao, Yao, Weise and Li (2015).

The search holds a set of columns that is just cheaper than its best cover. A step drops the columns
that uncover least weight for their cost, and adds a column for one uncovered row. Rows that stay
uncovered gain weight, until covering them pays. A step examines a bounded number of chosen columns,
however large the cover is.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int, UInt32

from jaxbaoa import draws
from jaxbaoa.covering.backends.base import Backend, stepwise
from jaxbaoa.covering.incidence import CostedIncidence, unreached
from jaxbaoa.covering.search import drops
from jaxbaoa.covering.search.scores import Scores
from jaxbaoa.xla import at, materialize, put, when

# In a row of up to `SHORT_ROW` columns, each may be charged for the best drop that it would allow.
# A capped charge is at most the loss of the last drop, since another like it can probably be had.
SHORT_ROW = 8
NO_CHARGE, CAPPED_CHARGE, FULL_CHARGE = range(3)

_TABU, _NO_DROP = -1e38, 1e30
_Choice = tuple[Array, Array, Array]  # a column's merit, its stamp, and the column


class TabuSettings(NamedTuple):
    seed: UInt32[Array, ""]
    patience: Int[Array, ""]  # steps without improvement until the search has stalled
    tenure: Int[Array, ""]  # a dropped column is tabu for this many flips, or up to 3 fewer
    window: Int[Array, ""]  # how many of the chosen columns a drop chooses from, about
    # While at most this many rows are uncovered, each step raises the weights of all of them.
    # With more, it raises only that of the row that it covers.
    few_uncovered: Int[Array, ""]
    charge: Int[Array, ""]  # `NO_CHARGE`, `CAPPED_CHARGE` or `FULL_CHARGE`


class LocalSearch(NamedTuple):
    """The state of one search: all that lasts from one call of `advance` to the next."""

    chosen: Bool[Array, " n"]
    weights: Int[Array, " m"]
    stamps: Int[Array, " n"]  # when each column last flipped
    clock: Int[Array, ""]  # counts flips
    best: Bool[Array, " n"]
    best_total: Int[Array, " 2"]
    improved_at: Int[Array, ""]  # the step that found it
    steps: Int[Array, ""]
    settings: TabuSettings

    @classmethod
    def of(cls, chosen: Array, weights: Array, settings: TabuSettings) -> "LocalSearch":
        """Return a new search from the `chosen` columns, which need not be a cover."""
        order = jnp.arange(len(chosen), dtype=jnp.uint32) * (draws.mix(settings.seed) | 1)
        stamps, zero = -1000 - ((order + settings.seed) % 2**24).astype(jnp.int32), jnp.int32(0)
        return cls(chosen, weights, stamps, zero, chosen, unreached(), zero, zero, settings)

    @classmethod
    def blank(cls, m: int, n: int) -> "LocalSearch":
        """Return a search that has stalled, as NumPy arrays for m rows and n columns."""
        zero: Any = np.int32(0)
        none = np.zeros(n, bool)
        weights, stamps, total = (np.zeros(length, np.int32) for length in (m, n, 2))
        fields: Any = none, weights, stamps, zero, none, total, zero, zero
        return cls._make([*fields, TabuSettings(zero.astype(np.uint32), *[zero] * 5)])

    @property
    def stalled(self) -> Bool[Array, ""]:
        """Whether patience has run out, the clock is near overflow, or the best cover costs 0."""
        idle = self.steps - self.improved_at >= self.settings.patience
        return idle | (self.clock > 2**30) | ((self.best_total[0] | self.best_total[1]) == 0)


class _Carry(NamedTuple):
    search: LocalSearch  # without `chosen` and `weights`, which `scores` holds meanwhile
    scores: Scores
    total: Int[Array, " 2"]  # of the chosen columns
    last_loss: Float[Array, ""]  # that of the last drop


def advance(
    core: CostedIncidence, search: LocalSearch, steps: Array, backend: Backend
) -> LocalSearch:
    """Take up to `steps` steps, and fewer if the search stalls."""
    costs = jnp.maximum(core.in_units(core.cost_limbs), 1e-3)
    total = core.total(search.chosen)
    return _advance(core, search, total, 1 / costs, search.steps + steps, backend=backend)


@stepwise
def _advance(
    core: CostedIncidence, search: LocalSearch, total: Array, per_cost: Array, stop: Array
) -> LocalSearch:
    def step(now: _Carry) -> _Carry:
        random = draws.mix(now.search.settings.seed + now.search.steps.astype(jnp.uint32))
        newest = now.search.clock - 1

        def drop(now: _Carry) -> _Carry:
            search, count = now.search, core.column_count
            among = drops.Candidates(
                count, now.scores, per_cost, search.stamps, search.clock, newest
            )
            random = draws.mix(~search.settings.seed + search.clock.astype(jnp.uint32))
            column, loss = drops.least_loss(among, search.settings.window, random)
            return _keeping_best(_flipped(core, now._replace(last_loss=loss), column, adds=False))

        def too_costly(now: _Carry) -> Array:
            return ~core.less(now.total, now.search.best_total) & (now.scores.chosen_set.size > 0)

        def add(now: _Carry) -> _Carry:
            scores, few = now.scores, now.scores.uncovered.size <= now.search.settings.few_uncovered
            index = materialize(_below(random >> 2, scores.uncovered.size))
            row = materialize(at(scores.uncovered.items, index))
            first, last = jnp.where(few, 0, index), jnp.where(few, scores.uncovered.size, index + 1)
            has_a_cover = core.less(now.search.best_total, unreached())
            now = now._replace(scores=scores.raise_weights(core, first, last * has_a_cover))
            column = _best_in_row(core, now, row, per_cost, random)
            return _keeping_best(_flipped(core, now, column, adds=True))

        now = lax.while_loop(too_costly, drop, now)
        now = when(now.scores.uncovered.size > 0, add, now)
        return now._replace(search=now.search._replace(steps=now.search.steps + 1))

    scores = Scores.of(core, search.chosen, search.weights)
    lean = search._replace(chosen=None, weights=None)  # type: ignore[arg-type]
    start = _keeping_best(_Carry(lean, scores, total, jnp.float32(_NO_DROP)))
    end = lax.while_loop(lambda now: (now.search.steps < stop) & ~now.search.stalled, step, start)
    return end.search._replace(chosen=end.scores.chosen, weights=end.scores.weights)


def _flipped(core: CostedIncidence, now: _Carry, column: Array, adds: bool) -> _Carry:
    search, cost = now.search, at(core.cost_limbs, column)
    return now._replace(
        search=search._replace(
            clock=search.clock + 1, stamps=put(search.stamps, column, search.clock)
        ),
        scores=now.scores.flip(core, column, adds),
        total=core.carry(now.total + cost if adds else now.total - cost),
    )


def _keeping_best(now: _Carry) -> _Carry:
    """Make the chosen columns the best cover, if they are a cover and a cheaper one."""
    search = now.search
    better = (now.scores.uncovered.size == 0) & CostedIncidence.less(now.total, search.best_total)
    old = search.best, search.best_total, search.improved_at
    best, total, improved_at = when(
        better, lambda _: (now.scores.chosen, now.total, search.steps), old
    )
    return now._replace(
        search=search._replace(best=best, best_total=total, improved_at=improved_at)
    )


def _best_in_row(
    core: CostedIncidence, now: _Carry, row: Array, per_cost: Float[Array, " n"], random: Array
) -> Array:
    """Choose the column of `row` that covers most weight for its cost, and isn't tabu.

    In a short row, each column may also be charged for the best drop that adding it would allow.
    """
    search, scores = now.search, now.scores
    recent = materialize(search.clock + 3 - search.settings.tenure - (random & 3).astype(jnp.int32))
    short = at(core.row_starts, row + 1) - at(core.row_starts, row) <= SHORT_ROW
    charge = search.settings.charge
    charges = materialize(short & (charge != NO_CHARGE))
    cap = materialize(jnp.where(charge == CAPPED_CHARGE, now.last_loss, _NO_DROP))

    def judge(column: Array, best: _Choice) -> _Choice:
        stamp = at(search.stamps, column)

        def least_drop(i: Array, least: Array) -> Array:
            """Return the loss of dropping row i's only chosen column, once `column` covers i too.

            It is an upper bound, since the two columns may share further rows.
            """
            partner = at(scores.chosen_xor, i)
            loss = (at(scores.values, partner) - at(scores.weights, i)) * at(per_cost, partner)
            return jnp.where((at(scores.counts, i) == 1) & (loss < least), loss, least)

        looks = charges & (stamp < recent)
        least = core.reduce_rows(column, least_drop, cap, looks)
        benefit = materialize(at(scores.values, column) * at(per_cost, column))
        merit = jnp.where(stamp >= recent, _TABU, benefit - jnp.where(least < _NO_DROP, least, 0))
        return _better(best, (merit, stamp, column))

    return core.fold_columns(row, judge, _nothing())[2]


def _better(old: _Choice, new: _Choice) -> _Choice:
    """Return the choice of higher merit. Among equals, the column that flipped longest ago."""
    wins = materialize((new[0] > old[0]) | ((new[0] == old[0]) & (new[1] < old[1])))
    merit, stamp, column = (jnp.where(wins, a, b) for a, b in zip(new, old, strict=True))
    return merit, stamp, column


def _nothing() -> _Choice:
    return jnp.float32(-jnp.inf), jnp.int32(0), jnp.int32(0)


def _below(random: UInt32[Array, ""], bound: Array) -> Int[Array, ""]:
    return lax.rem(random, bound.astype(jnp.uint32)).astype(jnp.int32)
