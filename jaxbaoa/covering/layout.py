"""From a `Problem` to the padded arrays that the operators work on."""

from collections.abc import Hashable
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from jaxbaoa.covering.backends.base import Backend
from jaxbaoa.covering.incidence import padded
from jaxbaoa.covering.instance import Instance, bucket
from jaxbaoa.covering.model import Problem
from jaxbaoa.covering.scale import Scale

Indices = NDArray[np.int32]

# Rows, columns and entries of the three sizes that most problems are padded to under `coarse`.
_COARSE = ((2**10, 2**14, 2**19), (2**13, 2**16, 2**20), (2**17, 2**16, 2**20))


def padded_sizes(problem: Problem, coarse: bool = False) -> tuple[int, int, int]:
    """Return the numbers of rows, columns and entries after padding. There is always a padding row.

    `coarse` pads further, so that more problems share a program that takes long to compile.
    """
    (m, n), entries = problem.shape, max(1 << (problem.matrix.nnz - 1).bit_length(), 4096)
    if not coarse:
        return bucket(m + 1, 64), padded_columns(n), entries
    for sizes in _COARSE:
        if m < sizes[0] and n <= sizes[1] and entries <= sizes[2]:
            return sizes
    return (
        max(1 << m.bit_length(), 2**10),
        max(1 << (n - 1).bit_length(), 2**16),
        max(entries, 2**20),
    )


def padded_columns(n: int) -> int:
    return bucket(n, 256)


def lay_out(
    problem: Problem,
    scale: Scale,
    sizes: tuple[int, int, int] | None = None,
    backend: Backend | None = None,
    initial: NDArray[np.bool_] | None = None,
) -> Instance:
    """Make an `Instance` of NumPy arrays, padded to `sizes`, with a backend's tables."""
    scale.warn_if_coarse(problem.costs)
    matrix, costs, (rows, columns) = problem.matrix, problem.costs, problem.shape
    m, n, entries = sizes or padded_sizes(problem)
    lengths = np.diff(matrix.indptr)
    owners = np.repeat(np.arange(columns, dtype=np.int32), lengths)
    by_cost = np.argsort(costs, kind="stable")
    cost_rank = np.empty(columns, np.int32)
    cost_rank[by_cost] = np.arange(columns)
    least_rank = np.full(rows, columns, np.int32)
    np.minimum.at(least_rank, matrix.indices, cost_rank[owners])
    cheapest = by_cost[least_rank]
    offer_columns, offer_gains = _offers(problem, owners, costs[cheapest])
    longest = max(lengths.max(), 2**8 * (m > 2**13))  # one type of gains for all large problems
    arrays: dict[str, Any] = {
        "row_count": np.int32(rows),
        "column_count": np.int32(columns),
        "starts": padded(matrix.indptr, n + 1, np.int32, fill=matrix.nnz),
        "rows": padded(matrix.indices, entries, np.int32, fill=m - 1),
        "owners": padded(owners, entries, np.int32, fill=n),
        "cost_limbs": scale.limbs(np.pad(scale.units, (0, n - columns))),
        "shift": np.int32(scale.shift),
        "unit": np.float32(scale.unit),
        "cheapest": padded(cheapest, m, np.int32),
        "costliest_first": np.r_[by_cost[::-1], columns:n].astype(np.int32),
        "offer_count": np.int32(len(offer_columns)),
        "offer_columns": padded(offer_columns, entries, np.int32),
        "offer_gains": padded(offer_gains, entries, np.min_scalar_type(longest)),
        "initial": np.zeros(n, bool) if initial is None else np.pad(initial, (0, n - columns)),
    }
    instance = Instance(**arrays)
    return backend.with_tables(instance, costs) if backend else instance


def kind_of(instance: Instance) -> Hashable:
    """Return a key that is equal for instances that their backend can `stack` into one batch."""
    leaves, structure = jax.tree.flatten(instance)
    return structure, instance.shape, len(instance.rows), tuple(leaf.dtype for leaf in leaves)


def _offers(problem: Problem, owners: Indices, low: NDArray[np.float64]) -> tuple[Indices, Indices]:
    """Return the offers that greedy repair can take, best first: their columns and their gains.

    `low` is the cost of each row's cheapest column. Greedy repair never pays more per row
    than that for any row it covers, so an offer of g rows can only be taken if its cost per
    row is at most the g-th largest `low` among the column's rows.
    """
    matrix = problem.matrix
    gains = np.arange(1, matrix.nnz + 1, dtype=np.int32) - matrix.indptr[owners]
    ratios = problem.costs[owners] / gains
    levels, level_of = np.unique(-low, return_inverse=True)
    in_order = np.sort(owners.astype(np.int64) * len(levels) + level_of[matrix.indices])
    possible = np.flatnonzero(ratios <= -levels[in_order % len(levels)])
    # Ties go to the lowest column, and within a column of cost 0 to the largest gain.
    order = possible[np.lexsort((-gains[possible], owners[possible], ratios[possible]))]
    return owners[order], gains[order]
