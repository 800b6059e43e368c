"""The Lagrangian bound of a goal. It is valid whatever the duals are, and rounded toward safety.

As a linear program, a goal has a variable from 0 to 1 for each column, and then one for each row,
which says that the row is missed, and so supplies all of its demand.
"""

import math
from typing import NamedTuple

import numpy as np

from jaxbaoa.covering.exact.goals.model import Floats, GoalProblem
from jaxbaoa.covering.model import Mask


class Variables(NamedTuple):
    """The part that each variable of the linear program has in the objective and the limit."""

    objective: Floats
    sizes: Floats
    upper: Floats  # 0 for a required row, and else 1

    @classmethod
    def of(cls, problem: GoalProblem) -> "Variables":
        (m, n), may_miss = problem.matrix.shape, ~problem.required
        costs = np.r_[problem.costs, np.zeros(m)]
        weights = np.r_[np.zeros(n), problem.weights * may_miss]
        objective, sizes = (weights, costs) if problem.has_budget else (costs, weights)
        return cls(objective, sizes, np.r_[np.ones(n), may_miss])


class Bound(NamedTuple):
    """What some duals of the rows prove."""

    value: float  # no solution has a smaller objective
    duals: Floats
    rate: float  # the dual of the limit
    reduced: Floats  # each column's reduced cost
    error: float  # more than rounding can have changed any of those

    @classmethod
    def of(cls, problem: GoalProblem, duals: Floats) -> "Bound":
        (m, n), (objective, sizes, upper) = problem.matrix.shape, Variables.of(problem)
        duals = np.nan_to_num(duals, posinf=0).clip(min=0)
        supplied = np.r_[problem.matrix.T @ duals, problem.demands * duals] * upper
        rate = _best_rate(supplied - objective, sizes, problem.limit)
        reduced = objective + rate * sizes - supplied
        demanded, allowed = problem.demands @ duals, rate * problem.limit
        counted = supplied[reduced <= 1e-3 * supplied].sum()
        error = 2.0**-51 * (m + math.log2(n + m + 1) + 8) * (demanded + allowed + counted)
        value = demanded - allowed + np.minimum(reduced, 0).sum() - error
        return cls(float(value), duals, rate, reduced[:n], float(error))

    def rounded(self, problem: GoalProblem) -> float:
        """Return the value, raised to the next that a solution can have."""
        return max(float(math.ceil(self.value) if problem.unit.is_whole else self.value), 0.0)

    def settled(self, most: float) -> Mask:
        """Return the columns that reduced-cost fixing settles, for any objective up to `most`.

        Such a solution has those of them whose reduced cost is negative, and lacks the others.
        """
        return self.value + np.abs(self.reduced) * (1 - 1e-6) - self.error > most


def _best_rate(profits: Floats, sizes: Floats, limit: float) -> float:
    """Return the profit per size of the item that a fractional knapsack takes only in part."""
    useful = np.flatnonzero((profits > 0) & (sizes > 0))
    rates = profits[useful] / sizes[useful]
    order = np.argsort(-rates)
    last = np.searchsorted(np.cumsum(sizes[useful[order]]), limit, "right")
    return float(rates[order[last]]) if last < len(order) else 0.0
