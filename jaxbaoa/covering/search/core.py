"""A *core*: a small instance made of the most promising columns."""

from dataclasses import replace
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxbaoa.covering.backends.base import Backend, stepwise
from jaxbaoa.covering.instance import Instance
from jaxbaoa.xla import Arrays, add_at, at, loop, materialize, put, when

MOST_FOR_A_ROW = 32
_COLUMNS_PER_ROW = 12


class Core(NamedTuple):
    instance: Instance  # with its matrix by rows too
    columns: Int[Array, " N"]  # each core column's index in the whole instance; n for padding

    def from_whole(self, values: Array) -> Array:
        """From a value for each column of the whole instance, pick those of the core."""
        return values.at[self.columns].get(mode="fill", fill_value=0)

    def to_whole(self, values: Array, n: int) -> Array:
        """Reverse `from_whole`, for n columns. Those that are not in the core get 0."""
        return jnp.zeros(n, values.dtype).at[self.columns].set(values, mode="drop")


def capacity(shape: tuple[int, int], whole: bool) -> int:
    """Return how many columns a core has room for, on an instance of this shape.

    That is always enough for each row's cheapest.
    """
    m, n = shape
    return n if whole else min(n, _COLUMNS_PER_ROW * m)


@stepwise
def promising(
    instance: Instance, reduced: Float[Array, " n"], rows: Bool[Array, " m"], k: Int[Array, ""]
) -> Bool[Array, " n"]:
    """Return the k columns of least reduced cost in each of `rows`, and any that tie with them.

    A column whose reduced cost is infinite is skipped, which saves its time.
    """
    m, n = instance.shape
    k = jnp.clip(k, 1, MOST_FOR_A_ROW)

    def enter(j: Array, least: Array) -> Array:
        value = at(reduced, j)

        def insert(i: Array, least: Array) -> Array:
            """Insert into row i's k least values. They descend, so the first is the one to beat."""

            def sink(carry: tuple[Array, Array]) -> tuple[Array, Array]:
                index, least = carry
                below = jnp.where(index + 1 < (i + 1) * k, at(least, index + 1), -jnp.inf)
                return index + 1, put(least, index, materialize(jnp.maximum(below, value)))

            def beats(carry: tuple[Array, Array]) -> Array:
                return (carry[0] < (i + 1) * k) & (value < at(carry[1], carry[0]))

            return lax.while_loop(beats, sink, (i * k, least))[1]

        return instance.fold_rows(j, insert, least, value < jnp.inf)

    least = loop(0, instance.column_count, enter, jnp.full(m * MOST_FOR_A_ROW, jnp.inf, "float32"))

    def select(j: Array, wanted: Array) -> Array:
        def among(i: Array, found: Array) -> Array:
            return found | (at(rows, i) & (at(reduced, j) <= at(least, i * k)))

        return put(
            wanted, j, instance.reduce_rows(j, among, jnp.bool_(False), at(reduced, j) < jnp.inf)
        )

    return loop(0, instance.column_count, select, jnp.zeros(n, bool))


def restrict(
    instance: Instance,
    needed: Bool[Array, " n"],
    wanted: Bool[Array, " n"],
    size: int,
    backend: Backend,
) -> Core:
    """Make a core of up to `size` columns: each row's cheapest, the `needed`, the `wanted`.

    The cheapest columns keep the core feasible, and keep the whole instance's offers valid for it.
    """
    n = instance.shape[1]
    priorities = jnp.where(needed, 1, jnp.where(wanted, 2, 3)).astype(jnp.int8)
    cheapest = jnp.where(instance.real_rows, instance.cheapest, n)
    priorities = priorities.at[cheapest].set(0, mode="drop")
    instance = replace(instance, tables=None)
    columns, index_of, own = _copy_columns(instance, priorities, size=size, backend=backend)
    small = replace(
        instance,
        cost_limbs=instance.cost_limbs.at[columns].get(mode="fill", fill_value=0),
        initial=instance.initial.at[columns].get(mode="fill", fill_value=False),
        cheapest=index_of[instance.cheapest] * instance.real_rows,
        **own,
    )
    return Core(small, columns)


@stepwise
def _copy_columns(instance: Instance, priorities: Array, *, size: int) -> tuple[Array, Array, dict]:
    """Copy up to `size` columns, in the order of their priorities 0, 1 and 2.

    Returns their indices in the whole instance, each whole column's index in the core, and the
    fields of the core's `Instance`.
    """
    (m, n), blank = instance.shape, jnp.zeros_like(instance.rows)

    def admit(step: Array, carry: Arrays) -> Arrays:
        priority, j = lax.div(step, instance.column_count), lax.rem(step, instance.column_count)

        def append_column(carry: Arrays) -> Arrays:
            count, columns, index_of = carry
            return count + 1, put(columns, count, j), put(index_of, j, count)

        return when((at(priorities, j) == priority) & (carry[0] < size), append_column, carry)

    no_columns = jnp.int32(0), jnp.full(size, n, jnp.int32), jnp.full(n, size, jnp.int32)
    count, columns, index_of = loop(0, 3 * instance.column_count, admit, no_columns)

    def copy(k: Array, carry: Arrays) -> Arrays:
        def append(i: Array, lists: Arrays) -> Arrays:
            end, rows, owners, lengths = lists
            return end + 1, put(rows, end, i), put(owners, end, k), add_at(lengths, i, 1)

        lists = instance.fold_rows(at(columns, k), append, carry[1:], k < count)
        return put(carry[0], k + 1, lists[0]), *lists

    empty = jnp.zeros(size + 1, jnp.int32), jnp.int32(0), blank + m - 1, blank + size
    starts, entries, rows, owners, ends = loop(0, size, copy, (*empty, jnp.zeros(m + 1, jnp.int32)))
    ends = loop(1, m + 1, lambda i, ends: add_at(ends, i, materialize(at(ends, i - 1))), ends)

    def sort_by_row(entry: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        index = materialize(at(carry[0], at(rows, entry)) - 1)
        return put(carry[0], at(rows, entry), index), put(carry[1], index, at(owners, entry))

    def rank_by_cost(k: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        index = at(index_of, at(instance.costliest_first, k))
        return when(index < size, lambda c: (c[0] + 1, put(c[1], c[0], index)), carry)

    def keep_offer(k: Array, carry: Arrays) -> Arrays:
        index, gain = at(index_of, at(instance.offer_columns, k)), at(instance.offer_gains, k)
        return when(
            index < size, lambda c: (c[0] + 1, put(c[1], c[0], index), put(c[2], c[0], gain)), carry
        )

    in_order = jnp.int32(0), jnp.arange(size, dtype=jnp.int32)
    no_offers = jnp.int32(0), blank, jnp.zeros_like(instance.offer_gains)
    offers = loop(0, instance.offer_count, keep_offer, no_offers)
    own = {"column_count": count, "starts": starts, "rows": rows, "owners": owners}
    own["costliest_first"] = loop(0, instance.column_count, rank_by_cost, in_order)[1]
    own |= zip(("offer_count", "offer_columns", "offer_gains"), offers, strict=True)
    own["row_starts"], own["row_columns"] = loop(0, entries, sort_by_row, (ends, blank))
    return columns, index_of, own
