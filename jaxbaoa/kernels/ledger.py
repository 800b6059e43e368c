"""The local search's bookkeeping: a flip touches only the scores that it changes."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int

from jaxbaoa.kernels.core import Core
from jaxbaoa.kernels.xla import Arrays, at, bump, loop, pinned, put, when

RELIEVED = 32


class Roster(NamedTuple):
    """Some of the numbers below k, in no order."""

    items: Int[Array, " k"]
    places: Int[Array, " k"]  # of each in `items`
    size: Int[Array, ""]

    @classmethod
    def full(cls, k: int, size: Array) -> "Roster":
        return cls(jnp.arange(k, dtype=jnp.int32), jnp.arange(k, dtype=jnp.int32), size)

    def adding(self, item: Array) -> "Roster":
        return self._seating(item, self.size, self.size + 1)

    def removing(self, item: Array) -> "Roster":
        last, place = pinned((at(self.items, self.size - 1), at(self.places, item)))
        return self._seating(last, place, self.size - 1)

    def _seating(self, item: Array, place: Array, size: Array) -> "Roster":
        return Roster(put(self.items, place, item), put(self.places, item, place), size)


class Ledger(NamedTuple):
    chosen: Bool[Array, " n"]
    weights: Int[Array, " m"]
    counts: Int[Array, " m"]  # of chosen columns
    holders: Int[Array, " m"]  # the XOR of those columns, which is the column if there is one
    scores: Int[Array, " n"]  # the weight that a column would gain if added, or lose if dropped
    members: Roster  # the chosen columns
    bare: Roster  # the uncovered rows
    alone: Int[Array, " m"]  # room for `flip`
    relieved: Int[Array, " RELIEVED"]  # a ring of the last members whose loss fell
    reliefs: Int[Array, ""]

    @classmethod
    def open(cls, core: Core, chosen: Array, weights: Array) -> "Ledger":
        instance, (m, n), zero = core.instance, core.instance.shape, jnp.int32(0)

        def gain(j: Array, scores: Array) -> Array:
            return put(scores, j, instance.fold_rows(j, lambda i, s: s + at(weights, i), zero))

        def enter(j: Array, ledger: Ledger) -> Ledger:
            return when(at(chosen, j), lambda ledger: ledger.flip(core, j, joins=True), ledger)

        empty = cls(
            chosen=jnp.zeros(n, bool),
            weights=weights,
            counts=jnp.zeros(m, jnp.int32),
            holders=jnp.zeros(m, jnp.int32),
            scores=loop(0, instance.column_count, gain, jnp.zeros(n, jnp.int32)),
            members=Roster.full(n, zero),
            bare=Roster.full(m, instance.row_count),
            alone=jnp.zeros(m, jnp.int32),
            relieved=jnp.zeros(RELIEVED, jnp.int32),
            reliefs=zero,
        )
        return loop(0, instance.column_count, enter, empty)

    def flip(self, core: Core, column: Array, joins: bool) -> "Ledger":
        """A loop pays for all that it carries, so rows that only this column covers wait."""
        sign = 1 if joins else -1

        def visit(row: Array, carry: Arrays) -> Arrays:
            counts, holders, scores, alone, found, *ring = carry
            others, before = pinned((at(counts, row) - (not joins), at(holders, row)))
            partner = jnp.where(others == 1, before if joins else before ^ column, column)
            change = jnp.where(others == 1, -sign * at(self.weights, row), 0)
            if joins:
                ring = [put(ring[0], ring[1] & (RELIEVED - 1), partner), ring[1] + (others == 1)]
            counts, holders = put(counts, row, others + joins), put(holders, row, before ^ column)
            lists = put(alone, found, row), found + (others == 0)
            return counts, holders, bump(scores, partner, change), *lists, *ring

        start = self.counts, self.holders, self.scores, self.alone, jnp.int32(0)
        counts, holders, scores, alone, found, *ring = core.instance.fold_rows(
            column, visit, start + (self.relieved, self.reliefs) * joins
        )

        def turn(k: Array, carry: tuple[Array, Roster]) -> tuple[Array, Roster]:
            row = at(alone, k)
            change = pinned(-sign * at(self.weights, row))

            def credit(j: Array, scores: Array) -> Array:
                """The column's own score stays: what it gains now, it would lose later."""
                return bump(scores, j, jnp.where(j == column, 0, change))

            scores = core.fold_columns(row, credit, carry[0])
            return scores, carry[1].removing(row) if joins else carry[1].adding(row)

        scores, bare = loop(0, found, turn, (scores, self.bare))
        members = self.members.adding(column) if joins else self.members.removing(column)
        chosen, ring = put(self.chosen, column, joins), ring or [self.relieved, self.reliefs]
        return Ledger(chosen, self.weights, counts, holders, scores, members, bare, alone, *ring)

    def stress(self, core: Core, first: Array, last: Array) -> "Ledger":
        """Raise the weights of the uncovered rows at these places of their roster."""

        def weigh(k: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            row = at(self.bare.items, k)
            scores = core.fold_columns(row, lambda j, scores: bump(scores, j, 1), carry[1])
            return bump(carry[0], row, 1), scores

        weights, scores = loop(first, last, weigh, (self.weights, self.scores))
        return self._replace(weights=weights, scores=scores)
