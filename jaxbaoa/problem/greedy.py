"""Completing and pruning one cover on the host, where a few columns are to change."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa.problem.reduction import Mask


def completed(
    matrix: sparse.csc_array, costs: NDArray[np.float64], chosen: Mask, barred: int | None = None
) -> Mask | None:
    """Add the columns of least cost per new row, but never `barred`. None if that can't be done."""
    chosen, bare = chosen.copy(), ~(matrix @ chosen)
    while bare.any():
        gains = matrix.T @ bare.astype(float)
        if barred is not None:
            gains[barred] = 0
        useful = np.flatnonzero(gains)
        if not len(useful):
            return None
        # Columns that share no new row don't change each other's gain.
        best = useful[np.argsort(costs[useful] / gains[useful], kind="stable")]
        for j in best[: 1 + int(bare.sum()) // 16]:
            rows = matrix.indices[matrix.indptr[j] : matrix.indptr[j + 1]]
            if bare[rows].sum() == gains[j]:
                chosen[j], bare[rows] = True, False
    return chosen


def pruned(matrix: sparse.csc_array, costs: NDArray[np.float64], cover: Mask) -> Mask:
    """Drop spare columns, the dearest first."""
    cover, counts = cover.copy(), matrix @ cover.astype(np.int32)
    spare = np.flatnonzero(cover & ~(matrix.T @ (counts == 1)))
    for j in spare[np.argsort(-costs[spare], kind="stable")]:
        rows = matrix.indices[matrix.indptr[j] : matrix.indptr[j + 1]]
        if (counts[rows] > 1).all():
            cover[j] = False
            counts[rows] -= 1
    return cover


def cover_from(matrix: sparse.csc_array, costs: NDArray[np.float64], chosen: Mask) -> Mask:
    """Complete and prune, where every row has a column."""
    cover = completed(matrix, costs, chosen)
    assert cover is not None
    return pruned(matrix, costs, cover)
