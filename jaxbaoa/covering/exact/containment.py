"""Which rows of a sparse matrix are subsets of others, found without comparing all pairs.

Presolve asks this of the matrix and of its transpose, so here a row is called a *set*, and its
nonzeros are its *members*.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa.covering.exact.selection import Indices, ranges

_MOST_PAIRS = 3_000_000  # examined in one call. Past it, the sets with the most are skipped


def contained_pairs(
    sets: sparse.csr_array, costs: NDArray[np.float64] | None = None
) -> tuple[Indices, Indices]:
    """Return pairs (a, b) where set b has all members of set a, and costs no more.

    No set may be empty.

    Equal sets are paired in one direction only, so a caller can drop all a's, or all b's, at once.
    """
    count, width = sets.shape
    costs = np.zeros(count) if costs is None else costs
    # Equal sets have equal hashes, and a subset's signature has no bit that its superset's lacks.
    words = np.random.default_rng(0).integers(2**63, size=width, dtype=np.uint64)[sets.indices]
    hashes = np.add.reduceat(words, sets.indptr[:-1])
    signatures = np.bitwise_or.reduceat(np.uint64(1) << words % np.uint64(64), sets.indptr[:-1])
    order = np.lexsort((-costs, hashes, np.diff(sets.indptr)))
    sets, costs = sets[order].sorted_indices(), costs[order]
    hashes, signatures = hashes[order], signatures[order]
    twins = np.flatnonzero(hashes[:-1] == hashes[1:])
    a, b = _candidate_pairs(sets)
    a, b = np.r_[twins, a], np.r_[twins + 1, b]
    possible = np.flatnonzero(signatures[a] & ~signatures[b] == 0)
    possible = possible[costs[b[possible]] <= costs[a[possible]]]
    a, b = _confirmed(sets, a[possible], b[possible])
    return order[a], order[b]


def _candidate_pairs(sets: sparse.csr_array) -> tuple[Indices, Indices]:
    """Pair each set with every larger one that has its rarest member. Sets are sorted by size."""
    count, lengths, by_member = sets.shape[0], np.diff(sets.indptr), sets.tocsc()
    sizes = np.diff(by_member.indptr).astype(np.int64)
    ranked = sizes[sets.indices] * len(sizes) + sets.indices
    rarest = np.minimum.reduceat(ranked, sets.indptr[:-1]) % len(sizes)
    keys = np.repeat(np.arange(len(sizes)) * count, sizes) + by_member.indices
    firsts = np.searchsorted(keys, rarest * count + np.searchsorted(lengths, lengths, "right"))
    counts = by_member.indptr[rarest + 1] - firsts
    if counts.sum() > _MOST_PAIRS:
        order = np.argsort(counts, kind="stable")
        counts[order[np.cumsum(counts[order]) > _MOST_PAIRS]] = 0
    return np.repeat(np.arange(count), counts), by_member.indices[ranges(firsts, counts)]


def _confirmed(sets: sparse.csr_array, a: Indices, b: Indices) -> tuple[Indices, Indices]:
    """Keep the pairs in which b has all members of a.

    Members are looked up in rounds of doubling size, since most wrong pairs fail at the first.
    """
    lengths, width = np.diff(sets.indptr), np.int64(sets.shape[1])
    keys = np.repeat(np.arange(len(lengths)) * width, lengths) + sets.indices
    done = 0
    while len(a) and done < lengths[a].max():
        counts = np.clip(lengths[a] - done, 0, done + 1)
        affordable = np.cumsum(counts) <= _MOST_PAIRS
        a, b, counts = a[affordable], b[affordable], counts[affordable]
        pair = np.repeat(np.arange(len(a)), counts)
        wanted = b[pair] * width + sets.indices[ranges(sets.indptr[a] + done, counts)]
        lacking = keys[np.searchsorted(keys[:-1], wanted)] != wanted
        holds = np.bincount(pair[lacking], minlength=len(a)) == 0
        a, b, done = a[holds], b[holds], 2 * done + 1
    return a, b
