"""The fused kernel's tables, made once for a problem. `cuda/tables.cuh` reads this layout.

Their length depends only on the padded sizes, so problems of one size share a program and a batch.
"""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Array, Int, UInt32
from numpy.typing import NDArray

from jaxbaoa.covering.backends.base import Sizes
from jaxbaoa.covering.instance import Instance

LANES = 32  # the threads of a warp. Every block is one warp
# After padding. A block has 48 KB of shared memory, for two words a row and a bit a column.
MOST_ROWS, MOST_COLUMNS = 2**12, 2**17

_HEADER_WORDS = 12
_PAGE = 4 * LANES  # offers


class Tables(NamedTuple):
    """The tables of one or more problems, and which of them is meant.

    So the runs of a batch share their problems' tables, and nobody needs a copy.
    """

    words: UInt32[Array, "problems length"]
    problem: Int[Array, ""]


def length_of(sizes: Sizes) -> int:
    """Return the words of one problem's tables, with room for the most that these sizes allow."""
    m, n, entries = sizes
    bidders, octets, columns = 4 * (n + 1), (entries + 8 * n + 8) // 2, 6 * n
    return _HEADER_WORDS + bidders + entries + octets + columns + entries // _PAGE + m


def tables_of(instance: Instance) -> Tables:
    """Make the tables on the host, from an instance of NumPy arrays."""
    first, octets = _in_octets(instance)
    entries = np.column_stack([first, first + np.diff(instance.starts)])
    bidders, offers = _bidders_and_offers(instance, entries)
    least_gains = (offers % MOST_ROWS).reshape(-1, _PAGE).min(axis=1)
    pages = offers.reshape(-1, 4, LANES).swapaxes(1, 2)
    tables: list[Any] = [bidders, pages, octets.view(np.uint32), entries, instance.cost_limbs]
    tables += least_gains, instance.cheapest
    tables += instance.costliest_first, np.argsort(instance.costliest_first)
    offsets = _HEADER_WORDS + np.cumsum([0, *(table.size for table in tables)])
    header = [instance.row_count, instance.shift, len(least_gains), *offsets[:-1]]

    words: Any = np.zeros((1, length_of((*instance.shape, len(instance.rows)))), np.uint32)
    words[0, : len(header)] = header
    for table, offset in zip(tables, offsets, strict=False):
        words[0, offset : offset + table.size] = table.ravel()
    problem: Any = np.int32(0)
    return Tables(words, problem)


def _in_octets(instance: Instance) -> tuple[NDArray[np.int64], NDArray[np.uint16]]:
    """Return each column's first entry and the entries' rows, with columns aligned to octets.

    A row is given by its offset in bytes. The gaps hold padding rows: all of them in turn, since
    atomics on one word would wait for each other. So does octet 0, where empty columns start.
    """
    starts, lengths = np.asarray(instance.starts), np.diff(instance.starts)
    aligned = np.cumsum(np.r_[8, -(-lengths // 8) * 8])
    padding = np.arange(int(instance.row_count), instance.shape[0], dtype=np.uint16)
    rows = np.resize(padding, aligned[-1])
    places = np.arange(starts[-1]) + np.repeat((aligned - starts)[:-1], lengths)
    rows[places] = instance.rows[: starts[-1]]
    return np.where(lengths > 0, aligned[:-1], 0), 4 * rows


def _bidders_and_offers(
    instance: Instance, entries: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """List the columns by their first offers, and encode each offer as a word.

    The offers are filled up to whole sets of 32 pages, by a last bidder that covers no row.
    """
    count, unit = int(instance.offer_count), LANES * _PAGE
    offered = np.asarray(instance.offer_columns[:count])
    columns, first_offers, column_of = np.unique(offered, return_index=True, return_inverse=True)
    order = first_offers.argsort()
    bidders = np.zeros((len(columns) + 1, 4), np.int64)
    bidders[:-1, :2], bidders[:-1, 2] = entries[columns[order]], columns[order]
    offers = np.full(-(-count // unit) * unit, len(bidders) * MOST_ROWS - 1)
    offers[:count] = order.argsort()[column_of] * MOST_ROWS + instance.offer_gains[:count]
    return bidders, offers
