"""The swap search's chosen columns, with what each row lacks and what dropping each would lose.

A row has a *penalty*, which is the worth of the column that completes its demand. Each column
before that one is worth a fixed part of it. A *member* is a chosen column.

To judge a new column quickly, each row names the *account* that its penalty would go to. With n
padded columns, those are:

    0 to n - 1     the row's only member, which the new column would relieve of the row
    n + COMPLETED  the new column completes the row's demand
    n + HELPED     it leaves the row short
    n + SPARE      it changes nothing
    n + SHARED + i it changes the losses of all members of row i
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxbaoa.covering.search.scores import IndexSet
from jaxbaoa.xla import Arrays, add_at, at, loop, materialize, put, when

T = TypeVar("T")

COMPLETED, HELPED, SPARE, SHARED = range(4)


class Layout(NamedTuple):
    """Some columns of a problem as padded arrays, with whole numbers for costs and weights."""

    row_count: Int[Array, ""]
    column_count: Int[Array, ""]
    starts: Int[Array, " n+1"]  # column j has rows[starts[j]:starts[j + 1]]
    rows: Int[Array, " entries"]
    row_starts: Int[Array, " m+1"]  # and likewise by rows
    row_columns: Int[Array, " entries"]
    demands: Int[Array, " m"]
    costs: Int[Array, " n"]  # each is at least 1
    weights: Int[Array, " m"]
    part: Float[Array, ""]  # of its penalty, for a column that leaves a row short

    def fold_rows(self, column: Array, body: Callable[[Array, T], T], carry: T) -> T:
        """Pass `carry` through `body(row, carry)` for each row of a column."""
        start, stop = at(self.starts, column), at(self.starts, column + 1)
        return loop(start, stop, lambda entry, carry: body(at(self.rows, entry), carry), carry)

    def worth(self, lacking: Array) -> Array:
        """The part of its penalty that a row gives for a column, while it lacks this many."""
        return jnp.where(lacking > 1, self.part, (lacking == 1).astype(jnp.float32))

    def account(self, row: Array, lacking: Array, demand: Array, first_member: Array) -> Array:
        """That of a row, while it lacks this many."""
        n, is_even = len(self.costs), (demand == 1) | (self.part == 1)
        kind = jnp.where(lacking > 1, HELPED, jnp.where(lacking < 0, SPARE, SHARED + row))
        kind = jnp.where((lacking == 1) & is_even, COMPLETED, kind)
        return jnp.where((lacking == 0) & (demand == 1), first_member, n + kind)


class Tally(NamedTuple):
    chosen: Bool[Array, " n"]
    penalties: Float[Array, " m"]
    lacking: Int[Array, " m"]  # the demand less the members, which may be negative
    row_members: Int[Array, " entries"]  # each row's members, from its place in `row_starts`
    accounts: Int[Array, " m"]
    losses: Float[Array, " n"]  # for each member, the worth that dropping it would lose
    members: IndexSet
    short: IndexSet  # the rows that lack a column
    cost: Int[Array, ""]
    missed: Int[Array, ""]  # the weight of the short rows
    listed: Int[Array, " m"]  # scratch space for some rows

    @classmethod
    def of(cls, layout: Layout, chosen: Array, penalties: Array) -> "Tally":
        m, n, zero = len(penalties), len(chosen), jnp.int32(0)
        rows = jnp.arange(m, dtype=jnp.int32)

        def enter(j: Array, tally: Tally) -> Tally:
            return when(at(chosen, j), lambda tally: tally.flip(layout, j, adds=True)[0], tally)

        empty = cls(
            chosen=jnp.zeros(n, bool),
            penalties=penalties,
            lacking=layout.demands,
            row_members=jnp.zeros_like(layout.row_columns),
            accounts=layout.account(rows, layout.demands, layout.demands, zero),
            losses=jnp.zeros(n, jnp.float32),
            members=IndexSet.full(n, zero),
            short=IndexSet.full(m, layout.row_count),
            cost=zero,
            missed=loop(0, layout.row_count, lambda i, sum: sum + at(layout.weights, i), zero),
            listed=jnp.zeros(m, jnp.int32),
        )
        return loop(0, layout.column_count, enter, empty)

    def fold_members(
        self, layout: Layout, row: Array, body: Callable[[Array, T], T], carry: T, when: Array
    ) -> T:
        """Pass `carry` through `body(member, carry)` for each member of a row, if `when` holds."""
        start = at(layout.row_starts, row)
        count = jnp.where(when, at(layout.demands, row) - at(self.lacking, row), 0)
        return loop(start, start + count, lambda e, x: body(at(self.row_members, e), x), carry)

    def flip(self, layout: Layout, column: Array, adds: bool) -> tuple["Tally", Array]:
        """Add or drop a column. Also returns the worth that this gains or loses."""
        sign = 1 if adds else -1

        def visit(row: Array, carry: Arrays) -> Arrays:
            lacking, row_members, accounts, losses, listed, found, own = carry
            without = materialize(at(lacking, row) + (not adds))  # what it lacks without `column`
            start, penalty = at(layout.row_starts, row), at(self.penalties, row)
            demand = at(layout.demands, row)
            end = materialize(start + demand - without)  # of its other members
            if adds:
                row_members = put(row_members, end, column)
            else:
                row_members = _without(row_members, start, end, column)
            change = sign * penalty * (layout.worth(without) - layout.worth(without + 1))
            losses = loop(
                start,
                jnp.where(change != 0, end, start),
                lambda e, losses: add_at(losses, at(row_members, e), change),
                losses,
            )
            toggled = put(listed, found, row), found + (without == 1)
            own += penalty * layout.worth(without)
            account = layout.account(row, without - adds, demand, at(row_members, start))
            rows = put(lacking, row, without - adds), row_members, put(accounts, row, account)
            return *rows, losses, *toggled, own

        start = self.lacking, self.row_members, self.accounts, self.losses, self.listed
        lacking, row_members, accounts, losses, listed, found, own = layout.fold_rows(
            column, visit, (*start, jnp.int32(0), jnp.float32(0))
        )

        def toggle(k: Array, carry: tuple[IndexSet, Array]) -> tuple[IndexSet, Array]:
            row, (short, missed) = at(listed, k), carry
            short = short.removing(row) if adds else short.adding(row)
            return short, missed - sign * at(layout.weights, row)

        short, missed = loop(0, found, toggle, (self.short, self.missed))
        flipped = Tally(
            chosen=put(self.chosen, column, adds),
            penalties=self.penalties,
            lacking=lacking,
            row_members=row_members,
            accounts=accounts,
            losses=put(losses, column, own),
            members=self.members.adding(column) if adds else self.members.removing(column),
            short=short,
            cost=self.cost + sign * at(layout.costs, column),
            missed=missed,
            listed=listed,
        )
        return flipped, own


def _without(columns: Array, start: Array, last: Array, column: Array) -> Array:
    """`columns` with the one at `last` in the place of `column`, which is at `start` or later."""
    place = lax.while_loop(lambda e: at(columns, e) != column, lambda e: e + 1, start)
    return put(columns, place, materialize(at(columns, last)))
