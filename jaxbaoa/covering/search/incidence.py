"""Lays out some columns' incidence matrix on the host, without the tables of repair and prune.

The local search, the relaxation and Wedelin's heuristic need no more. It takes time only for the
columns that it has, however far it is padded, so problems of many sizes can share a program.
"""

from typing import Any

import numpy as np
from scipy import sparse

from jaxbaoa.covering.instance import Instance, padded
from jaxbaoa.covering.scale import Scale
from jaxbaoa.covering.search.core import Core

Sizes = tuple[int, int, int]  # rows, columns and entries, after padding


def instance_of(matrix: sparse.csc_array, scale: Scale, sizes: Sizes) -> Instance:
    """`scale.units` are the costs of the matrix's columns."""
    m, n, entries = sizes
    fields: dict[str, Any] = dict.fromkeys(Instance.__dataclass_fields__) | {
        "row_count": np.int32(matrix.shape[0]),
        "column_count": np.int32(matrix.shape[1]),
        "starts": padded(matrix.indptr, n + 1, np.int32, fill=matrix.nnz),
        "rows": padded(matrix.indices, entries, np.int32),
        "cost_limbs": padded(scale.limbs(scale.units), n, np.int32),
        "shift": np.int32(scale.shift),
        "cheapest": padded(np.zeros(0), m, np.int32),  # only its length is read
    }
    return Instance(**fields)


def core_of(matrix: sparse.csc_array, scale: Scale, sizes: Sizes) -> Core:
    """Work like `instance_of`, with the matrix by rows too. The host keeps the columns' indices."""
    by_rows, (m, _, entries) = matrix.tocsr(), sizes
    fields: dict[str, Any] = {
        "columns": None,
        "row_starts": padded(by_rows.indptr, m + 1, np.int32, fill=matrix.nnz),
        "row_columns": padded(by_rows.indices, entries, np.int32),
    }
    return Core(instance_of(matrix, scale, sizes), **fields)
