"""Branch and bound for small problems. Its bounds allow for rounding, so any costs will do."""

import bisect
import math
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa.covering.model import Mask
from jaxbaoa.covering.scale import Scale

Floats = NDArray[np.float64]

MOST_CELLS = 500_000  # the matrix is held dense
_ROOT_STEPS, _NODE_STEPS = 150, 15  # of the subgradient method


class _Node(NamedTuple):
    fixed: tuple[int, ...]  # the columns that are fixed to 1
    matrix: Floats  # of the rows that those leave uncovered, and the columns that are still free
    columns: NDArray[np.intp]
    duals: Floats


class BranchAndBound:
    """Finds the `count` cheapest covers without a redundant column, given some `known` ones.

    The search is depth-first, with a Lagrangian bound at each node.
    """

    def __init__(
        self, matrix: sparse.csc_array, costs: Floats, known: Iterable[Mask], count: int = 1
    ) -> None:
        scale = Scale.of(costs)
        self._costs: Floats = scale.units.astype(float) if scale.exact else costs
        self._granularity = int(scale.exact)  # the least by which two covers' costs can differ
        self._matrix, self._count = matrix.toarray().astype(float), count
        self._kept: list[tuple[Fraction, tuple[int, ...]]] = []
        self._limit = math.inf  # a cover that costs more would not be kept
        for cover in known:
            self._consider(np.flatnonzero(cover).tolist())

    @property
    def covers(self) -> list[Mask]:
        """The covers that are kept so far, cheapest first."""
        return [np.isin(np.arange(len(self._costs)), columns) for _, columns in self._kept]

    def run(self, nodes: int, should_stop: Callable[[], bool]) -> bool:
        """Search up to `nodes` nodes. Returns whether that was the whole tree, which is a proof."""
        cost_per_row = self._costs / np.maximum(self._matrix.sum(axis=0), 1)
        duals = np.where(self._matrix, cost_per_row, np.inf).min(axis=1)
        stack = [iter([_Node((), self._matrix, np.arange(len(cost_per_row)), duals)])]
        while stack and nodes and not should_stop():
            if (node := next(stack[-1], None)) is None:
                stack.pop()
            elif not len(node.duals):
                self._consider(node.fixed)
            else:
                nodes -= 1
                stack.append(self._children(node))
        return not stack

    def _consider(self, columns: Iterable[int]) -> None:
        """Keep a cover if it is new, has no redundant column, and is among the cheapest."""
        chosen = sorted(columns)
        part = self._matrix[:, chosen]
        entry = sum(map(Fraction, self._costs[chosen].tolist()), Fraction()), tuple(chosen)
        if entry not in self._kept and part[part.sum(axis=1) == 1].any(axis=0).all():
            bisect.insort(self._kept, entry, key=lambda kept: kept[0])
            del self._kept[self._count :]
            if len(self._kept) == self._count:
                self._limit = float(self._kept[-1][0]) - self._granularity

    def _children(self, node: _Node) -> Iterator[_Node]:
        """Branch on the row that has the fewest columns.

        Each child fixes one of those columns to 1, and the ones before it to 0. Columns whose
        reduced cost lifts the bound past the limit are left out.
        """
        matrix, costs = node.matrix, self._costs[node.columns]
        offset, lengths = math.fsum(self._costs[list(node.fixed)]), matrix.sum(axis=1)
        if not lengths.all():
            return
        steps = 0 if lengths.min() == 1 else _NODE_STEPS if node.fixed else _ROOT_STEPS
        duals = _subgradient(
            matrix, costs, node.duals, self._limit - offset, self._granularity, steps
        )
        dual_sums = duals @ matrix
        reduced = costs - dual_sums
        rounding = 2.0**-50 * (sum(matrix.shape) + 8)
        bound = offset + duals.sum() + np.minimum(reduced, 0).sum()
        bound -= rounding * (offset + duals.sum() + dual_sums[dual_sums >= costs / 2].sum())
        extra = reduced - rounding * (costs + dual_sums)  # the least that a column adds to `bound`
        allowed = (bound + np.maximum(extra, 0) <= self._limit) & matrix.any(axis=0)
        row = np.flatnonzero(matrix[(matrix @ allowed).argmin()] * allowed)
        for j in row[np.argsort(reduced[row], kind="stable")]:
            allowed[j], uncovered = False, matrix[:, j] == 0
            if bound + max(extra[j], 0) <= self._limit:
                fixed = (*node.fixed, int(node.columns[j]))
                yield _Node(
                    fixed, matrix[uncovered][:, allowed], node.columns[allowed], duals[uncovered]
                )
            bound -= min(reduced[j] + rounding * (costs[j] + dual_sums[j]), 0)


def _subgradient(
    matrix: Floats, costs: Floats, duals: Floats, limit: float, granularity: float, steps: int
) -> Floats:
    """Take subgradient steps toward a bound above `limit`, and return the best duals seen."""
    best, best_value, step_size, direction = duals, -math.inf, 1.5, np.zeros(len(duals))
    for _ in range(steps if limit < math.inf else 0):
        reduced = costs - duals @ matrix
        chosen = reduced < 0
        value = duals.sum() + reduced @ chosen
        if value > best_value:
            best, best_value = duals, value
        else:
            step_size *= 0.7 if steps <= _NODE_STEPS else 0.93
        direction = 1 - matrix @ chosen + 0.4 * direction
        direction[(duals == 0) & (direction < 0)] = 0
        if value > limit or not (norm := direction @ direction):
            break
        duals = np.maximum(
            duals + step_size * (1.002 * limit + granularity - value) / norm * direction, 0
        )
    return best
