"""From a `Problem` to the padded arrays that the operators work on."""

from collections.abc import Hashable
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from jaxbaoa.covering.backends.base import Backend
from jaxbaoa.covering.incidence import padded
from jaxbaoa.covering.instance import WINDOW, Instance, bucket
from jaxbaoa.covering.model import Problem
from jaxbaoa.covering.scale import Scale

Indices = NDArray[np.intp]

# Rows, columns and entries of the three sizes that most problems are padded to under `coarse`.
_COARSE = ((2**10, 2**14, 2**19), (2**13, 2**16, 2**20), (2**17, 2**16, 2**20))


def padded_sizes(problem: Problem, coarse: bool = False) -> tuple[int, int, int]:
    """Return the numbers of rows, columns and entries after padding. There is always a padding row.

    `coarse` pads further, so that more problems share a program that takes long to compile.
    """
    (m, n), entries = problem.shape, max(1 << (problem.matrix.nnz + WINDOW - 1).bit_length(), 4096)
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
    coarse: bool = False,
) -> Instance:
    """Make an `Instance` of NumPy arrays, padded to `sizes`, with a backend's tables.

    `coarse` leaves room for longer columns than it has, so that more problems share a program.
    """
    scale.warn_if_coarse(problem.costs)
    matrix, costs, (rows, columns) = problem.matrix, problem.costs, problem.shape
    m, n, entries = sizes or padded_sizes(problem)
    assert entries >= matrix.nnz + WINDOW
    lengths = np.diff(matrix.indptr)
    owners = np.repeat(np.arange(columns, dtype=np.int32), lengths)
    by_cost = np.argsort(costs, kind="stable")
    cost_rank = np.empty(columns, np.int32)
    cost_rank[by_cost] = np.arange(columns)
    least_rank = np.full(rows, columns, np.int32)
    np.minimum.at(least_rank, matrix.indices, cost_rank[owners])
    cheapest = by_cost[least_rank]
    offer_columns, offer_gains = _offers(problem, cheapest)
    longest = max(lengths.max(), 2**8 * (m > 2**13))  # one type of gains for all large problems
    gain_type = np.min_scalar_type(longest)
    digits = int(min(np.iinfo(gain_type).max, m - 1) if coarse else lengths.max()).bit_length()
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
        "offer_gains": padded(offer_gains, entries, gain_type),
        "initial": np.zeros(n, bool) if initial is None else np.pad(initial, (0, n - columns)),
    }
    instance = Instance(**arrays, gain_digits=max(digits, 4))
    return backend.with_tables(instance, costs) if backend else instance


def kind_of(instance: Instance) -> Hashable:
    """Return a key that is equal for instances that their backend can `stack` into one batch."""
    leaves, structure = jax.tree.flatten(instance)
    return structure, instance.shape, len(instance.rows), tuple(leaf.dtype for leaf in leaves)


def _offers(problem: Problem, cheapest: Indices) -> tuple[Indices, Indices]:
    """Return the offers that greedy repair can take, best first: their columns and their gains.

    While a row is uncovered, its `cheapest` column has an offer of at least one row. An offer of g
    rows can only be taken if it ranks no later than that, for g of its column's rows.
    """
    costs, lengths = problem.costs, np.diff(problem.matrix.indptr)
    columns = np.flatnonzero(costs / np.maximum(lengths, 1) <= costs[cheapest].max())
    matrix = problem.matrix[:, columns]  # the other columns have no such offer
    owners = np.repeat(columns, lengths[columns])
    # Ties go to the lowest column, and within a column of cost 0 to the largest gain.
    gains = np.repeat(matrix.indptr[1:], lengths[columns]) - np.arange(matrix.nnz)
    ratios = costs[owners] / gains
    by_offer = np.lexsort((cheapest, costs[cheapest]))  # the rows, by their cheapest offer
    in_order = np.sort(owners * len(by_offer) + np.argsort(by_offer)[matrix.indices])
    rivals = cheapest[by_offer][in_order % len(by_offer)]  # for g rows, the g-th from the end
    limits = costs[rivals]
    possible = np.flatnonzero((ratios < limits) | ((ratios == limits) & (owners <= rivals)))
    order = possible[np.argsort(ratios[possible], kind="stable")]
    return owners[order], gains[order]
