"""The local search's bookkeeping for a CPU: a flip touches only the scores that it changes."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int

from jaxbaoa.kernels import draws
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.xla import at, loop, pinned, put

Merit = Callable[[Array, Array, Array], Array]  # of a column's score, cost and stamp


class Graph(NamedTuple):
    """The instance, and its matrix by rows."""

    instance: Instance
    starts: Int[Array, " m+1"]
    columns: Int[Array, " entries"]

    def credit(self, scores: Array, row: Array, amount: Array, when: Array) -> Array:
        """Add `amount` to the scores of a row's columns, if `when` holds."""

        def add(entry: Array, scores: Array) -> Array:
            return _bump(scores, at(self.columns, entry), amount)

        return loop(at(self.starts, row), at(self.starts, row + when), add, scores)


class SparseLedger(NamedTuple):
    chosen: Bool[Array, " n"]
    weights: Int[Array, " m"]
    counts: Int[Array, " m"]  # of chosen columns
    holders: Int[Array, " m"]  # the XOR of those columns, which is the column if there is one
    scores: Int[Array, " n"]  # the weight that a column would gain if added, or lose if dropped
    members: Int[Array, " n"]  # the chosen columns, in no order
    places: Int[Array, " n"]  # of each chosen column in `members`
    size: Int[Array, ""]
    bare: Int[Array, " m"]  # the uncovered rows, in no order
    bare_count: Int[Array, ""]

    @staticmethod
    def graph(instance: Instance) -> Graph:
        """Transpose by a counting sort."""
        m, entries = instance.shape[0], at(instance.starts, instance.column_count)
        ends = loop(
            0,
            entries,
            lambda e, ends: _bump(ends, at(instance.rows, e), 1),
            jnp.zeros(m + 1, jnp.int32),
        )
        ends = loop(1, m + 1, lambda i, ends: _bump(ends, i, pinned(at(ends, i - 1))), ends)

        def deal(entry: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            ends, columns = carry
            row = at(instance.rows, entry)
            place = pinned(at(ends, row) - 1)
            return put(ends, row, place), put(columns, place, at(instance.owners, entry))

        return Graph(instance, *loop(0, entries, deal, (ends, jnp.zeros_like(instance.rows))))

    @classmethod
    def open(cls, graph: Graph, cover: Array, weights: Array) -> "SparseLedger":
        instance, (m, n) = graph.instance, graph.instance.shape
        by_row, by_column = jnp.zeros(m, jnp.int32), jnp.zeros(n, jnp.int32)
        scores = loop(
            0,
            instance.row_count,
            lambda i, s: graph.credit(s, i, at(weights, i), jnp.bool_(True)),
            by_column,
        )
        empty = cls(
            jnp.zeros(n, bool),
            weights,
            by_row,
            by_row,
            scores,
            by_column,
            by_column,
            jnp.int32(0),
            by_row,
            jnp.int32(0),
        )

        def enter(j: Array, ledger: SparseLedger) -> SparseLedger:
            return loop(
                0, at(cover, j), lambda _, ledger: ledger.flip(graph, j, joins=True), ledger
            )

        return loop(0, instance.column_count, enter, empty)

    def is_cover(self) -> Bool[Array, ""]:
        return self.bare_count == 0

    def flip(self, graph: Graph, column: Array, joins: bool) -> "SparseLedger":
        sign = 1 if joins else -1
        own = pinned(at(self.scores, column))  # what it gains on joining, it would lose on leaving

        def update(row: Array, now: SparseLedger) -> SparseLedger:
            others, holders = pinned((at(now.counts, row) - (not joins), at(now.holders, row)))
            weight, alone = at(now.weights, row), others == 0
            partner = holders if joins else holders ^ column
            scores = _bump(now.scores, partner, jnp.where(others == 1, -sign * weight, 0))
            now = now._replace(
                counts=put(now.counts, row, others + joins),
                holders=put(now.holders, row, holders ^ column),
                scores=graph.credit(scores, row, -sign * weight, alone),
            )
            if joins:
                return now
            return now._replace(
                bare=put(now.bare, now.bare_count, row), bare_count=now.bare_count + alone
            )

        new = graph.instance.fold_rows(column, update, self)
        new = new._replace(
            chosen=put(new.chosen, column, joins),
            scores=put(new.scores, column, own),
            size=new.size + sign,
        )
        if joins:
            return new._seat(column, new.size - 1)._forget_covered()
        return new._seat(*pinned((at(new.members, new.size), at(new.places, column))))

    def stress(self, graph: Graph, random: Array) -> tuple["SparseLedger", Array]:
        """Raise the weight of every uncovered row, and draw one of them."""

        def weigh(k: Array, carry: tuple[Array, ...]) -> tuple[Array, ...]:
            weights, scores, drawn, ticket = carry
            row = at(self.bare, k)
            mine = draws.mix(random + row.astype(jnp.uint32))
            scores = graph.credit(scores, row, jnp.int32(1), jnp.bool_(True))
            return (
                _bump(weights, row, 1),
                scores,
                jnp.where(mine >= ticket, row, drawn),
                jnp.maximum(mine, ticket),
            )

        start: tuple[Array, ...] = (self.weights, self.scores, jnp.int32(0), jnp.uint32(0))
        weights, scores, drawn, _ = loop(0, self.bare_count, weigh, start)
        return self._replace(weights=weights, scores=scores), drawn

    def best_member(self, graph: Graph, merit: Merit, costs: Array, stamps: Array) -> Array:
        return self._best(self.members, jnp.int32(0), self.size, merit, costs, stamps)

    def best_in_row(
        self, graph: Graph, row: Array, merit: Merit, costs: Array, stamps: Array
    ) -> Array:
        return self._best(
            graph.columns, at(graph.starts, row), at(graph.starts, row + 1), merit, costs, stamps
        )

    def _best(
        self, columns: Array, start: Array, stop: Array, merit: Merit, costs: Array, stamps: Array
    ) -> Array:
        """The column of the highest merit; among equals, the one that flipped longest ago."""

        def compare(k: Array, best: tuple[Array, ...]) -> tuple[Array, ...]:
            column = at(columns, k)
            stamp = at(stamps, column)
            value = merit(at(self.scores, column), at(costs, column), stamp)
            wins = pinned((value > best[0]) | ((value == best[0]) & (stamp < best[1])))
            return tuple(
                jnp.where(wins, new, old)
                for new, old in zip((value, stamp, column), best, strict=True)
            )

        nothing: tuple[Array, ...] = (jnp.float32(-jnp.inf), jnp.int32(0), jnp.int32(0))
        return loop(start, stop, compare, nothing)[2]

    def _seat(self, column: Array, place: Array) -> "SparseLedger":
        return self._replace(
            members=put(self.members, place, column), places=put(self.places, column, place)
        )

    def _forget_covered(self) -> "SparseLedger":
        def keep(k: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            bare, count = carry
            row = pinned(at(bare, k))
            return put(bare, count, row), count + (at(self.counts, row) == 0)

        bare, count = loop(0, self.bare_count, keep, (self.bare, jnp.int32(0)))
        return self._replace(bare=bare, bare_count=count)


def _bump(array: Array, index: Array, amount: Array | int) -> Array:
    return put(array, index, at(array, index) + amount)
