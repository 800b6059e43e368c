"""Row-weighting local search, after Gao, Yao, Weise and Li (2015).

A lane holds a set of columns just cheaper than its best cover, and swaps columns in and out.
Rows that stay uncovered gain weight, until covering them pays. The bookkeeping comes in two
forms, `SparseLedger` and `ArrayLedger`, that make the same moves.
"""

from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int, UInt32

from jaxbaoa.kernels import draws, totals
from jaxbaoa.kernels.cpu.ledger import SparseLedger
from jaxbaoa.kernels.gpu.ledger import ArrayLedger
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.xla import at, by_kernel, loop, native, pinned, put


class Lane(NamedTuple):
    """Where a search starts, and its temper."""

    cover: Bool[Array, " n"]
    weights: Int[Array, " m"]
    tenure: Int[Array, ""]  # a dropped column stays out for this many flips, and up to 3 more
    steps: Int[Array, ""]
    seed: UInt32[Array, ""]


class _Walk(NamedTuple):
    ledger: SparseLedger | ArrayLedger
    total: Int[Array, " 2"]
    clock: Int[Array, ""]  # counts flips
    stamps: Int[Array, " n"]  # when each column last flipped; no two are equal
    best: Bool[Array, " n"]
    best_total: Int[Array, " 2"]


def improve(instance: Instance, lane: Lane, kernel: str) -> Bool[Array, " n"]:
    """The cheapest cover that the lane meets, its first included."""
    total = totals.total(instance, lane.cover)
    arrays = (instance, lane, total)
    return by_kernel(kernel, _on_cpu, partial(_search, form=ArrayLedger), arrays)


def _search(
    arrays: tuple[Instance, Lane, Array], form: type[SparseLedger] | type[ArrayLedger]
) -> Array:
    instance, lane, total = arrays
    costs = pinned(jnp.maximum(totals.in_units(instance, instance.prices), 1e-3))
    graph: Any = form.graph(instance)  # whatever this form keeps of the matrix

    def flip(walk: _Walk, column: Array, joins: bool) -> _Walk:
        price = at(instance.prices, column)
        return walk._replace(
            ledger=walk.ledger.flip(graph, column, joins),
            total=totals.carry(instance, walk.total + price if joins else walk.total - price),
            clock=walk.clock + 1,
            stamps=put(walk.stamps, column, walk.clock),
        )

    def record(walk: _Walk) -> _Walk:
        better = walk.ledger.is_cover() & totals.less(walk.total, walk.best_total)
        best = loop(0, better, lambda *_: walk.ledger.chosen, walk.best)
        return walk._replace(best=best, best_total=jnp.where(better, walk.total, walk.best_total))

    def step(k: Array, walk: _Walk) -> _Walk:
        newest = walk.clock - 1
        random = draws.mix(lane.seed + k.astype(jnp.uint32))

        def drop(walk: _Walk) -> _Walk:
            def merit(score: Array, cost: Array, stamp: Array) -> Array:
                return jnp.where(stamp == newest, -1e38, -score / cost)

            column = walk.ledger.best_member(graph, merit, costs, walk.stamps)
            return record(flip(walk, column, joins=False))

        walk = lax.while_loop(
            lambda w: ~totals.less(w.total, w.best_total) & w.best_total.any(), drop, walk
        )
        ledger, row = walk.ledger.stress(graph, random)
        recent = walk.clock - lane.tenure - (random & 3).astype(jnp.int32)

        def merit(score: Array, cost: Array, stamp: Array) -> Array:
            return jnp.where(stamp >= recent, -1e38, score / cost)

        column = ledger.best_in_row(graph, row, merit, costs, walk.stamps)
        return record(flip(walk._replace(ledger=ledger), column, joins=True))

    n = len(lane.cover)
    shuffled = (jnp.arange(n, dtype=jnp.uint32) * (draws.mix(lane.seed) | 1) + lane.seed) % 2**24
    stamps = -1000 - shuffled.astype(jnp.int32)
    start = _Walk(
        form.open(graph, lane.cover, lane.weights), total, jnp.int32(0), stamps, lane.cover, total
    )
    return loop(0, jnp.where(total.any(), lane.steps, 0), step, start).best


_on_cpu = native(partial(_search, form=SparseLedger))
