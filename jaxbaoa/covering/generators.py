"""Generators of problems: random ones, hypercubes and Steiner systems."""

import itertools

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa._errors import InputError, whole
from jaxbaoa.covering.limits import check_size
from jaxbaoa.covering.model import Problem, numbered


def random_problem(
    rows: int, columns: int, density: float = 0.02, *, seed: int = 0, max_cost: int = 100
) -> Problem:
    """Return a problem in OR-Library's manner.

    Every column covers a row and every row has two columns, even where that exceeds `density`.
    Costs are whole, uniform from 1 to `max_cost`, and sorted.
    """
    rows, columns = whole("rows", rows, 1, 10**18), whole("columns", columns, 2, 10**18)
    if not 0 < density <= 1:
        raise InputError(f"density must be above 0 and at most 1, not {density}")
    check_size(rows=rows, columns=columns, nonzeros=density * rows * columns)
    rng = np.random.default_rng(whole("seed", seed, 0))
    first = rng.integers(columns, size=rows)
    second = (first + rng.integers(1, columns, size=rows)) % columns
    row_starts = np.arange(rows) * columns
    anchors = rng.integers(rows, size=columns) * columns + np.arange(columns)
    required = np.unique(np.concatenate([row_starts + first, row_starts + second, anchors]))
    wanted = round(density * rows * columns)
    drawn = rng.choice(rows * columns, wanted, replace=False)
    extra = drawn[~np.isin(drawn, required)][: max(wanted - len(required), 0)]
    cells = np.divmod(np.concatenate([required, extra]), columns)
    matrix = sparse.coo_array((np.ones(len(cells[0]), bool), cells), (rows, columns))
    costs = np.sort(rng.integers(1, whole("max_cost", max_cost, 1, 2**53) + 1, size=columns))
    return numbered(matrix, costs, f"random-{rows}x{columns}-{seed}").with_goal()


def hypercube(dimension: int) -> Problem:
    """CYC: choose edges (columns) of the hypercube so that every 4-cycle (row) has one."""
    d = whole("dimension", dimension, 2, 40)
    check_size(rows=d * (d - 1) * 2 ** (d - 3))
    vertices = np.arange(2**d)

    def edge(vertex: NDArray[np.int64], axis: int) -> NDArray[np.int64]:
        """Number an edge by its axis, then by its vertices' other coordinates."""
        return axis << (d - 1) | vertex >> (axis + 1) << axis | vertex & ((1 << axis) - 1)

    cycles = []
    for a, b in itertools.combinations(range(d), 2):
        v = vertices[vertices & (1 << a | 1 << b) == 0]
        cycles.append(np.c_[edge(v, a), edge(v, b), edge(v | 1 << b, a), edge(v | 1 << a, b)])
    return _from_lists(np.concatenate(cycles), d * 2 ** (d - 1), f"cyc{d:02}")


def steiner(dimension: int) -> Problem:
    """Choose points (columns) of the affine space AG(k, 3) so that every line (row) has one."""
    k = whole("dimension", dimension, 1, 40)
    n = 3**k
    check_size(rows=n * (n - 1) // 6)
    a, b = np.triu_indices(n, 1)
    # Three points are on a line when their coordinates sum to 0 modulo 3.
    c = sum(-(a // 3**i + b // 3**i) % 3 * 3**i for i in range(k))
    return _from_lists(np.c_[a, b, c][c > b], n, f"stn{n}")


def _from_lists(lists: NDArray[np.int64], columns: int, name: str) -> Problem:
    starts = np.arange(0, lists.size + 1, lists.shape[1])
    entries = (np.ones(lists.size, bool), lists.ravel(), starts)
    return numbered(
        sparse.csr_array(entries, (len(lists), columns)), np.ones(columns), name
    ).with_goal()
