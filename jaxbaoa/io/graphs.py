"""A graph's dominating set as a covering problem."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

LAYOUT = "a vertex covers itself and its neighbours"


def neighbourhoods(tails: NDArray[np.int32], heads: NDArray[np.int32], n: int) -> sparse.coo_array:
    """The matrix in which each of n vertices covers itself, and each arc's tail covers its head."""
    own = np.arange(n, dtype=np.int32)
    ends = np.r_[heads, own], np.r_[tails, own]
    return sparse.coo_array((np.ones(len(ends[0]), bool), ends), (n, n))
