"""Prune on slices, in two passes that count nothing.

A column is kept exactly when it has a row that neither a later column covers, nor an earlier one
that was kept. A backward pass *notes*, for each entry, whom the later columns leave without that
row. A forward pass then decides, and covers the rows of the columns that it keeps.

XLA fills every buffer before it is used, so there is room for the notes of only some columns. That
is mostly enough. Under a dense rule, both passes are repeated on the columns that are left, and the
backward one starts from a *checkpoint* that it saved before.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Int, UInt8

from jaxbaoa.covering.backends.population import Slice, Slices
from jaxbaoa.covering.backends.sliced.rows import (
    COLUMNS_A_CHECK,
    STEP,
    Uncovered,
    all_but,
    all_uncovered,
    cover,
    cover_rows,
    entries_of,
    fold_steps,
    has_anyone,
    next_uncovered,
)
from jaxbaoa.covering.instance import Instance
from jaxbaoa.xla import (
    Arrays,
    at,
    indices,
    loop,
    materialize,
    put,
    vectorized,
    when,
    window,
)

_CHECKPOINTS = 4


class _Notes(NamedTuple):
    """A ring that keeps the notes of the last steps, which the forward pass needs first."""

    ring: UInt8[Array, "slots STEP W"]  # the slots are a power of two
    steps: Int[Array, ""]  # how many there have been

    def of(self, step: Array) -> UInt8[Array, "STEP W"]:
        return at(self.ring, step & len(self.ring) - 1)

    def with_step(self, slices: list[Slice]) -> "_Notes":
        ring, slot = self.ring, (self.steps & len(self.ring) - 1).astype(jnp.uint32)
        for k, note in enumerate(slices):
            where = slot, jnp.uint32(k), jnp.uint32(0)
            ring = lax.dynamic_update_slice(ring, vectorized(note)[None, None], where)
        return _Notes(ring, self.steps + 1)


class _Checkpoints(NamedTuple):
    """A stack of states of the backward pass. Those that the forward pass has reached are void."""

    visits: Int[Array, " k"]  # descending
    # By the columns from each visit on. Each is flat, since XLA copies short rows byte by byte.
    uncovered: UInt8[Array, "k bytes"]

    def count_after(self, visit: Array) -> Int[Array, ""]:
        return (self.visits > visit).sum(dtype=jnp.int32)


class _Backward(NamedTuple):
    visit: Int[Array, ""]  # the last one made
    row: Int[Array, ""]  # the first that anyone may still leave uncovered
    uncovered: Uncovered
    notes: _Notes
    checkpoints: _Checkpoints


class _Forward(NamedTuple):
    visit: Int[Array, ""]  # the next one
    covers: Slices  # only the columns that have been kept are used
    uncovered: Uncovered  # by those


def pruned(instance: Instance, covers: Slices, order: Array | None, size: int) -> Slices:
    """Visit the columns in `order`, or by index, and drop each whose rows all stay covered."""
    visits, count = indices(covers.used if order is None else covers.used[order])
    slices, columns = covers.slices, visits if order is None else materialize(order[visits])

    def both_passes(carry: Arrays) -> Arrays:
        forward, ring, checkpoints = carry
        level = checkpoints.count_after(forward.visit) - 1
        end, uncovered = at(checkpoints.visits, level), at(checkpoints.uncovered, level)
        end, uncovered, checkpoints = materialize((end, uncovered, checkpoints))
        uncovered = uncovered.reshape(forward.uncovered.shape)
        start = _Backward(end, jnp.int32(0), uncovered, _Notes(ring, jnp.int32(0)), checkpoints)
        back = _backward(instance, start, forward.covers.slices, columns, forward.visit)
        forward = forward._replace(visit=back.visit)
        forward = _forward(instance, forward, back.notes, columns, start.visit)
        return forward, back.notes.ring, back.checkpoints

    # There is room for any one column, and for a sixteenth of all entries.
    room = 1 << (max(4 * instance.shape[0], len(instance.rows) // 16) - 1).bit_length()
    ring = jnp.zeros((room // STEP, STEP, slices.shape[1]), jnp.uint8)
    uncovered = all_uncovered(instance, size)
    checkpoints = _Checkpoints(
        put(jnp.zeros(_CHECKPOINTS, jnp.int32), 0, count),
        jnp.tile(materialize(uncovered.ravel()), (_CHECKPOINTS, 1)),
    )
    forward = _Forward(jnp.int32(0), Slices(slices, jnp.zeros(len(slices), bool)), uncovered)
    start = forward, ring, checkpoints
    return lax.while_loop(lambda carry: carry[0].visit < count, both_passes, start)[0].covers


def _backward(
    instance: Instance, start: _Backward, slices: Array, columns: Array, first: Array
) -> _Backward:
    """Take notes back to the `first` visit, or until every row is covered for everyone.

    Nobody keeps a column from before that point.
    """

    def note_column(carry: Arrays) -> Arrays:
        visit, column = carry[0] - 1, at(columns, carry[0] - 1)
        others = all_but(at(slices, column))

        def note(rows: list[Array], carry: Arrays) -> Arrays:
            uncovered, notes = carry
            notes = notes.with_step([at(uncovered, row) for row in rows])
            ring, uncovered = materialize((notes.ring, uncovered))  # read before it is written
            return cover_rows(rows, uncovered, others), notes._replace(ring=ring)

        return visit, *fold_steps(instance, *entries_of(instance, column), note, carry[1:])

    def note_some(now: _Backward) -> _Backward:
        stop = jnp.maximum(now.visit - COLUMNS_A_CHECK, first)
        carry = now.visit, now.uncovered, now.notes
        visit, uncovered, notes = lax.while_loop(lambda c: c[0] > stop, note_column, carry)
        row = next_uncovered(instance, uncovered, now.row)
        return _with_any_checkpoint(_Backward(visit, row, uncovered, notes, now.checkpoints), first)

    return lax.while_loop(
        lambda now: (now.visit > first) & (now.row < instance.row_count), note_some, start
    )


def _with_any_checkpoint(now: _Backward, first: Array) -> _Backward:
    """Once notes are being lost, spread the free checkpoints evenly on the way to `first`."""
    level = materialize(now.checkpoints.count_after(first))
    last, free = at(now.checkpoints.visits, level - 1), _CHECKPOINTS - level
    is_due = (free > 0) & (last - now.visit >= lax.div(last - first, free + 1))

    def save(old: _Checkpoints) -> _Checkpoints:
        visits = put(old.visits, level, now.visit)
        return _Checkpoints(visits, put(old.uncovered, level, materialize(now.uncovered.ravel())))

    is_full = now.notes.steps >= len(now.notes.ring)
    return now._replace(checkpoints=when(is_due & is_full, save, now.checkpoints))


def _forward(
    instance: Instance, state: _Forward, notes: _Notes, columns: Array, end: Array
) -> _Forward:
    """Decide on the columns before the visit `end` whose notes are still in the ring."""

    def steps_of(visit: Array) -> Array:
        start, stop = entries_of(instance, at(columns, visit))
        return lax.div(stop - start + STEP - 1, jnp.int32(STEP))

    def has_notes(carry: tuple[_Forward, Array]) -> Array:
        now, unread = carry
        oldest = unread - steps_of(now.visit)
        return (now.visit < end) & (notes.steps - oldest <= len(notes.ring))

    def decide(carry: tuple[_Forward, Array]) -> tuple[_Forward, Array]:
        (visit, (slices, used), uncovered), unread = carry
        column, oldest = at(columns, visit), unread - steps_of(visit)

        def look(step: Array, needing: Slice) -> Slice:
            """Past the column's end the rows are another's, but the notes are zeros."""
            rows = window(instance.rows, at(instance.starts, column) + STEP * (step - oldest), STEP)
            for note, row in zip(notes.of(step), rows, strict=True):
                needing |= note & at(uncovered, row)
            return needing

        needing = loop(oldest, unread, look, jnp.zeros_like(slices[0]))
        keepers = materialize(vectorized(at(slices, column) & needing))
        slices = put(slices, column, vectorized(keepers))
        covers = Slices(slices, put(used, column, has_anyone(keepers)))
        return _Forward(visit + 1, covers, cover(instance, uncovered, column, keepers)), oldest

    return lax.while_loop(has_notes, decide, (state, notes.steps))[0]
