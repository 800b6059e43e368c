"""The incumbent, and the Lagrangian bound. It holds whatever the duals are, despite rounding."""

import math
from typing import NamedTuple

import numpy as np

from jaxbaoa.covering.exact.presolved import Floats, Presolved
from jaxbaoa.covering.model import Mask


class Incumbent(NamedTuple):
    """The best solution so far, with a lower bound on the objective of any solution.

    An infinite bound is the sign that the solution is proved optimal.
    """

    cover: Mask
    bound: float = 0.0

    @property
    def proved(self) -> bool:
        return self.bound == math.inf


class Bound(NamedTuple):
    """What some duals of the rows prove."""

    value: float  # no solution has a smaller objective
    duals: Floats
    rate: float  # the dual of the limit
    reduced: Floats  # each column's reduced cost
    error: float  # more than rounding can have changed any of those

    @classmethod
    def of(cls, problem: Presolved, duals: Floats) -> "Bound":
        (m, n), (matrix, objective, sizes) = problem.matrix.shape, problem.variables
        duals = np.nan_to_num(duals, posinf=0).clip(min=0)
        supplied = matrix.T @ duals
        reduced = objective - supplied
        if rate := 0.0 if problem.needs_all_rows else best_rate(-reduced, sizes, problem.limit):
            reduced += rate * sizes
        demanded, allowed = (problem.demands * duals).sum(), rate * problem.limit
        counted = np.flatnonzero(reduced <= 1e-3 * supplied)
        sums = demanded + allowed + supplied[counted].sum()
        error = 2.0**-51 * (m + math.log2(n + m + 1) + 8) * sums
        value = demanded - allowed + np.minimum(reduced[counted], 0).sum() - error
        return cls(float(value), duals, rate, reduced[:n], float(error))

    def rounded(self, problem: Presolved) -> float:
        """Return the value, raised to the next that a solution can have."""
        return max(float(math.ceil(self.value) if problem.unit.is_whole else self.value), 0.0)

    def settled(self, most: float) -> Mask:
        """Return the columns that reduced-cost fixing settles, for any objective up to `most`.

        Such a solution has those of them whose reduced cost is negative, and lacks the others.
        """
        return self.value + np.abs(self.reduced) * (1 - 1e-6) - self.error > most


def best_rate(profits: Floats, sizes: Floats, limit: float) -> float:
    """Return the profit per size of the item that a fractional knapsack takes only in part."""
    useful = np.flatnonzero((profits > 0) & (sizes > 0))
    rates = profits[useful] / sizes[useful]
    order = np.argsort(-rates)
    last = np.searchsorted(np.cumsum(sizes[useful[order]]), limit, "right")
    return float(rates[order[last]]) if last < len(order) else 0.0
