"""A swap search under a cap on the cost: the budget, or just less than the best solution costs.

An *attempt* picks a random column of a random short row. It would add that column, and drop the
chosen columns, or *members*, that lose least worth for their cost, until the cap holds. It is
accepted if the worth that it gains, less a charge for any added cost, passes a threshold.

With a temperature, the threshold is random, as in simulated annealing. With increments, a refusal
raises its row's penalty, as in row weighting, and raised penalties slowly decay.

A row's *penalty* is the worth of the column that completes its demand. Each column before that one
is worth a fixed part of it. To judge a new column quickly, each row names the *account* that its
penalty would go to. With n padded columns, those are:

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
from jaxtyping import Array, Bool, Float, Int, UInt32

from jaxbaoa import draws
from jaxbaoa.covering.backends.base import Backend, stepwise
from jaxbaoa.covering.incidence import Incidence
from jaxbaoa.covering.search.scores import IndexSet
from jaxbaoa.xla import Arrays, add_at, at, loop, materialize, put, when

T = TypeVar("T")

COMPLETED, HELPED, SPARE, SHARED = range(4)

WINDOW = 512  # the most members among which the weakest is looked for
_NEVER = 1e30  # the loss of a drop that can't be made

_Drop = tuple[Float[Array, ""], Int[Array, ""]]  # a member's loss for its cost, and the member


class SwapProblem(NamedTuple):
    """Some columns of a problem, with whole numbers for costs and weights."""

    matrix: Incidence
    demands: Int[Array, " m"]
    costs: Int[Array, " n"]  # each is at least 1
    weights: Int[Array, " m"]
    part: Float[Array, ""]  # of its penalty, for a column that leaves a row short

    def worth(self, lacking: Array) -> Array:
        """Return the part of its penalty that a row gives, if it lacks so many columns."""
        return jnp.where(lacking > 1, self.part, (lacking == 1).astype(jnp.float32))

    def account(self, row: Array, lacking: Array, demand: Array, first_member: Array) -> Array:
        """Return the account of a row that lacks this many columns."""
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
    def of(cls, layout: SwapProblem, chosen: Array, penalties: Array) -> "Tally":
        m, n, zero = len(penalties), len(chosen), jnp.int32(0)
        rows = jnp.arange(m, dtype=jnp.int32)

        def enter(j: Array, tally: Tally) -> Tally:
            return when(at(chosen, j), lambda tally: tally.flip(layout, j, adds=True)[0], tally)

        empty = cls(
            chosen=jnp.zeros(n, bool),
            penalties=penalties,
            lacking=layout.demands,
            row_members=jnp.zeros_like(layout.matrix.row_columns),
            accounts=layout.account(rows, layout.demands, layout.demands, zero),
            losses=jnp.zeros(n, jnp.float32),
            members=IndexSet.full(n, zero),
            short=IndexSet.full(m, layout.matrix.row_count),
            cost=zero,
            missed=loop(
                0, layout.matrix.row_count, lambda i, sum: sum + at(layout.weights, i), zero
            ),
            listed=jnp.zeros(m, jnp.int32),
        )
        return loop(0, layout.matrix.column_count, enter, empty)

    def fold_members(
        self, layout: SwapProblem, row: Array, body: Callable[[Array, T], T], carry: T, when: Array
    ) -> T:
        """Pass `carry` through `body(member, carry)` for each member of a row, if `when` holds."""
        start = at(layout.matrix.row_starts, row)
        count = jnp.where(when, at(layout.demands, row) - at(self.lacking, row), 0)
        return loop(start, start + count, lambda e, x: body(at(self.row_members, e), x), carry)

    def flip(self, layout: SwapProblem, column: Array, adds: bool) -> tuple["Tally", Array]:
        """Add or drop a column. Also returns the worth that this gains or loses."""
        sign = 1 if adds else -1

        def visit(row: Array, carry: Arrays) -> Arrays:
            lacking, row_members, accounts, losses, listed, found, own = carry
            without = materialize(at(lacking, row) + (not adds))  # what it lacks without `column`
            start, penalty = at(layout.matrix.row_starts, row), at(self.penalties, row)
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
        lacking, row_members, accounts, losses, listed, found, own = layout.matrix.fold_rows(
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
    """Put the column at `last` in the place of `column`, which is at `start` or later."""
    place = lax.while_loop(lambda e: at(columns, e) != column, lambda e: e + 1, start)
    return put(columns, place, materialize(at(columns, last)))


class SwapSettings(NamedTuple):
    """The settings of one call. Temperature, charge and increments are in the penalties' unit."""

    seed: UInt32[Array, ""]
    attempts: Int[Array, ""]
    has_budget: Bool[Array, ""]
    charge: Float[Array, ""]  # for a unit of cost
    temperature: Float[Array, ""]  # at the first attempt
    cooling: Float[Array, ""]  # what it falls by at each attempt
    increments: Float[Array, " m"]
    base: Float[Array, " m"]  # the penalties that the raised ones fall back to
    decay: Float[Array, ""]  # the part of its raise that one row loses at each increment


