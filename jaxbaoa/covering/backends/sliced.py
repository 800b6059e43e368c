"""The sliced kernel, for a CPU: one column at a time, for all individuals at once.

Its many tiny steps are compiled to native loops. The work follows the nonzeros of the columns that
matter, and each visit serves the whole population.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, Integer, Shaped, UInt8

from jaxbaoa.covering.backends.base import Backend
from jaxbaoa.covering.backends.population import ByteSlices, Slice, count_ones, largest, widened
from jaxbaoa.covering.instance import Instance
from jaxbaoa.engine.problem import Columns, Draw, Evaluated
from jaxbaoa.operators.error_flags import split_flags
from jaxbaoa.xla import Arrays, add_at, at, loop, materialize, native, put, update

_GATHER_BITS = 0x01020408  # a product with it has the lowest bits of four bytes as bits 24 to 27

Uncovered = UInt8[Array, "m L"]  # for each row, the individuals that leave it uncovered

_FIRST_STRETCH = 64  # offers
_MOST_COUNTED = 255  # columns of one individual, whose count in a row then fits a byte

_BLOCK = 32  # columns

T = TypeVar("T")


@native
def column_sums(instance: Instance, values: Array) -> Array:
    values = put(values, len(values) - 1, 0)

    def sum_one(j: Array, sums: Array) -> Array:
        zero = jnp.zeros((), values.dtype)
        return put(sums, j, instance.reduce_rows(j, lambda i, total: total + at(values, i), zero))

    return loop(0, instance.column_count, sum_one, jnp.zeros(instance.shape[1], values.dtype))


def row_counts(instance: Instance, chosen: Array) -> Array:
    return _count_rows(instance, *indices(chosen))


@native
def _count_rows(instance: Instance, columns: Array, count: Array) -> Array:
    def add(k: Array, counts: Array) -> Array:
        return instance.fold_rows(at(columns, k), lambda i, c: add_at(c, i, 1), counts)

    return loop(0, count, add, jnp.zeros(instance.shape[0], jnp.int32))


@native
def indices(mask: Array) -> tuple[Array, Array]:
    """List a sparse mask's indices. 32 entries become a word, whose set bits are visited."""
    n = len(mask)
    quads = jnp.pad(mask, (0, -n % 32)).astype(jnp.uint8).view(jnp.uint32)

    def scan(w: Array, carry: Arrays) -> Arrays:
        def append(now: Arrays) -> Arrays:
            word, found, count = now
            lowest = lax.population_count(~word & word - 1).astype(jnp.int32)
            return word & word - 1, put(found, count, 32 * w + lowest), count + 1

        word = sum(at(quads, 8 * w + k) * _GATHER_BITS >> 24 << 4 * k for k in range(8))
        return lax.while_loop(lambda now: now[0] != 0, append, (word, *carry))[1:]

    found, count = loop(0, len(quads) // 8, scan, (jnp.full(n, n, jnp.int32), jnp.int32(0)))
    return found, count


def greedy(instance: Instance, covers: ByteSlices, size: int) -> ByteSlices:
    """Add the column of least cost per newly covered row, until every row is covered."""
    return ByteSlices(*_take_offers(instance, *covers, _uncovered(instance, covers, size)))


def cheapest(instance: Instance, covers: ByteSlices, size: int) -> ByteSlices:
    """Give each row that is still uncovered, in order, its cheapest column."""
    return ByteSlices(*_take_cheapest(instance, *covers, _uncovered(instance, covers, size)))


def pruned(instance: Instance, covers: ByteSlices, order: Array | None, size: int) -> ByteSlices:
    """Visit the columns in `order`, or by index, and drop each whose rows all stay covered."""
    visits, count = indices(covers.used if order is None else covers.used[order])
    columns = visits if order is None else order[visits]
    return ByteSlices(*_drop_redundant(instance, *covers, columns, count, size=size))


def measure(
    instance: Instance, covers: ByteSlices, size: int
) -> tuple[Int[Array, "P 2"], Float[Array, ""]]:
    """Return each individual's total, and the sum over columns of (holders) · (non-holders)."""
    sums, disagreements = _sum(instance, covers.slices, *indices(covers.used), size=size)
    return instance.carry(sums[:, :size].T), disagreements


def are_covers(instance: Instance, bits: ByteSlices, size: int) -> Bool[Array, ""]:
    return _uncovered(instance, bits, size).max(axis=0).max() == 0


def coverage(instance: Instance, bits: ByteSlices, size: int) -> Int[Array, "P m"]:
    return materialize(_count(instance, bits.slices, *indices(bits.used))[:, :size].T)


def gains(instance: Instance, rows: Shaped[Array, "P m"]) -> Shaped[Array, "P n"]:
    table = widened(materialize(rows.T), max(len(rows), 64))  # fewer would not be vectorized
    return materialize(_sum_rows(instance, table)[:, : len(rows)].T)


def _uncovered(instance: Instance, covers: ByteSlices, size: int) -> Uncovered:
    return _cover_all(instance, covers.slices, *indices(covers.used), size=size)


def _real_cells(instance: Instance, lanes: int, size: int) -> Bool[Array, "m L"]:
    return instance.real_rows[:, None] & (jnp.arange(lanes) < size)[None]


def _cover(
    instance: Instance,
    uncovered: Uncovered,
    column: Array,
    takers: Slice,
    when: Array | bool = True,
) -> Uncovered:
    return _merge(instance, jnp.bitwise_and, uncovered, column, ~takers, when)


def _merge(
    instance: Instance,
    combine: Callable[[Array, Array], Array],
    table: Array,
    column: Array,
    values: Array,
    when: Array | bool = True,
) -> Array:
    """Combine `values` into each of the column's rows of `table`, if `when` holds."""
    other = materialize(values)[None]
    return instance.fold_rows(
        column, lambda i, table: update(table, i, lambda row: combine(row, other)), table, when
    )


def _reduce(
    instance: Instance,
    combine: Callable[[Array, Array], Array],
    table: Array,
    column: Array,
    initial: Array,
    when: Array | bool = True,
) -> Array:
    """Combine the column's rows of `table` into `initial`. The last row must be neutral."""
    return instance.reduce_rows(column, lambda i, own: combine(own, at(table, i)), initial, when)


def _join(covers: ByteSlices, column: Array, takers: Slice) -> ByteSlices:
    """Add a column to the individuals that `takers` marks with a 1."""
    slices = update(covers.slices, column, lambda holders: holders | takers[None])
    return ByteSlices(slices, put(covers.used, column, True))


@native
def _cover_all(
    instance: Instance, slices: Array, columns: Array, count: Array, *, size: int
) -> Uncovered:
    """Return the rows that the first `count` of `columns` leave uncovered.

    It stops once none is left.
    """

    def visit(carry: tuple[Array, Array, Uncovered]) -> tuple[Array, Array, Uncovered]:
        k, row, uncovered = carry
        uncovered = _cover(instance, uncovered, at(columns, k), at(slices, at(columns, k)))
        return k + 1, _next_uncovered(instance, row, lambda i: at(uncovered, i)), uncovered

    uncovered = _real_cells(instance, slices.shape[1], size).astype(jnp.uint8)
    return lax.while_loop(
        lambda carry: (carry[0] < count) & (carry[1] < instance.row_count),
        visit,
        (jnp.int32(0), jnp.int32(0), uncovered),
    )[2]


def _next_uncovered(instance: Instance, row: Array, lacking: Callable[[Array], Slice]) -> Array:
    """Find the first row from `row` on that anyone leaves uncovered, or else `row_count`.

    Loops use it to stop early, since under a dense rule a few columns already cover every row.
    """
    return lax.while_loop(
        lambda i: (i < instance.row_count) & (largest(lacking(i)) == 0), lambda i: i + 1, row
    )


class _Pass(NamedTuple):
    offer: Int[Array, ""]
    ceiling: Integer[Array, " n"]  # the most that anyone can still gain from each column
    covers: ByteSlices
    uncovered: Uncovered
    lacking: Integer[Array, " L"]  # how many rows each individual leaves uncovered


@native
def _take_offers(
    instance: Instance, slices: Array, used: Array, uncovered: Uncovered
) -> ByteSlices:
    """Run greedy repair as one pass over the offers, best first.

    Gains only fall. So when the pass reaches an offer, no individual has a better one left, and it
    is the greedy choice of every individual that still gains that much from its column. Most offers
    are ruled out without a look at their rows, since they ask for more than their column's ceiling.
    The pass ends once nobody lacks a row.
    """
    columns, dtype = instance.offer_columns, instance.offer_gains.dtype

    def consider(now: _Pass) -> _Pass:
        def hopeless(offer: Array) -> Array:
            ceiling = at(now.ceiling, at(columns, offer))
            return (at(instance.offer_gains, offer) > ceiling) & (offer < instance.offer_count - 1)

        offer = lax.while_loop(hopeless, lambda offer: offer + 1, now.offer)
        column, gain = at(columns, offer), at(instance.offer_gains, offer)

        def take(carry: Arrays) -> Arrays:
            """Whoever gains enough takes the column. Then nobody does, so this runs only once."""
            _, gains, covers, uncovered, lacking = carry
            takers = materialize((gains >= gain).astype(jnp.uint8))
            uncovered = _cover(instance, uncovered, column, takers)
            won = materialize(gains * takers)
            left = gains - won
            return largest(left), left, _join(covers, column, takers), uncovered, lacking - won

        # The coverage product for one column: how many of its rows each individual lacks.
        gains = _reduce(
            instance, jnp.add, now.uncovered, column, jnp.zeros(uncovered.shape[1], dtype)
        )
        before: Arrays = largest(gains), gains, now.covers, now.uncovered, now.lacking
        most, _, *after = lax.while_loop(lambda carry: carry[0] >= gain, take, before)
        return _Pass(offer + 1, put(now.ceiling, column, most), *after)

    def stretch(now: _Pass) -> _Pass:
        """Consider the next few offers.

        Nobody gains more than they lack, which lowers all the ceilings.
        """
        most = materialize(jnp.minimum(largest(now.lacking), unseen).astype(dtype))
        end = jnp.minimum(now.offer + now.offer // 8 + _FIRST_STRETCH, instance.offer_count)
        offer = jnp.where(most > 0, now.offer, instance.offer_count)
        now = now._replace(offer=offer, ceiling=jnp.minimum(now.ceiling, most))
        return lax.while_loop(lambda now: now.offer < end, consider, now)

    unseen = dtype.type(jnp.iinfo(dtype).max)
    none = jnp.zeros(uncovered.shape[1], _counter_for(len(uncovered)))
    lacking = loop(0, instance.row_count, lambda i, count: count + at(uncovered, i), none)
    ceiling = jnp.full(len(used), unseen)
    start = _Pass(jnp.int32(0), ceiling, ByteSlices(slices, used), uncovered, lacking)
    return lax.while_loop(lambda now: now.offer < instance.offer_count, stretch, start).covers


def _counter_for(length: int) -> type:
    """Return a type that holds any number up to `length`."""
    return jnp.uint16 if length < 2**16 else jnp.uint32


@native
def _take_cheapest(
    instance: Instance, slices: Array, used: Array, uncovered: Uncovered
) -> ByteSlices:
    def visit(row: Array, carry: tuple[ByteSlices, Uncovered]) -> tuple[ByteSlices, Uncovered]:
        covers, uncovered = carry
        column, takers = at(instance.cheapest, row), materialize(at(uncovered, row))
        uncovered = _cover(instance, uncovered, column, takers, when=largest(takers) > 0)
        return _join(covers, column, takers), uncovered

    return loop(0, instance.row_count, visit, (ByteSlices(slices, used), uncovered))[0]


@native
def _drop_redundant(
    instance: Instance, slices: Array, used: Array, columns: Array, count: Array, *, size: int
) -> ByteSlices:
    """Visit the first `count` of `columns`, in the quicker of two ways. The other visits none."""
    none = jnp.zeros(slices.shape[1], _counter_for(len(slices)))
    held = loop(0, count, lambda k, held: held + at(slices, at(columns, k)), none)
    sparse = materialize(largest(held) <= _MOST_COUNTED)
    covers = _drop_by_counts(instance, slices, used, columns, count * sparse)
    return _drop_by_last(instance, *covers, columns, count * ~sparse, size)


def _drop_by_counts(
    instance: Instance, slices: Array, used: Array, columns: Array, count: Array
) -> ByteSlices:
    """Prune by counting, in a byte for each row and individual, the columns that cover it."""

    def add(k: Array, counts: Array) -> Array:
        return _merge(instance, jnp.add, counts, at(columns, k), at(slices, at(columns, k)))

    def decide(k: Array, carry: Arrays) -> Arrays:
        (slices, used, counts), column = carry, at(columns, k)
        fewest = _reduce(instance, jnp.minimum, counts, column, plenty)
        droppers = materialize(at(slices, column) * (fewest > 1))
        keepers = materialize(at(slices, column) - droppers)
        counts = _merge(instance, jnp.subtract, counts, column, droppers, largest(droppers) > 0)
        return put(slices, column, keepers), put(used, column, largest(keepers) > 0), counts

    plenty = jnp.full(slices.shape[1], _MOST_COUNTED, jnp.uint8)
    counts = jnp.zeros((instance.shape[0], len(plenty)), jnp.uint8)
    counts = put(counts, len(counts) - 1, plenty)  # the padding row must not keep a column
    return ByteSlices(*loop(0, count, decide, (slices, used, loop(0, count, add, counts)))[:2])


def _drop_by_last(
    instance: Instance, slices: Array, used: Array, columns: Array, count: Array, size: int
) -> ByteSlices:
    """Prune any number of columns in two passes. They are numbered from 1 in visiting order.

    A column is kept exactly when it is the last chosen column of some row that no kept column
    covers. A backward pass notes that last column's number, for each row and individual. A forward
    pass keeps each column whose number still stands in some row, and clears the rows of those.
    """
    n, lanes = slices.shape
    dtype = _counter_for(n)

    def note_last(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        number, row, last = carry
        column = at(columns, number - 1)
        numbers = at(slices, column) * number.astype(dtype)
        last = _merge(instance, jnp.maximum, last, column, numbers)
        row = _next_uncovered(
            instance, row, lambda i: materialize((at(last, i) == 0).astype(jnp.uint8))
        )
        return number - 1, row, last

    def decide(k: Array, carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        slices, used, last = carry
        column, number = at(columns, k), (k + 1).astype(dtype)
        # No number that still stands is less than this one, and `cleared` is above them all.
        earliest = _reduce(
            instance, jnp.minimum, last, column, jnp.full(lanes, cleared), k >= skipped
        )
        keep = materialize((earliest == number).astype(jnp.uint8))
        some = largest(keep) > 0
        last = _merge(instance, jnp.bitwise_or, last, column, keep * cleared, some)
        return put(slices, column, keep), put(used, column, some), last

    cleared = dtype(jnp.iinfo(dtype).max)
    skipped, _, last = lax.while_loop(
        lambda carry: (carry[0] > 0) & (carry[1] < instance.row_count),
        note_last,
        (count, jnp.int32(0), ~_real_cells(instance, lanes, size) * cleared),
    )
    return ByteSlices(*loop(0, count, decide, (slices, used, last))[:2])


@native
def _sum(
    instance: Instance, slices: Array, columns: Array, count: Array, *, size: int
) -> tuple[Array, Array]:
    def add(k: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        sums, disagreements = carry
        cost, holders = materialize(
            (at(instance.cost_limbs, at(columns, k)), at(slices, at(columns, k)))
        )
        held = count_ones(holders).astype(jnp.float32)
        return sums + cost[:, None] * holders[None], disagreements + held * (size - held)

    return loop(0, count, add, (jnp.zeros((2, slices.shape[1]), jnp.int32), jnp.float32(0)))


@native
def _count(instance: Instance, slices: Array, columns: Array, count: Array) -> Int[Array, "m L"]:
    def add(k: Array, counts: Array) -> Array:
        holders = at(slices, at(columns, k)).astype(jnp.int32)
        return _merge(instance, jnp.add, counts, at(columns, k), holders)

    return loop(0, count, add, jnp.zeros((instance.shape[0], slices.shape[1]), jnp.int32))


@native
def _sum_rows(instance: Instance, table: Shaped[Array, "m L"]) -> Shaped[Array, "n L"]:
    zeros = jnp.zeros((instance.shape[1], table.shape[1]), table.dtype)

    def sum_one(column: Array, sums: Array) -> Array:
        return put(sums, column, _reduce(instance, jnp.add, table, column, zeros[0]))

    return loop(0, instance.column_count, sum_one, zeros)


def redraw(
    draw: Callable[[Array, Array], Array], old: ByteSlices, wanted: Bool[Array, " n"]
) -> tuple[ByteSlices, Int[Array, ""]]:
    """Draw the wanted columns in place, in blocks. `draw` gets their indices and old slices."""
    columns, count = indices(wanted)

    def fill(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        done, slices, flags = carry
        some = lax.dynamic_slice_in_dim(columns, done, _BLOCK)
        drawn, more = split_flags(draw(some, materialize(slices[some])))
        drawn = materialize(drawn.astype(jnp.uint8))
        slices = slices.at[some, : drawn.shape[1]].set(drawn, mode="drop")
        return done + _BLOCK, slices, flags | more

    start = jnp.int32(0), _clear(*indices(old.used & ~wanted), old.slices), jnp.int32(0)
    _, slices, flags = lax.while_loop(lambda carry: carry[0] < count, fill, start)
    return ByteSlices(slices, wanted), flags


@native
def _clear(columns: Array, count: Array, slices: Array) -> Array:
    nobody = jnp.zeros_like(slices[0])
    return loop(0, count, lambda k, slices: put(slices, at(columns, k), nobody), slices)


_REPAIRS = {"greedy": greedy, "cheapest": cheapest}


@jax.tree_util.register_static
@dataclass(frozen=True)
class Sliced(Backend):
    """The backend for CPUs. One run fills the vector unit, so a batch would crowd the cache."""

    name = "sliced"

    def evaluate(
        self, instance: Instance, bits: ByteSlices, size: int, repair: str, prune: str
    ) -> Evaluated:
        if repair != "none":
            bits = _REPAIRS[repair](instance, bits, size)
        if prune != "none":
            bits = pruned(instance, bits, instance.prune_order(prune), size)
        return Evaluated(bits, *measure(instance, bits, size))

    def redraw(
        self, draw: Draw, old: ByteSlices, size: int, best: Array, columns: Columns
    ) -> tuple[ByteSlices, Array]:
        wanted = columns.real if columns.wanted is None else columns.wanted
        return redraw(lambda some, held: draw(some, held, materialize(best[some])), old, wanted)

    def run_stepwise(self, as_native: Callable[..., T], plain: Callable[..., T], *arrays: Any) -> T:
        return as_native(*arrays)

    are_covers = staticmethod(are_covers)
    coverage = staticmethod(coverage)
    column_sums = staticmethod(column_sums)
    gains = staticmethod(gains)
    row_counts = staticmethod(row_counts)
