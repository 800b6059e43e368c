"""The local search's scores, kept up to date: a flip touches only those that it changes."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int

from jaxbaoa.covering.incidence import CostedIncidence
from jaxbaoa.xla import Arrays, add_at, at, loop, materialize, put, when

RING_SIZE = 32


class IndexSet(NamedTuple):
    """A set of numbers below k, which adds, removes and picks one at random in constant time."""

    items: Int[Array, " k"]  # the first `size` are in the set, in no order
    indices: Int[Array, " k"]  # where in `items` each number stands
    size: Int[Array, ""]

    @classmethod
    def full(cls, k: int, size: Array) -> "IndexSet":
        """Return the numbers below `size`."""
        return cls(jnp.arange(k, dtype=jnp.int32), jnp.arange(k, dtype=jnp.int32), size)

    def adding(self, item: Array) -> "IndexSet":
        return self._placing(item, self.size, self.size + 1)

    def removing(self, item: Array) -> "IndexSet":
        last, index = materialize((at(self.items, self.size - 1), at(self.indices, item)))
        return self._placing(last, index, self.size - 1)

    def _placing(self, item: Array, index: Array, size: Array) -> "IndexSet":
        return IndexSet(put(self.items, index, item), put(self.indices, item, index), size)


class Scores(NamedTuple):
    """A set of chosen columns, the rows' weights, and what flipping each column would do."""

    chosen: Bool[Array, " n"]
    weights: Int[Array, " m"]
    counts: Int[Array, " m"]  # how many chosen columns cover each row
    chosen_xor: Int[Array, " m"]  # the XOR of their indices: the column, if there is only one
    values: Int[Array, " n"]  # the weight that a column covers if added, or uncovers if dropped
    chosen_set: IndexSet  # the chosen columns again
    uncovered: IndexSet  # rows
    flipped_rows: Int[Array, " m"]  # scratch space for `flip`
    cheapened: Int[Array, " RING_SIZE"]  # the last chosen columns whose score fell, as a ring
    cheapened_count: Int[Array, ""]

    @classmethod
    def of(cls, core: CostedIncidence, chosen: Array, weights: Array) -> "Scores":
        (m, n), zero = core.shape, jnp.int32(0)

        def weigh_column(j: Array, values: Array) -> Array:
            return put(values, j, core.fold_rows(j, lambda i, s: s + at(weights, i), zero))

        def enter(j: Array, state: Scores) -> Scores:
            return when(at(chosen, j), lambda state: state.flip(core, j, adds=True), state)

        empty = cls(
            chosen=jnp.zeros(n, bool),
            weights=weights,
            counts=jnp.zeros(m, jnp.int32),
            chosen_xor=jnp.zeros(m, jnp.int32),
            values=loop(0, core.column_count, weigh_column, jnp.zeros(n, jnp.int32)),
            chosen_set=IndexSet.full(n, zero),
            uncovered=IndexSet.full(m, core.row_count),
            flipped_rows=jnp.zeros(m, jnp.int32),
            cheapened=jnp.zeros(RING_SIZE, jnp.int32),
            cheapened_count=zero,
        )
        return loop(0, core.column_count, enter, empty)

    def flip(self, core: CostedIncidence, column: Array, adds: bool) -> "Scores":
        """Add or drop a column, and update the scores.

        A first loop visits the column's rows, and lists those that become covered or uncovered. A
        second one updates the columns of those rows. Two loops are quicker than one, since a loop
        stores all that it carries at each step.
        """
        sign = 1 if adds else -1

        def visit(row: Array, carry: Arrays) -> Arrays:
            counts, chosen_xor, values, flipped_rows, found, *ring = carry
            others, before = materialize((at(counts, row) - (not adds), at(chosen_xor, row)))
            partner = jnp.where(others == 1, before if adds else before ^ column, column)
            change = jnp.where(others == 1, -sign * at(self.weights, row), 0)
            if adds:
                ring = [put(ring[0], ring[1] & (RING_SIZE - 1), partner), ring[1] + (others == 1)]
            counts = put(counts, row, others + adds)
            chosen_xor = put(chosen_xor, row, before ^ column)
            lists = put(flipped_rows, found, row), found + (others == 0)
            return counts, chosen_xor, add_at(values, partner, change), *lists, *ring

        start = self.counts, self.chosen_xor, self.values, self.flipped_rows, jnp.int32(0)
        counts, chosen_xor, values, flipped_rows, found, *ring = core.fold_rows(
            column, visit, start + ((self.cheapened, self.cheapened_count) if adds else ())
        )

        def toggle_row(k: Array, carry: tuple[Array, IndexSet]) -> tuple[Array, IndexSet]:
            row = at(flipped_rows, k)
            change = materialize(-sign * at(self.weights, row))

            def credit(j: Array, values: Array) -> Array:
                """The flipped column's score stays: what it covers now, a drop would uncover."""
                return add_at(values, j, jnp.where(j == column, 0, change))

            values = core.fold_columns(row, credit, carry[0])
            return values, carry[1].removing(row) if adds else carry[1].adding(row)

        values, uncovered = loop(0, found, toggle_row, (values, self.uncovered))
        chosen_set = self.chosen_set.adding(column) if adds else self.chosen_set.removing(column)
        chosen = put(self.chosen, column, adds)
        ring = ring or [self.cheapened, self.cheapened_count]
        return Scores(
            chosen,
            self.weights,
            counts,
            chosen_xor,
            values,
            chosen_set,
            uncovered,
            flipped_rows,
            *ring,
        )

    def raise_weights(self, core: CostedIncidence, first: Array, last: Array) -> "Scores":
        """Add 1 to the weights of the rows in `uncovered.items[first:last]`."""

        def weigh(k: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            row = at(self.uncovered.items, k)
            values = core.fold_columns(row, lambda j, values: add_at(values, j, 1), carry[1])
            return add_at(carry[0], row, 1), values

        weights, values = loop(first, last, weigh, (self.weights, self.values))
        return self._replace(weights=weights, values=values)
