"""Partition crossover: the cheapest cover that the independent differences of two covers make."""

import numpy as np

from jaxbaoa.covering.exact.presolve import component_labels
from jaxbaoa.covering.exact.presolved import Presolved
from jaxbaoa.covering.model import Mask


def combine(problem: Presolved, old: Mask, new: Mask) -> Mask:
    """Return a cover that costs no more than either, apart from rounding. It needs all rows.

    The columns in which the two differ fall into groups that share no row, except rows that their
    common columns cover. Each group takes the side that is cheaper there, and on a tie the new one.
    """
    differing, is_open = np.flatnonzero(old != new), problem.lacking(old & new) > 0
    groups = component_labels(problem.matrix[:, differing][is_open])[is_open.sum() :]
    extra = np.bincount(groups, np.where(new[differing], 1, -1) * problem.costs[differing])
    kept, cover = differing[extra[groups] > 0], new.copy()
    cover[kept] = old[kept]
    return cover
