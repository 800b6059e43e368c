"""Picking columns: the best of all, the best of each row, or some at random."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Indices = NDArray[np.intp]

_MOST_SORTED = 400_000  # nonzeros, about, to find each row's best columns


def ranges(firsts: Indices, counts: Indices) -> Indices:
    """Return the concatenation of `range(first, first + count)` for each first and count."""
    return np.repeat(firsts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


def least(keys: NDArray[np.floating], count: int) -> Indices:
    """Return the indices of the `count` least keys in order, comparing them in float32.

    Ties go by index, since the order that NumPy's quicker sorts give them depends on the CPU.
    """
    keys, some = keys.astype(np.float32, copy=False), np.arange(len(keys))
    if count < len(keys):
        some = np.flatnonzero(keys <= np.partition(keys, count)[count])
    bits = keys[some].view(np.int32).astype(np.int64)
    in_order = np.sort(np.where(bits < 0, ~bits ^ -(2**31), bits) << 32 | some)
    return in_order[:count] & (2**32 - 1)


def first_of_rows(matrix: sparse.csc_array, counts: Indices) -> tuple[Indices, Indices]:
    """Return the rows and columns of each row's first nonzeros, as many as `counts` says."""
    by_rows = matrix.tocsr()
    counts = np.minimum(np.diff(by_rows.indptr), counts)
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, by_rows.indices[ranges(by_rows.indptr[:-1], counts)]


def best_of_rows(
    matrix: sparse.csc_array, keys: NDArray[np.floating], counts: Indices
) -> NDArray[np.bool_]:
    """For each row, return as many of its columns as `counts` says: those of least finite key.

    In a large problem only the columns of least key overall are looked at, so a row may get
    fewer. Its dual then rises, until its columns are among those.
    """
    columns = np.flatnonzero(keys < np.inf)
    most = max(_MOST_SORTED * len(keys) // matrix.nnz, 2 * int(counts.sum()))
    columns = columns[least(keys[columns], most)]
    best = np.zeros(len(keys), bool)
    best[columns[first_of_rows(matrix[:, columns], counts)[1]]] = True
    return best


def part_of(cover: NDArray[np.bool_], share: float, rng: np.random.Generator) -> NDArray[np.bool_]:
    """Return a random part of a cover."""
    part = cover.copy()
    part[cover] = rng.random(cover.sum()) < share
    return part