class Swaps(NamedTuple):
    """The state of a search.

    A solution is the new `best` if it costs at most `cap`, and misses at most `most_missed`. Then
    the one of these two that is the objective is lowered to just below it.
    """

    chosen: Bool[Array, " n"]
    penalties: Float[Array, " m"]
    best: Bool[Array, " n"]
    cap: Int[Array, ""]
    most_missed: Int[Array, ""]
    next_to_decay: Int[Array, ""]  # a row


class _Carry(NamedTuple):
    swaps: Swaps  # without `chosen` and `penalties`, which `tally` holds meanwhile
    tally: Tally
    weakest: Int[Array, ""]  # the member of least loss for its cost, or -1 if that isn't known
    sums: Float[Array, " accounts"]  # scratch space for `judged`, all 0
    listed: Int[Array, " accounts"]  # scratch space for some accounts or columns


class _Attempt(NamedTuple):
    column: Int[Array, ""]
    first_drop: Int[Array, ""]
    threshold: Float[Array, ""]


def advance(
    layout: SwapProblem, swaps: Swaps, settings: SwapSettings, *, backend: Backend
) -> Swaps:
    """Make the attempts that the settings ask for. The chosen columns must be within the cap."""
    return _advance(
        (layout, settings, 1 / layout.costs.astype(jnp.float32)), swaps, backend=backend
    )


@stepwise
def _advance(given: tuple[SwapProblem, SwapSettings, Array], swaps: Swaps) -> Swaps:
    search, n = _Call(*given), len(swaps.chosen) + SHARED + len(swaps.penalties)
    lean = swaps._replace(chosen=None, penalties=None)  # type: ignore[arg-type]
    tally, none = Tally.of(search.layout, swaps.chosen, swaps.penalties), jnp.int32(-1)
    now = _Carry(lean, tally, none, jnp.zeros(n, jnp.float32), jnp.zeros(n, jnp.int32))
    now = loop(0, search.settings.attempts, search.step, now)
    return now.swaps._replace(chosen=now.tally.chosen, penalties=now.tally.penalties)


