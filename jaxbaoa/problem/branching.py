"""Branch and bound for small problems. It allows for its own rounding, so any costs will do."""

import bisect
import math
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa.problem.reduction import Mask
from jaxbaoa.problem.scale import Scale

Floats = NDArray[np.float64]

MOST_CELLS = 500_000  # the matrix is held dense
_FIRST_STEPS, _STEPS = 150, 15  # that raise the bound: at the root, and at other nodes


class _Node(NamedTuple):
    taken: tuple[int, ...]
    matrix: Floats  # of the rows that those leave, and the columns that are still allowed
    columns: NDArray[np.intp]
    prices: Floats


class Search:
    """Keeps the `count` cheapest covers that have no spare column, starting from `known` ones."""

    def __init__(
        self, matrix: sparse.csc_array, costs: Floats, known: Iterable[Mask], count: int = 1
    ) -> None:
        scale = Scale.of(costs)
        self._costs: Floats = scale.units.astype(float) if scale.exact else costs
        self._step = int(scale.exact)  # by which a cheaper cover is cheaper, at least
        self._matrix, self._count = matrix.toarray().astype(float), count
        self._kept: list[tuple[Fraction, tuple[int, ...]]] = []
        self._limit = math.inf  # a cover that costs more would not be kept
        for cover in known:
            self._offer(np.flatnonzero(cover).tolist())

    @property
    def covers(self) -> list[Mask]:
        """Cheapest first."""
        return [np.isin(np.arange(len(self._costs)), columns) for _, columns in self._kept]

    def run(self, nodes: int, stops: Callable[[], bool]) -> bool:
        """Whether the search was complete, which proves that no other cover is cheaper."""
        shares = self._costs / np.maximum(self._matrix.sum(axis=0), 1)
        prices = np.where(self._matrix, shares, np.inf).min(axis=1)
        stack = [iter([_Node((), self._matrix, np.arange(len(shares)), prices)])]
        while stack and nodes and not stops():
            if (node := next(stack[-1], None)) is None:
                stack.pop()
            elif not len(node.prices):
                self._offer(node.taken)
            else:
                nodes -= 1
                stack.append(self._children(node))
        return not stack

    def _offer(self, columns: Iterable[int]) -> None:
        own = sorted(columns)
        part = self._matrix[:, own]
        entry = sum(map(Fraction, self._costs[own].tolist()), Fraction()), tuple(own)
        if entry not in self._kept and part[part.sum(axis=1) == 1].any(axis=0).all():
            bisect.insort(self._kept, entry, key=lambda kept: kept[0])
            del self._kept[self._count :]
            if len(self._kept) == self._count:
                self._limit = float(self._kept[-1][0]) - self._step

    def _children(self, node: _Node) -> Iterator[_Node]:
        """One for each column of the row that has the fewest. Each rules out those before it."""
        matrix, costs = node.matrix, self._costs[node.columns]
        spent, lengths = math.fsum(self._costs[list(node.taken)]), matrix.sum(axis=1)
        if not lengths.all():
            return
        steps = 0 if lengths.min() == 1 else _STEPS if node.taken else _FIRST_STEPS
        prices = _ascend(matrix, costs, node.prices, self._limit - spent, self._step, steps)
        loads = prices @ matrix
        reduced = costs - loads
        rounding = 2.0**-50 * (sum(matrix.shape) + 8)
        least = spent + prices.sum() + np.minimum(reduced, 0).sum()
        least -= rounding * (spent + prices.sum() + loads[loads >= costs / 2].sum())
        extra = reduced - rounding * (costs + loads)  # what taking a column adds to that, at least
        allowed = (least + np.maximum(extra, 0) <= self._limit) & matrix.any(axis=0)
        row = np.flatnonzero(matrix[(matrix @ allowed).argmin()] * allowed)
        for j in row[np.argsort(reduced[row], kind="stable")]:
            allowed[j], left = False, matrix[:, j] == 0
            if least + max(extra[j], 0) <= self._limit:
                taken = (*node.taken, int(node.columns[j]))
                yield _Node(taken, matrix[left][:, allowed], node.columns[allowed], prices[left])
            least -= min(reduced[j] + rounding * (costs[j] + loads[j]), 0)


def _ascend(
    matrix: Floats, costs: Floats, prices: Floats, limit: float, step: float, steps: int
) -> Floats:
    """Subgradient steps toward a bound above `limit`. Returns the best prices met."""
    best, most, pace, direction = prices, -math.inf, 1.5, np.zeros(len(prices))
    for _ in range(steps if limit < math.inf else 0):
        reduced = costs - prices @ matrix
        chosen = reduced < 0
        value = prices.sum() + reduced @ chosen
        if value > most:
            best, most = prices, value
        else:
            pace *= 0.7 if steps <= _STEPS else 0.93
        direction = 1 - matrix @ chosen + 0.4 * direction
        direction[(prices == 0) & (direction < 0)] = 0
        if value > limit or not (norm := direction @ direction):
            break
        prices = np.maximum(prices + pace * (1.002 * limit + step - value) / norm * direction, 0)
    return best
