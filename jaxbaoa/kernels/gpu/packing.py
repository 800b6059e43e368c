"""The tables that the packed kernel reads, made once for a problem.

A *turn* is an offer's place in the order of greedy repair; see `Instance`.
"""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from jaxbaoa.kernels.instance import Ballot, Columns, Instance, Packing, bucket, padded

Indices = Any  # NumPy arrays, which stand in for JAX's until they are sent to a device

_FEW_ENTRIES = 8192  # with no more than these, all candidates are shortlisted
_LIKELY = 3.5  # times what its rows are worth: a dearer column is seldom picked
_LAUNCH = 1000  # reads of a table that take a GPU about as long as one more kernel does
_BLOCK_WORDS = 8192  # the most that prune holds of one individual at a time
_CROWDED = 0.3  # rows that two picks are expected to share; beyond it few win side by side


def pack(instance: Instance, costs: NDArray[np.float64]) -> Packing:
    """On the host, from an instance of NumPy arrays and the problem's own costs."""
    (m, n), rows, count = instance.shape, int(instance.row_count), int(instance.offer_count)
    starts, sizes = np.asarray(instance.starts), np.diff(instance.starts)
    entry_rows, owners = (np.asarray(a[: starts[-1]]) for a in (instance.rows, instance.owners))
    offered, cheapest = np.asarray(instance.offer_columns[:count]), instance.cheapest[:rows]
    words: Any = np.zeros((n + 1, m // 32), np.uint32)
    np.add.at(words, (owners, entry_rows // 32), np.uint32(1) << (entry_rows % 32).astype("u4"))

    shares = costs / np.maximum(sizes[: len(costs)], 1)
    worth = np.full(rows, np.inf)
    np.minimum.at(worth, entry_rows, shares[owners])
    candidates = np.flatnonzero(np.bincount(offered))
    loads = np.bincount(owners, worth[entry_rows], len(costs))
    dearness = np.divide(costs, loads, np.where(costs > 0, np.inf, 0), where=loads > 0)
    dearness[cheapest] = 0
    listed = candidates[np.argsort(dearness[candidates], kind="stable")]
    likely = bucket(int((dearness[listed] <= _LIKELY).sum()) + 1, 256) - 1
    if sizes[listed].sum() <= _FEW_ENTRIES or 2 * likely > len(listed):
        likely = len(listed)
    short, rest = listed[:likely], listed[likely:]

    def columns(chosen: Indices) -> Columns:
        chosen = padded(chosen, bucket(len(chosen) + 1, 256), n)  # the last is always padding
        return Columns(
            words[chosen].T,
            starts[chosen] - 1,
            np.append(sizes, 0)[chosen].astype(instance.offer_gains.dtype),
        )

    shortlist = columns(short)
    place_of: Any = np.full(n, len(shortlist.before) - 1, np.int32)
    place_of[short] = np.arange(len(short))
    typical = float(sizes[listed[:rows]].mean())
    ballot = None
    if typical**2 / rows < _CROWDED:
        # A column that can't beat a row's cheapest one never gets that row's vote.
        runs = np.isin(owners, short) & (shares[owners] <= costs[cheapest][entry_rows])
        ballot = _ballot(entry_rows[runs], place_of[owners[runs]], m, len(shortlist.before))
    cover_size = min(rows / typical * np.log1p(typical), rows, len(costs))
    slots: Any = np.arange(
        min(_slots(cover_size), max(_BLOCK_WORDS // (2 * m), 1) * 64, 512), dtype=np.int32
    )
    return Packing(
        words=words[:n],
        turns=_turns(instance, owners, offered),
        places=padded(place_of[offered], len(instance.rows) + 1, len(shortlist.before) - 1),
        shortlist=shortlist,
        place_of=place_of,
        rest=columns(rest) if len(rest) else None,
        ballot=ballot,
        slots=slots,
    )


def packing_of(instance: Instance) -> Packing:
    """The instance's tables. One that was made on the device, as a core is, gets plain ones."""
    if instance.packing is not None:
        return instance.packing
    (m, n), entries = instance.shape, len(instance.rows)
    word, bit = jnp.divmod(instance.rows, 32)
    words = jnp.zeros((n + 1, m // 32), jnp.uint32)
    words = words.at[instance.owners, word].add(jnp.uint32(1) << bit.astype(jnp.uint32))
    words = words.at[n].set(0)
    turns = jnp.arange(entries, dtype=jnp.int32)
    real = turns < instance.offer_count
    entry = instance.starts[instance.offer_columns] + instance.offer_gains.astype(jnp.int32) - 1
    never = jnp.full(entries, entries, jnp.int32)
    return Packing(
        words=words[:n],
        turns=never.at[jnp.where(real, entry, entries)].set(turns, mode="drop"),
        places=jnp.append(jnp.where(real, instance.offer_columns, n), jnp.int32(n)),
        shortlist=Columns(
            words.T, instance.starts - 1, jnp.diff(instance.starts, append=instance.starts[-1])
        ),
        place_of=jnp.arange(n, dtype=jnp.int32),
        rest=None,
        ballot=None,
        slots=jnp.arange(128, dtype=jnp.int32),
    )


def _slots(cover_size: float) -> int:
    """Prune splits a block into groups of 8, and more than 16 groups again."""
    step = 16 if cover_size < 124 else 64
    return (int(cover_size + 4) // step + 1) * step


def _turns(instance: Instance, owners: Indices, offered: Indices) -> Indices:
    """At a column's g-th entry: the earliest turn of its offers of g rows or fewer.

    Gains only fall, so that is the earliest that a column which now gains g can be taken.
    """
    entries = len(instance.rows)
    turns = np.full(len(owners), entries)
    gains = np.asarray(instance.offer_gains[: len(offered)], np.int64)
    turns[np.asarray(instance.starts)[offered] + gains - 1] = np.arange(len(offered))
    apart = owners.astype(np.int64) * (entries + 1)  # so that no minimum crosses into a next column
    turns = np.minimum.accumulate(turns - apart) + apart
    dtype = np.uint16 if len(offered) < 2**16 - 1 else np.int32
    return padded(turns, entries, entries).clip(max=np.iinfo(dtype).max).astype(dtype)


def _ballot(rows: Indices, places: Indices, m: int, listed: int) -> Ballot:
    """One table if rows have about equally many columns. Else long rows are cut into parts."""
    order, lengths = np.argsort(rows, kind="stable"), np.bincount(rows, minlength=m)
    longest = int(lengths.max())

    def reads(depth: int) -> int:
        parts = -(-lengths // depth)
        return int(
            m * longest if depth == longest else depth * parts.sum() + m * parts.max() + _LAUNCH
        )

    depth = min(longest, 4, 8, 16, 32, 64, key=reads)
    if depth == longest:
        return (_table(places[order], lengths, (depth, m), listed - 1),)
    parts = -(-lengths // depth)
    part_lengths = np.full(parts.sum(), depth)
    part_lengths[np.cumsum(parts)[parts > 0] - 1] = (lengths[parts > 0] - 1) % depth + 1
    width = (len(part_lengths) // 64 + 1) * 64
    return (
        _table(places[order], part_lengths, (depth, width), listed - 1),
        _table(np.arange(parts.sum()), parts, (int(parts.max()), m), width - 1),
    )


def _table(values: Indices, lengths: Indices, shape: Sequence[int], fill: int) -> Indices:
    """Lists of these lengths, one in each column of a table."""
    table = np.full(shape, fill, np.int32)
    table.T[: len(lengths)][np.arange(shape[0]) < lengths[:, None]] = values
    return table


def widened(packings: Sequence[Packing]) -> list[Packing]:
    """Packings of one structure, padded to one shape so that they can be stacked."""
    largest = jax.tree.map(lambda *arrays: np.max([a.shape for a in arrays], axis=0), *packings)

    def grown(array: Indices, shape: Indices, fill: int = 0) -> Indices:
        return np.pad(array, [(0, more) for more in shape - array.shape], constant_values=fill)

    def widen(own: Packing) -> Packing:
        # A table is filled with the last place of what it reads, which is always empty.
        ballot, read = own.ballot or (), [len(own.shortlist.before)]
        read += [table.shape[1] for table in ballot[:-1]]
        tables = zip(ballot, largest.ballot or (), read, strict=False)
        return jax.tree.map(grown, own, largest)._replace(
            ballot=tuple(grown(table, shape, size - 1) for table, shape, size in tables) or None,
            slots=np.arange(largest.slots[0], dtype=np.int32),
        )

    return [widen(packing) for packing in packings]