class _Call(NamedTuple):
    """What never changes during a call."""

    layout: SwapProblem
    settings: SwapSettings
    per_cost: Float[Array, " n"]

    def step(self, number: Array, now: _Carry) -> _Carry:
        layout, settings, short = self.layout, self.settings, now.tally.short
        first = settings.seed + 3 * number.astype(jnp.uint32)
        for_row, for_column, random = materialize([draws.mix(first + k) for k in range(3)])
        row = materialize(at(short.items, _below(for_row, short.size)))
        start, stop = at(layout.matrix.row_starts, row), at(layout.matrix.row_starts, row + 1)
        column = materialize(
            at(layout.matrix.row_columns, start + _below(for_column, stop - start))
        )
        temperature = settings.temperature - settings.cooling * number.astype(jnp.float32)
        threshold = materialize(temperature * jnp.log(1 - draws.unit(random)))

        def try_it(now: _Carry) -> _Carry:
            weakest = self.weakest(now.tally, now.weakest, column, random)
            now, first_drop, merit = self.judged(now._replace(weakest=weakest), column)
            attempt = _Attempt(column, first_drop, threshold)
            now, accepted = when(
                merit > threshold,
                lambda x: self.made(x[0], attempt, random),
                (now, jnp.bool_(False)),
            )
            increment = at(settings.increments, row)
            return when(
                ~accepted & (increment > 0), lambda now: self.incremented(now, row, increment), now
            )

        is_new = (short.size > 0) & (stop > start) & ~at(now.tally.chosen, column)
        return when(is_new & (at(layout.costs, column) <= now.swaps.cap), try_it, now)

    def judged(self, now: _Carry, column: Array) -> tuple[_Carry, Array, Array]:
        """Return the member to drop first for `column`, and the merit of the attempt.

        A member's loss falls by a *relief* where it shares rows with the column, and only such
        members are compared with the weakest. If one drop won't make room, the merit is an
        estimate, in which the others lose as little for their cost.
        """
        layout, tally, n = self.layout, now.tally, len(self.per_cost)

        def book_row(row: Array, book: list[Array]) -> list[Array]:
            return _booked(book, at(tally.accounts, row), at(tally.penalties, row))

        book = layout.matrix.reduce_rows(column, book_row, [now.sums, now.listed, jnp.int32(0)])

        def share_out(k: Array, carry: Arrays) -> Arrays:
            *book, gain = carry
            account = materialize(at(book[1], k))
            row, is_shared = jnp.maximum(account - n - SHARED, 0), account >= n + SHARED
            lacking, penalty = at(tally.lacking, row), at(tally.penalties, row)
            part = jnp.where(account == n + HELPED, layout.part, account == n + COMPLETED)
            part = jnp.where(is_shared, layout.worth(lacking), part)
            relief = penalty * (layout.worth(lacking + 1) - layout.worth(lacking))
            gain, relief = materialize((gain + part * at(book[0], account), relief))
            book = tally.fold_members(
                layout, row, lambda member, book: _booked(book, member, relief), book, is_shared
            )
            return *book, gain

        sums, listed, count, gain = loop(0, book[2], share_out, (*book, jnp.float32(0)))

        def relieved(sums: Array, member: Array) -> Array:
            return (at(tally.losses, member) - at(sums, member)) * at(self.per_cost, member)

        def compare(k: Array, carry: tuple[Array, _Drop]) -> tuple[Array, _Drop]:
            member, (sums, best) = at(listed, k), carry
            # Where reliefs have cancelled out, a member may be listed again, with its sum cleared.
            counts = (member < n) & (at(sums, member) != 0)
            loss, member = materialize((jnp.where(counts, relieved(sums, member), _NEVER), member))
            return put(sums, member, 0), _lesser(best, loss, member)

        weakest = materialize(relieved(sums, now.weakest)), now.weakest
        sums, (rate, member) = loop(0, count, compare, (sums, weakest))
        cost = at(layout.costs, column)
        over = tally.cost + cost - now.swaps.cap
        freed = jnp.where(over > 0, jnp.maximum(over, at(layout.costs, member)), 0)
        merit = gain - rate * freed - self.settings.charge * (cost - freed)
        return now._replace(sums=sums, listed=listed), member, materialize(merit)

    def made(self, now: _Carry, attempt: _Attempt, random: Array) -> tuple[_Carry, Array]:
        """Make an attempt's flips. Undo them if, after all, they don't pass its threshold."""
        layout, old, before = self.layout, now.swaps, now.tally.cost

        def drop(carry: Arrays) -> Arrays:
            now, count, merit = carry
            known = jnp.where(count > 0, -1, attempt.first_drop)
            member = self.weakest(now.tally, known, attempt.column, random)
            tally, loss = now.tally.flip(layout, member, adds=False)
            now = now._replace(tally=tally, listed=put(now.listed, count, member))
            return self.keeping_best(now), count + 1, merit - loss

        def is_over(carry: Arrays) -> Array:
            return carry[0].tally.cost > jnp.maximum(carry[0].swaps.cap, 0)

        tally, gain = now.tally.flip(layout, attempt.column, adds=True)
        now = self.keeping_best(now._replace(tally=tally, weakest=jnp.int32(-1)))
        now, count, merit = lax.while_loop(is_over, drop, (now, jnp.int32(0), gain))
        merit -= self.settings.charge * (now.tally.cost - before)
        is_best = (now.swaps.cap < old.cap) | (now.swaps.most_missed < old.most_missed)
        accepted = materialize((count < 2) | (merit > attempt.threshold) | is_best)

        def add_back(k: Array, tally: Tally) -> Tally:
            return tally.flip(layout, at(now.listed, k), adds=True)[0]

        def undo(tally: Tally) -> Tally:
            return loop(0, count, add_back, tally.flip(layout, attempt.column, adds=False)[0])

        return now._replace(tally=when(~accepted, undo, now.tally)), accepted

    def keeping_best(self, now: _Carry) -> _Carry:
        swaps, tally, has_budget = now.swaps, now.tally, self.settings.has_budget
        new = (
            tally.chosen,
            jnp.where(has_budget, swaps.cap, tally.cost - 1),
            jnp.where(has_budget, tally.missed - 1, swaps.most_missed),
        )
        is_better = (tally.cost <= swaps.cap) & (tally.missed <= swaps.most_missed)
        best, cap, most = when(is_better, lambda _: new, (swaps.best, swaps.cap, swaps.most_missed))
        return now._replace(swaps=swaps._replace(best=best, cap=cap, most_missed=most))

    def weakest(self, tally: Tally, known: Array, kept: Array, random: Array) -> Array:
        """Find the member of least loss for its cost in a random window, unless it is `known`.

        It is `kept` only if there is no other.
        """
        size = tally.members.size
        start = materialize(_below(draws.mix(random), size))

        def compare(k: Array, best: _Drop) -> _Drop:
            member = at(tally.members.items, jnp.where(k < size, k, k - size))
            loss = jnp.where(member == kept, _NEVER, self.loss_per_cost(tally.losses, member))
            return _lesser(best, materialize(loss), member)

        none = jnp.float32(_NEVER), jnp.where(known < 0, kept, known)
        return loop(start, start + jnp.minimum(size, WINDOW) * (known < 0), compare, none)[1]

    def incremented(self, now: _Carry, row: Array, increment: Array) -> _Carry:
        """Raise a row's penalty, and let the next row's fall back a little."""
        decaying, now = now.swaps.next_to_decay, self.shifted(now, row, increment)
        raised = at(now.tally.penalties, decaying) - at(self.settings.base, decaying)
        now = self.shifted(now, decaying, materialize(-self.settings.decay * raised))
        following = jnp.where(decaying + 1 < self.layout.matrix.row_count, decaying + 1, 0)
        return now._replace(swaps=now.swaps._replace(next_to_decay=following))

    def shifted(self, now: _Carry, row: Array, amount: Array) -> _Carry:
        """Add an amount to a row's penalty, and so to the losses of its members."""
        tally = now.tally
        change = materialize(amount * self.layout.worth(at(tally.lacking, row) + 1))

        def shift(member: Array, carry: Arrays) -> Arrays:
            losses, weakest = add_at(carry[0], member, change), carry[1]
            least = self.loss_per_cost(losses, weakest)
            is_weaker = (weakest >= 0) & (self.loss_per_cost(losses, member) < least)
            weakest = jnp.where((member == weakest) & (change > 0), -1, weakest)
            return losses, materialize(jnp.where(is_weaker, member, weakest))

        start = tally.losses, now.weakest
        losses, weakest = tally.fold_members(self.layout, row, shift, start, change != 0)
        tally = tally._replace(losses=losses, penalties=add_at(tally.penalties, row, amount))
        return now._replace(tally=tally, weakest=weakest)

    def loss_per_cost(self, losses: Array, member: Array) -> Array:
        return at(losses, member) * at(self.per_cost, member)


def _booked(book: list[Array], account: Array, amount: Array) -> list[Array]:
    """Add to an account's sum, and list the account if it is new. A book is sums, list, count."""
    sums, listed, count = book
    old, account = materialize((at(sums, account), account))
    return [
        put(sums, account, old + amount),
        put(listed, count, account),
        count + ((old == 0) & (amount != 0)),
    ]


def _lesser(best: _Drop, loss: Array, member: Array) -> _Drop:
    wins = materialize(loss < best[0])
    return jnp.where(wins, loss, best[0]), jnp.where(wins, member, best[1])


def _below(random: UInt32[Array, ""], bound: Array) -> Int[Array, ""]:
    """Return a whole number below `bound`, or 0 if there is none."""
    return lax.rem(random, jnp.maximum(bound, 1).astype(jnp.uint32)).astype(jnp.int32)
