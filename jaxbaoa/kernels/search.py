"""Row-weighting local search, after Gao, Yao, Weise and Li (2015).

A *walk* holds a set of columns just cheaper than its best cover. A step drops members that lose
little, and adds a column for one uncovered row. Rows that stay uncovered gain weight, until
covering them pays. A step looks at a bounded number of members, however large the cover is.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, UInt32

from jaxbaoa.kernels import draws, totals
from jaxbaoa.kernels.core import Core
from jaxbaoa.kernels.ledger import RELIEVED, Ledger
from jaxbaoa.kernels.xla import at, loop, pinned, put, stepwise, when

SHORT_ROW = 8  # columns; up to this many are judged with the drop that each would allow

_BARRED, _NO_DROP = -1e38, 1e30
_Choice = tuple[Array, Array, Array]  # a merit, a stamp and a column


class Temper(NamedTuple):
    seed: UInt32[Array, ""]
    patience: Int[Array, ""]  # steps without a gain until a walk has stalled
    tenure: Int[Array, ""]  # a dropped column stays out for this many flips, and up to 3 more
    window: Int[Array, ""]  # the members in a row that a drop chooses from
    few: Int[
        Array, ""
    ]  # of more uncovered rows than this, only the next to be covered gains weight


class Walk(NamedTuple):
    """All that lasts from one call to the next."""

    chosen: Bool[Array, " n"]
    weights: Int[Array, " m"]
    stamps: Int[Array, " n"]  # when each column last flipped
    clock: Int[Array, ""]  # counts flips
    best: Bool[Array, " n"]
    best_total: Int[Array, " 2"]
    gained: Int[Array, ""]  # the step that found it
    steps: Int[Array, ""]
    temper: Temper

    @classmethod
    def of(cls, chosen: Array, weights: Array, temper: Temper) -> "Walk":
        """`chosen` need not be a cover."""
        order = jnp.arange(len(chosen), dtype=jnp.uint32) * (draws.mix(temper.seed) | 1)
        stamps, zero = -1000 - ((order + temper.seed) % 2**24).astype(jnp.int32), jnp.int32(0)
        return cls(chosen, weights, stamps, zero, chosen, totals.unreached(), zero, zero, temper)

    @property
    def stalled(self) -> Bool[Array, ""]:
        """Also if the clock would overflow, or the best cover is free."""
        idle = self.steps - self.gained >= self.temper.patience
        return idle | (self.clock > 2**30) | ((self.best_total[0] | self.best_total[1]) == 0)


class _Now(NamedTuple):
    walk: Walk  # whose `chosen` and `weights` are in the ledger meanwhile
    ledger: Ledger
    total: Int[Array, " 2"]


def advance(core: Core, walk: Walk, steps: Array, kernel: str) -> Walk:
    """Take up to `steps` steps, and fewer if the walk stalls."""
    costs = jnp.maximum(totals.in_units(core.instance, core.instance.prices), 1e-3)
    total = totals.total(core.instance, walk.chosen)
    return _advance(core, walk, total, 1 / costs, walk.steps + steps, kernel=kernel)


@stepwise
def _advance(core: Core, walk: Walk, total: Array, per_cost: Array, stop: Array) -> Walk:
    def step(now: _Now) -> _Now:
        random = draws.mix(now.walk.temper.seed + now.walk.steps.astype(jnp.uint32))
        newest = now.walk.clock - 1

        def drop(now: _Now) -> _Now:
            column = _least_loss(now, per_cost, newest)
            return _recorded(_flipped(core, now, column, joins=False))

        def too_dear(now: _Now) -> Array:
            return ~totals.less(now.total, now.walk.best_total) & (now.ledger.members.size > 0)

        def add(now: _Now) -> _Now:
            ledger, few = now.ledger, now.ledger.bare.size <= now.walk.temper.few
            place = pinned(_below(random >> 2, ledger.bare.size))
            row = pinned(at(ledger.bare.items, place))
            first, last = jnp.where(few, 0, place), jnp.where(few, ledger.bare.size, place + 1)
            has_a_cover = totals.less(now.walk.best_total, totals.unreached())
            now = now._replace(ledger=ledger.stress(core, first, last * has_a_cover))
            column = _best_in_row(core, now, row, per_cost, random)
            return _recorded(_flipped(core, now, column, joins=True))

        now = lax.while_loop(too_dear, drop, now)
        now = when(now.ledger.bare.size > 0, add, now)
        return now._replace(walk=now.walk._replace(steps=now.walk.steps + 1))

    ledger = Ledger.open(core, walk.chosen, walk.weights)
    lean = walk._replace(chosen=None, weights=None)  # type: ignore[arg-type]
    start = _recorded(_Now(lean, ledger, total))
    end = lax.while_loop(lambda now: (now.walk.steps < stop) & ~now.walk.stalled, step, start)
    return end.walk._replace(chosen=end.ledger.chosen, weights=end.ledger.weights)


def _flipped(core: Core, now: _Now, column: Array, joins: bool) -> _Now:
    walk, price = now.walk, at(core.instance.prices, column)
    return now._replace(
        walk=walk._replace(clock=walk.clock + 1, stamps=put(walk.stamps, column, walk.clock)),
        ledger=now.ledger.flip(core, column, joins),
        total=totals.carry(core.instance, now.total + price if joins else now.total - price),
    )


def _recorded(now: _Now) -> _Now:
    walk = now.walk
    better = (now.ledger.bare.size == 0) & totals.less(now.total, walk.best_total)
    old = walk.best, walk.best_total, walk.gained
    best, total, gained = when(better, lambda _: (now.ledger.chosen, now.total, walk.steps), old)
    return now._replace(walk=walk._replace(best=best, best_total=total, gained=gained))


def _least_loss(now: _Now, per_cost: Float[Array, " n"], newest: Array) -> Array:
    """Among a window of members at a random place, and those that were relieved last."""
    walk, ledger, size = now.walk, now.ledger, now.ledger.members.size
    first = pinned(_below(draws.mix(~walk.temper.seed + walk.clock.astype(jnp.uint32)), size))

    def judged(column: Array, best: _Choice, allowed: Array | bool = True) -> _Choice:
        stamp, loss = at(walk.stamps, column), at(ledger.scores, column) * at(per_cost, column)
        merit = jnp.where(allowed, jnp.where(stamp == newest, _BARRED, -loss), -jnp.inf)
        return _better(best, (merit, stamp, column))

    def in_window(k: Array, best: _Choice) -> _Choice:
        return judged(at(ledger.members.items, jnp.where(k < size, k, k - size)), best)

    def in_ring(k: Array, best: _Choice) -> _Choice:
        return judged(column := at(ledger.relieved, k), best, at(ledger.chosen, column))

    best = loop(first, first + jnp.minimum(size, walk.temper.window), in_window, _nothing())
    return loop(0, jnp.where(size > walk.temper.window, RELIEVED, 0), in_ring, best)[2]


def _best_in_row(
    core: Core, now: _Now, row: Array, per_cost: Float[Array, " n"], random: Array
) -> Array:
    """The column that gains most for its cost. In a short row, less the loss of its best drop."""
    walk, ledger = now.walk, now.ledger
    recent = pinned(walk.clock - walk.temper.tenure - (random & 3).astype(jnp.int32))
    short = pinned(at(core.row_starts, row + 1) - at(core.row_starts, row) <= SHORT_ROW)

    def judge(column: Array, best: _Choice) -> _Choice:
        stamp = at(walk.stamps, column)

        def relieve(i: Array, least: Array) -> Array:
            """What a member would lose without this row. It may share more, and lose less."""
            member = at(ledger.holders, i)
            loss = (at(ledger.scores, member) - at(ledger.weights, i)) * at(per_cost, member)
            return jnp.where((at(ledger.counts, i) == 1) & (loss < least), loss, least)

        looks = short & (stamp < recent)
        least = core.instance.reduce_rows(column, relieve, jnp.float32(_NO_DROP), looks)
        gain = pinned(at(ledger.scores, column) * at(per_cost, column))
        merit = jnp.where(stamp >= recent, _BARRED, gain - jnp.where(least < _NO_DROP, least, 0))
        return _better(best, (merit, stamp, column))

    return core.fold_columns(row, judge, _nothing())[2]


def _better(old: _Choice, new: _Choice) -> _Choice:
    """The higher merit; among equals, the column that flipped longest ago."""
    wins = pinned((new[0] > old[0]) | ((new[0] == old[0]) & (new[1] < old[1])))
    merit, stamp, column = (jnp.where(wins, a, b) for a, b in zip(new, old, strict=True))
    return merit, stamp, column


def _nothing() -> _Choice:
    return jnp.float32(-jnp.inf), jnp.int32(0), jnp.int32(0)


def _below(random: UInt32[Array, ""], bound: Array) -> Int[Array, ""]:
    return lax.rem(random, bound.astype(jnp.uint32)).astype(jnp.int32)
