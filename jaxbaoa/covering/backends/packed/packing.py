"""The tables that the packed kernel reads, made once for a problem.

`Instance` explains offers and their ranks, and `repair` the shortlist and the votes.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int, Integer, UInt32
from numpy.typing import NDArray

from jaxbaoa.covering.incidence import padded
from jaxbaoa.covering.instance import Instance, bucket

Indices = Any  # NumPy arrays, which stand in for JAX's until they are sent to a device

_FEW_ENTRIES = 8192  # if the columns that have offers have no more entries, all are shortlisted
_LIKELY = 3.5  # a column that costs more than this times its rows' duals is seldom taken
_LAUNCH = 1000  # reads of a table that take a GPU about as long as one more kernel does
_BLOCK_WORDS = 8192  # the most words that prune holds for one individual at a time
_CROWDED = 0.3  # rows that two columns are expected to share; with more, few win a vote together


class PackedColumns(NamedTuple):
    """K columns, with 32 rows to a word, as the coverage product reads them. The last is empty."""

    words: UInt32[Array, "W K"]
    before: Int[Array, " K"]  # the index of the entry just before each column's first
    sizes: Integer[Array, " K"]  # of the narrowest type that fits, which gains get too


# Tables of indices, to find each row's best offer. Gathering by the first and taking the minimum
# over its depth gives a value for each row, or for each part of a row, which the second then joins.
VoteTables = tuple[Int[Array, "depth width"], ...]


class Packing(NamedTuple):
    """What the packed kernel reads: the matrix with 32 rows to a word, and tables of the offers."""

    words: UInt32[Array, "n W"]
    ranks: Integer[Array, " entries"]  # at a column's g-th entry, the rank of its offer of g rows
    shortlist: PackedColumns  # the columns that repair is likely to take
    others: PackedColumns | None  # the other columns that have an offer
    index_of: Int[Array, " n"]  # each column's index in the shortlist
    offer_indices: Int[Array, " entries+1"]  # the same for each offer's column
    vote_tables: VoteTables | None  # None if columns overlap too much for voting to pay
    slots: Int[Array, " block"]  # 0, 1, 2, ...: as many as a repaired cover likely has columns


def pack(instance: Instance, costs: NDArray[np.float64]) -> Packing:
    """Make the tables on the host, from an instance of NumPy arrays and the problem's own costs."""
    (m, n), rows, count = instance.shape, int(instance.row_count), int(instance.offer_count)
    starts, sizes = np.asarray(instance.starts), np.diff(instance.starts)
    entry_rows, owners = (np.asarray(a[: starts[-1]]) for a in (instance.rows, instance.owners))
    offered, cheapest = np.asarray(instance.offer_columns[:count]), instance.cheapest[:rows]
    words: Any = np.zeros((n + 1, m // 32), np.uint32)
    np.add.at(words, (owners, entry_rows // 32), np.uint32(1) << (entry_rows % 32).astype("u4"))

    cost_per_row = costs / np.maximum(sizes[: len(costs)], 1)
    duals = np.full(rows, np.inf)
    np.minimum.at(duals, entry_rows, cost_per_row[owners])
    candidates = np.flatnonzero(np.bincount(offered))
    dual_sums = np.bincount(owners, duals[entry_rows], len(costs))
    relative_cost = np.divide(costs, dual_sums, np.where(costs > 0, np.inf, 0), where=dual_sums > 0)
    relative_cost[cheapest] = 0
    listed = candidates[np.argsort(relative_cost[candidates], kind="stable")]
    likely = bucket(int((relative_cost[listed] <= _LIKELY).sum()) + 1, 256) - 1
    if sizes[listed].sum() <= _FEW_ENTRIES or 2 * likely > len(listed):
        likely = len(listed)
    short, others = listed[:likely], listed[likely:]

    def columns(chosen: Indices) -> PackedColumns:
        chosen = padded(chosen, bucket(len(chosen) + 1, 256), np.int32, fill=n)  # ends in padding
        return PackedColumns(
            words[chosen].T,
            starts[chosen] - 1,
            padded(sizes, n + 1, instance.offer_gains.dtype)[chosen],
        )

    shortlist = columns(short)
    index_of: Any = np.full(n, len(shortlist.before) - 1, np.int32)
    index_of[short] = np.arange(len(short))
    typical = float(sizes[listed[:rows]].mean())
    vote_tables = None
    if typical**2 / rows < _CROWDED:
        # A column that can't beat a row's cheapest one never gets that row's vote.
        eligible = np.isin(owners, short) & (cost_per_row[owners] <= costs[cheapest][entry_rows])
        vote_tables = _vote_tables(
            entry_rows[eligible], index_of[owners[eligible]], m, len(shortlist.before)
        )
    cover_size = min(rows / typical * np.log1p(typical), rows, len(costs))
    slots: Any = np.arange(
        min(_slots(cover_size), max(_BLOCK_WORDS // (2 * m), 1) * 64, 512), dtype=np.int32
    )
    return Packing(
        words=words[:n],
        ranks=_ranks(instance, owners, offered),
        offer_indices=padded(
            index_of[offered], len(instance.rows) + 1, np.int32, fill=len(shortlist.before) - 1
        ),
        shortlist=shortlist,
        index_of=index_of,
        others=columns(others) if len(others) else None,
        vote_tables=vote_tables,
        slots=slots,
    )


def packing_of(instance: Instance) -> Packing:
    """Return the instance's tables. A core has none yet, nor has an instance for another backend.

    Those made for it here are simpler: every column is shortlisted, and there is no voting.
    """
    if isinstance(instance.tables, Packing):
        return instance.tables
    (m, n), entries = instance.shape, len(instance.rows)
    word, bit = jnp.divmod(instance.rows, 32)
    words = jnp.zeros((n + 1, m // 32), jnp.uint32)
    words = words.at[instance.owners, word].add(jnp.uint32(1) << bit.astype(jnp.uint32))
    words = words.at[n].set(0)
    ranks = jnp.arange(entries, dtype=jnp.int32)
    real = ranks < instance.offer_count
    entry = instance.starts[instance.offer_columns] + instance.offer_gains.astype(jnp.int32) - 1
    never = jnp.full(entries, entries, jnp.int32)
    return Packing(
        words=words[:n],
        ranks=never.at[jnp.where(real, entry, entries)].set(ranks, mode="drop"),
        offer_indices=jnp.append(jnp.where(real, instance.offer_columns, n), jnp.int32(n)),
        shortlist=PackedColumns(
            words.T, instance.starts - 1, jnp.diff(instance.starts, append=instance.starts[-1])
        ),
        index_of=jnp.arange(n, dtype=jnp.int32),
        others=None,
        vote_tables=None,
        slots=jnp.arange(128, dtype=jnp.int32),
    )


def _slots(cover_size: float) -> int:
    """Return the length of prune's blocks: a little over `cover_size`, to suit its groups of 8."""
    step = 16 if cover_size < 124 else 64
    return (int(cover_size + 4) // step + 1) * step


def _ranks(instance: Instance, owners: Indices, offered: Indices) -> Indices:
    """Return, at a column's g-th entry, the least rank among its offers of g rows or fewer.

    Gains only fall, so a column that now gains g can't be taken before that rank.
    """
    entries = len(instance.rows)
    ranks = np.full(len(owners), entries)
    gains = np.asarray(instance.offer_gains[: len(offered)], np.int64)
    ranks[np.asarray(instance.starts)[offered] + gains - 1] = np.arange(len(offered))
    apart = owners.astype(np.int64) * (entries + 1)  # so that no minimum crosses into a next column
    ranks = np.minimum.accumulate(ranks - apart) + apart
    dtype = np.uint16 if len(offered) < 2**16 - 1 else np.int32
    return (
        padded(ranks, entries, np.int32, fill=entries).clip(max=np.iinfo(dtype).max).astype(dtype)
    )


def _vote_tables(rows: Indices, indices: Indices, m: int, listed: int) -> VoteTables:
    """Return one table if all rows have about equally many columns.

    Else two, with long rows in parts.
    """
    order, lengths = np.argsort(rows, kind="stable"), np.bincount(rows, minlength=m)
    longest = int(lengths.max())

    def reads(depth: int) -> int:
        parts = -(-lengths // depth)
        return int(
            m * longest if depth == longest else depth * parts.sum() + m * parts.max() + _LAUNCH
        )

    depth = min(longest, 4, 8, 16, 32, 64, key=reads)
    if depth == longest:
        return (_table(indices[order], lengths, (depth, m), listed - 1),)
    parts = -(-lengths // depth)
    part_lengths = np.full(parts.sum(), depth)
    part_lengths[np.cumsum(parts)[parts > 0] - 1] = (lengths[parts > 0] - 1) % depth + 1
    width = (len(part_lengths) // 64 + 1) * 64
    return (
        _table(indices[order], part_lengths, (depth, width), listed - 1),
        _table(np.arange(parts.sum()), parts, (int(parts.max()), m), width - 1),
    )


def _table(values: Indices, lengths: Indices, shape: Sequence[int], fill: int) -> Indices:
    """Return a table whose k-th column holds the next `lengths[k]` of `values`, and then `fill`."""
    table = np.full(shape, fill, np.int32)
    table.T[: len(lengths)][np.arange(shape[0]) < lengths[:, None]] = values
    return table


def padded_alike(packings: Sequence[Packing]) -> list[Packing]:
    """Pad packings of one structure to one shape so that they can be stacked."""
    largest = jax.tree.map(lambda *arrays: np.max([a.shape for a in arrays], axis=0), *packings)

    def grown(array: Indices, shape: Indices, fill: int = 0) -> Indices:
        return np.pad(array, [(0, more) for more in shape - array.shape], constant_values=fill)

    def pad_one(own: Packing) -> Packing:
        # A table is filled with the last index of what it reads, which is always empty.
        vote_tables, read = own.vote_tables or (), [len(own.shortlist.before)]
        read += [table.shape[1] for table in vote_tables[:-1]]
        tables = zip(vote_tables, largest.vote_tables or (), read, strict=False)
        vote_tables = tuple(grown(table, shape, size - 1) for table, shape, size in tables)
        return jax.tree.map(grown, own, largest)._replace(
            vote_tables=vote_tables or None,
            slots=np.arange(largest.slots[0], dtype=np.int32),
        )

    return [pad_one(packing) for packing in packings]
