"""Greedy repair and prune of a single cover on the host, for when few columns have to change."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa.problem.model import Mask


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
