"""Branch and bound for small problems. Its bounds allow for rounding, so any numbers will do."""

import bisect
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from jaxbaoa.covering.exact import greedy
from jaxbaoa.covering.exact.bounds import best_rate
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.presolved import Floats, Presolved
from jaxbaoa.covering.exact.selection import Indices
from jaxbaoa.covering.model import Mask

_MOST_CELLS = 500_000  # the matrix is held dense
_ROOT_STEPS, _NODE_STEPS = 150, 15  # of the subgradient method


def fits(problem: Presolved) -> bool:
    return math.prod(problem.variables.matrix.shape) <= _MOST_CELLS


class _Node(NamedTuple):
    fixed: list[int]  # the variables that are fixed to 1
    free: Indices  # the variables that aren't fixed
    matrix: Floats  # of those, and of the rows that are still short
    lacking: Floats
    duals: Floats

    def fixing(self, chosen: Mask, free: Mask) -> "_Node":
        lacking = self.lacking - self.matrix @ chosen
        short, fixed = lacking > 0, self.fixed + self.free[chosen].tolist()
        matrix = np.minimum(self.matrix[short][:, free], lacking[short, None])
        return _Node(fixed, self.free[free], matrix, lacking[short], self.duals[short])


class BranchAndBound:
    """Finds the `count` best solutions without a redundant column, given some `known` ones.

    The search is depth-first, with a Lagrangian bound at each node.
    """

    def __init__(self, problem: Presolved, known: Iterable[Mask], count: int = 1) -> None:
        self._problem, self._count = problem, count
        _, self._objective, self._sizes = problem.variables
        self._kept: list[tuple[float, Mask]] = []
        self._seen: set[bytes] = set()
        self._most = math.inf  # a solution with a larger objective would not be kept
        self._known = known

    @property
    def covers(self) -> list[Mask]:
        """The solutions that are kept so far, the best first."""
        return [cover for _, cover in self._kept]

    def run(self, nodes: float, deadline: Deadline) -> bool:
        """Search up to `nodes` nodes. Returns whether that was the whole tree, which is a proof."""
        for cover in self._known:
            self._keep(cover)
        matrix, demands = self._problem.variables.matrix.toarray(), self._problem.demands
        per_row = self._objective / np.maximum(matrix.sum(axis=0), 1)
        duals = np.where(matrix, per_row, np.inf).min(axis=1)
        stack = [iter([_Node([], np.arange(len(per_row)), matrix, demands.astype(float), duals)])]
        while stack and nodes > 0 and not deadline.has_passed():
            if (node := next(stack[-1], None)) is None:
                stack.pop()
            elif not len(node.lacking):
                chosen = np.isin(np.arange(len(self._problem.costs)), node.fixed)
                self._keep(greedy.prune(self._problem, chosen))
            else:
                nodes -= 1
                stack.append(self._children(node))
        return not stack

    def _keep(self, cover: Mask) -> None:
        """Keep a solution if it is new, and among the best."""
        packed = np.packbits(cover).tobytes()
        if packed not in self._seen and (value := self._problem.value(cover)) < math.inf:
            self._seen.add(packed)
            bisect.insort(self._kept, (value, cover), key=lambda kept: kept[0])
            del self._kept[self._count :]
            if len(self._kept) == self._count:
                self._most = self._problem.just_below(self._kept[-1][0])

    def _children(self, node: _Node) -> Iterator[_Node]:
        """Branch on the row that has the least to spare.

        Each child fixes one of its variables to 1, and the ones before it to 0. Variables whose
        reduced cost lifts the bound too far are left out.
        """
        matrix, objective, sizes = node.matrix, self._objective[node.free], self._sizes[node.free]
        offset = math.fsum(self._objective[node.fixed])
        left = math.fsum([self._problem.limit, *-self._sizes[node.fixed]])
        allowed = (sizes <= left) & matrix.any(axis=0)
        spare = matrix @ allowed - node.lacking
        if left < 0 or spare.min() < 0:
            return
        if spare.min() == 0:  # such rows need all that they have
            forced = allowed & matrix[spare == 0].any(axis=0)
            yield node.fixing(forced, allowed & ~forced)
            return
        matrix = matrix * allowed
        duals, rate = self._subgradient(node._replace(matrix=matrix), offset, left)
        node, supplied, own = node._replace(duals=duals), duals @ matrix, objective + rate * sizes
        reduced, demanded = own - supplied, offset + node.lacking @ duals
        rounding = 2.0**-50 * (sum(matrix.shape) + 8)
        bound = demanded - rate * left + np.minimum(reduced, 0).sum()
        bound -= rounding * (demanded + rate * left + supplied[supplied >= own / 2].sum())
        errors = rounding * (own + supplied)
        added = np.maximum(reduced - errors, 0)  # the least that a variable adds to `bound`
        allowed &= bound + added <= self._most
        row = np.flatnonzero(matrix[(matrix @ allowed - node.lacking).argmin()] * allowed)
        for j in row[np.argsort(reduced[row], kind="stable")]:
            allowed[j] = False
            if bound + added[j] <= self._most:
                yield node.fixing(np.arange(len(allowed)) == j, allowed)
            bound -= min(reduced[j] + errors[j], 0)

    def _subgradient(self, node: _Node, offset: float, left: float) -> tuple[Floats, float]:
        """Step toward a bound that ends the node. Return the best duals of the rows and limit."""
        (_, free, matrix, lacking, duals), most = node, self._most - offset
        objective, sizes, is_limited = self._objective[free], self._sizes[free], self._sizes.any()
        best, best_value, step_size, direction = (duals, 0.0), -math.inf, 1.5, np.zeros(len(duals))
        aim = 1.002 * most + self._problem.unit.is_whole
        for _ in range(0 if most == math.inf else _NODE_STEPS if node.fixed else _ROOT_STEPS):
            reduced = objective - duals @ matrix
            if rate := best_rate(-reduced, sizes, left) if is_limited else 0.0:
                reduced += rate * sizes
            chosen = reduced < 0
            value = float(lacking @ duals + reduced @ chosen) - rate * left
            if value > best_value:
                best, best_value = (duals, rate), value
            else:
                step_size *= 0.7 if node.fixed else 0.93
            direction = lacking - matrix @ chosen + 0.4 * direction
            direction[(duals == 0) & (direction < 0)] = 0
            if value > most or (norm := direction @ direction) < 1e-6:
                break
            duals = np.maximum(duals + step_size * (aim - value) / norm * direction, 0)
        return best
