"""Which lines of a sparse matrix lie within others, found without comparing all pairs."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Indices = NDArray[np.intp]

_MOST_PAIRS = 3_000_000  # looked at in one call; the lines with the fewest go first


def contained_pairs(
    lines: sparse.csr_array, costs: NDArray[np.float64] | None = None
) -> tuple[Indices, Indices]:
    """Pairs (a, b) where b has all members of a, and costs no more. No line may be empty.

    Equal lines are paired in one direction only, so either side of all pairs can go at once.
    """
    count, width = lines.shape
    costs = np.zeros(count) if costs is None else costs
    tags = np.random.default_rng(0).integers(2**63, size=width, dtype=np.uint64)[lines.indices]
    sums = np.add.reduceat(tags, lines.indptr[:-1])
    bits = np.bitwise_or.reduceat(np.uint64(1) << tags % np.uint64(64), lines.indptr[:-1])
    order = np.lexsort((-costs, sums, np.diff(lines.indptr)))
    lines, sums, bits, costs = lines[order].sorted_indices(), sums[order], bits[order], costs[order]
    twins = np.flatnonzero(sums[:-1] == sums[1:])
    a, b = _with_a_longer_line(lines)
    a, b = np.r_[twins, a], np.r_[twins + 1, b]
    possible = np.flatnonzero(bits[a] & ~bits[b] == 0)
    possible = possible[costs[b[possible]] <= costs[a[possible]]]
    a, b = _confirmed(lines, a[possible], b[possible])
    return order[a], order[b]


def _with_a_longer_line(lines: sparse.csr_array) -> tuple[Indices, Indices]:
    """Each line, with every longer one that has its rarest member. Lines are sorted by length."""
    count, lengths, holders = lines.shape[0], np.diff(lines.indptr), lines.tocsc()
    sizes = np.diff(holders.indptr).astype(np.int64)
    ranked = sizes[lines.indices] * len(sizes) + lines.indices
    rarest = np.minimum.reduceat(ranked, lines.indptr[:-1]) % len(sizes)
    keys = np.repeat(np.arange(len(sizes)) * count, sizes) + holders.indices
    firsts = np.searchsorted(keys, rarest * count + np.searchsorted(lengths, lengths, "right"))
    counts = holders.indptr[rarest + 1] - firsts
    if counts.sum() > _MOST_PAIRS:
        order = np.argsort(counts, kind="stable")
        counts[order[np.cumsum(counts[order]) > _MOST_PAIRS]] = 0
    return np.repeat(np.arange(count), counts), holders.indices[_ranges(firsts, counts)]


def _confirmed(lines: sparse.csr_array, a: Indices, b: Indices) -> tuple[Indices, Indices]:
    """Look up ever more of each a's members in its b. Most wrong pairs fail at the first."""
    lengths, width = np.diff(lines.indptr), np.int64(lines.shape[1])
    keys = np.repeat(np.arange(len(lengths)) * width, lengths) + lines.indices
    done = 0
    while len(a) and done < lengths[a].max():
        counts = np.clip(lengths[a] - done, 0, done + 1)
        affordable = np.cumsum(counts) <= _MOST_PAIRS
        a, b, counts = a[affordable], b[affordable], counts[affordable]
        pair = np.repeat(np.arange(len(a)), counts)
        wanted = b[pair] * width + lines.indices[_ranges(lines.indptr[a] + done, counts)]
        lacking = keys[np.searchsorted(keys[:-1], wanted)] != wanted
        holds = np.bincount(pair[lacking], minlength=len(a)) == 0
        a, b, done = a[holds], b[holds], 2 * done + 1
    return a, b


def _ranges(firsts: Indices, counts: Indices) -> Indices:
    """The ranges that start at `firsts`, one after another."""
    return np.repeat(firsts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
