"""Greedy repair and prune of a single cover on the host."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.model import Mask

_LONG_PASS = 10**6  # nonzeros
_VOTE_SHARES = (1, 1, 0.9, 0.9, 0.8, 0.8, 0.7, 0.7, 0.6, 0.6, 0.5, 0.5, 0.4, 0.3, 0.2, 0.1, 0)


def complete(
    matrix: sparse.csc_array, costs: NDArray[np.float64], chosen: Mask, forbidden: int | None = None
) -> Mask | None:
    """Add the columns of least cost per newly covered row, until `chosen` is a cover.

    Column `forbidden` is never added. Returns None if there is no cover without it.
    """
    chosen, uncovered = chosen.copy(), ~(matrix @ chosen)
    while uncovered.any():
        gains = matrix.T @ uncovered.astype(float)
        if forbidden is not None:
            gains[forbidden] = 0
        useful = np.flatnonzero(gains)
        if not len(useful):
            return None
        # Columns that share no new row don't change each other's gain.
        best = useful[np.argsort(costs[useful] / gains[useful], kind="stable")]
        for j in best[: 1 + int(uncovered.sum()) // 16]:
            rows = matrix.indices[matrix.indptr[j] : matrix.indptr[j + 1]]
            if uncovered[rows].sum() == gains[j]:
                chosen[j], uncovered[rows] = True, False
    return chosen


def prune(matrix: sparse.csc_array, costs: NDArray[np.float64], cover: Mask) -> Mask:
    """Drop redundant columns, the costliest first."""
    cover, counts = cover.copy(), matrix @ cover.astype(np.int32)
    redundant = np.flatnonzero(cover & ~(matrix.T @ (counts == 1)))
    for j in redundant[np.argsort(-costs[redundant], kind="stable")]:
        rows = matrix.indices[matrix.indptr[j] : matrix.indptr[j + 1]]
        if (counts[rows] > 1).all():
            cover[j] = False
            counts[rows] -= 1
    return cover


def cover_from(matrix: sparse.csc_array, costs: NDArray[np.float64], chosen: Mask) -> Mask:
    """Complete `chosen` to a cover, and prune it. Every row must have a column."""
    cover = complete(matrix, costs, chosen)
    assert cover is not None
    return prune(matrix, costs, cover)


def quick_cover(
    matrix: sparse.csc_array,
    costs: NDArray[np.float64],
    chosen: Mask,
    deadline: Deadline | None = None,
) -> Mask:
    """Work like `cover_from`, for when many columns are lacking.

    It is nearly greedy, in a few passes.

    In a pass each uncovered row votes for its column of least cost per uncovered row. A column is
    taken if it has a certain share of its rows' votes: at first all, and in the last pass any.
    Once the deadline has passed, a long pass is the last.
    """
    chosen, (m, n) = chosen.copy(), matrix.shape
    uncovered, columns = ~(matrix @ chosen), np.flatnonzero(np.diff(matrix.indptr))
    rows, gains = matrix.indices, np.diff(matrix.indptr)[columns]
    ties = 1 + 1e-9 * np.random.default_rng(0).random(n)
    for share in _VOTE_SHARES:
        if not uncovered.any():
            break
        if not (is_open := uncovered[rows]).all():
            rows, gains = rows[is_open], _sums(is_open, gains)
            columns, gains = columns[gains > 0], gains[gains > 0]
        ratios = np.repeat(costs[columns] * ties[columns] / gains, gains)
        least = np.full(m, np.inf)
        np.minimum.at(least, rows, ratios)
        votes = _sums(ratios == least[rows], gains)
        is_late = len(rows) > _LONG_PASS and deadline is not None and deadline.has_passed()
        taken = columns[votes >= np.maximum(share * gains * (not is_late), 1)]
        chosen[taken], uncovered[matrix[:, taken].indices] = True, False
    return prune(matrix, costs, chosen)


def _sums(marks: Mask, lengths: NDArray[np.integer]) -> NDArray[np.int32]:
    """Return how many are true in each run of `marks`.

    The runs have these lengths, none of them 0.
    """
    return np.add.reduceat(marks, np.cumsum(lengths) - lengths, dtype=np.int32)
