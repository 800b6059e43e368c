"""Multicover, maximum coverage and partial cover as one minimization, with its way back."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa.covering.goals import TOLERANCE
from jaxbaoa.covering.model import Mask, Problem
from jaxbaoa.covering.scale import Scale

Floats = NDArray[np.float64]

_SLACK = Fraction(TOLERANCE / 4)  # the rest of the tolerance is for rounding in presolve


class Unit(NamedTuple):
    """What the number 1 stands for. Where values have a common step, they are whole numbers."""

    size: Fraction = Fraction(1)
    is_whole: bool = True

    @classmethod
    def of(cls, values: Floats) -> tuple[Floats, "Unit"]:
        """Return the values in their unit, and that unit."""
        scale = Scale.of(values) if len(values) else None
        if scale and scale.exact:
            size = Fraction(scale.multiple) / Fraction(scale.divisor)
            return scale.units.astype(float), cls(size)
        return values, cls(is_whole=False)

    def at_most(self, amount: Fraction) -> float:
        """Return the largest sum of values that is within an amount."""
        return float(math.floor(amount / self.size) if self.is_whole else amount)


@dataclass(frozen=True, eq=False)
class GoalProblem:
    """Chosen columns have a *cost*, and *miss* the weight of the rows that they leave short.

    Of those two sums, one must stay within `limit`, and the other is the *objective*, which is
    minimized. Under a budget the cost is limited. Under a share the missed weight is, and a
    multicover is the case in which that limit is 0.
    """

    matrix: sparse.csc_array
    demands: NDArray[np.int64]
    costs: Floats
    weights: Floats
    has_budget: bool
    limit: float
    cost_unit: Unit
    weight_unit: Unit
    # The way back to the original.
    columns: NDArray[np.intp]  # each column's index there
    fixed: Mask  # its columns that are fixed to 1
    offset: float = 0.0  # the part of its objective that is settled

    @classmethod
    def of(cls, problem: Problem) -> "GoalProblem":
        """Start with nothing fixed or removed yet. Under `max_sets` every column costs 1."""
        goal, (m, n) = problem.goal, problem.shape
        costs, cost_unit = Unit.of(problem.costs if goal.max_sets is None else np.ones(n))
        weights, weight_unit = Unit.of(np.ones(m) if goal.needs_all_rows else goal.weights)
        if goal.maximizes:
            [budget] = goal.limit.values()
            limit = cost_unit.at_most(min(Fraction(budget) * (1 + _SLACK), Fraction(1e100)))
        elif goal.share is None or goal.share == 1:
            limit = 0.0
        else:
            total = Fraction(math.fsum(weights)) * weight_unit.size
            limit = weight_unit.at_most(total * (1 - Fraction(goal.share) + _SLACK))
        units, whole = (cost_unit, weight_unit), (np.arange(n), np.zeros(n, bool))
        return cls(
            problem.matrix, goal.demands, costs, weights, goal.maximizes, limit, *units, *whole
        )

    @property
    def unit(self) -> Unit:
        """The unit of the objective."""
        return self.weight_unit if self.has_budget else self.cost_unit

    @property
    def is_solved(self) -> bool:
        return not self.matrix.shape[0]

    @cached_property
    def supplies(self) -> NDArray[np.int64]:
        """How many columns each row has."""
        return np.bincount(self.matrix.indices, minlength=self.matrix.shape[0])

    @cached_property
    def required(self) -> Mask:
        """The rows that can't be missed."""
        return (self.weights > self.limit) & (not self.has_budget)

    def rows_of(self, column: int) -> NDArray[np.integer]:
        return self.matrix.indices[self.matrix.indptr[column] : self.matrix.indptr[column + 1]]

    def lacking(self, chosen: Mask) -> NDArray[np.int64]:
        """Return how many more columns each row needs. That is negative if it has some to spare."""
        counts = np.bincount(self.matrix[:, chosen].indices, minlength=len(self.demands))
        return self.demands - counts

    def value(self, chosen: Mask) -> float:
        """Return the objective of some columns, which is infinite if they break the limit."""
        cost = math.fsum(self.costs[chosen])
        missed = math.fsum(self.weights[self.lacking(chosen) > 0])
        limited, objective = (cost, missed) if self.has_budget else (missed, cost)
        return objective if limited <= self.limit else math.inf

    def just_below(self, value: float) -> float:
        """Return the largest objective that is better than this one."""
        return value - 1 if self.unit.is_whole else math.nextafter(value, -math.inf)

    def in_users_terms(self, values: Any, original: Problem) -> Any:
        """Convert objectives to the original's cost, or under a budget to its weight."""
        size = self.unit.size
        amounts = (self.offset + values) * float(size.numerator) / float(size.denominator)
        return original.goal.total_weight - amounts if self.has_budget else amounts

    def postsolve(self, chosen: Mask) -> Mask:
        """Return the original's columns that `chosen` and the fixed ones make together."""
        whole = self.fixed.copy()
        whole[self.columns[chosen]] = True
        return whole

    def as_original(self) -> "GoalProblem":
        """Return the same problem, but `postsolve` and `offset` lead back no further than to it."""
        n = len(self.costs)
        return replace(self, columns=np.arange(n), fixed=np.zeros(n, bool), offset=0.0)

    def fixing(self, chosen: Mask) -> "GoalProblem":
        """Return a copy with the `chosen` columns fixed to 1, and their rows removed."""
        lacking = self.lacking(chosen)
        paid = self._charged(self.costs[chosen], to_limit=self.has_budget)
        paid = replace(paid, demands=lacking, fixed=self.postsolve(chosen))
        return paid.keeping(lacking > 0, ~chosen)

    def missing(self, rows: Mask) -> "GoalProblem":
        """Return a copy without these rows, whose weight counts as missed."""
        return self._charged(self.weights[rows], to_limit=not self.has_budget).keeping(~rows)

    def keeping(self, rows: Mask | None = None, columns: Mask | None = None) -> "GoalProblem":
        """Return a copy with only these rows and columns.

        None keeps all. The other rows count as covered.
        """
        if rows is not None and not rows.all():
            matrix, demands, weights = self.matrix[rows], self.demands[rows], self.weights[rows]
            fewer = replace(self, matrix=matrix, demands=demands, weights=weights)
            return fewer.keeping(columns=columns)
        if columns is None or columns.all():
            return self
        matrix, costs = self.matrix[:, columns], self.costs[columns]
        return replace(self, matrix=matrix, costs=costs, columns=self.columns[columns])

    def _charged(self, amounts: Floats, to_limit: bool) -> "GoalProblem":
        if to_limit:
            return replace(self, limit=math.fsum([self.limit, *-amounts]))
        return replace(self, offset=math.fsum([self.offset, *amounts]))
