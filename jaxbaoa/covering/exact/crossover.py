"""Partition crossover: the cheapest cover that the independent differences of two covers make."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa.covering.exact import greedy
from jaxbaoa.covering.exact.presolve import component_labels
from jaxbaoa.covering.model import Mask


def combine(matrix: sparse.csc_array, costs: NDArray[np.float64], old: Mask, new: Mask) -> Mask:
    """Return a pruned cover that costs no more than either, apart from rounding.

    The columns in which the two differ fall into groups that share no row, except rows that their
    common columns cover. Each group takes the side that is cheaper there, and on a tie the new one.
    """
    differing = np.flatnonzero(old != new)
    is_open = np.ones(matrix.shape[0], bool)
    is_open[matrix[:, old & new].indices] = False
    groups = component_labels(matrix[:, differing][is_open])[is_open.sum() :]
    extra = np.bincount(groups, np.where(new[differing], 1, -1) * costs[differing])
    kept, cover = differing[extra[groups] > 0], new.copy()
    cover[kept] = old[kept]
    used = np.flatnonzero(cover)
    cover[used] = greedy.prune(matrix[:, used], costs[used], cover[used])
    return cover
