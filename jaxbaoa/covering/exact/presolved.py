"""Every goal as one minimization, with the way back from what presolve leaves of it."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa.covering.exact.selection import Indices, ranges
from jaxbaoa.covering.model import Mask, Problem
from jaxbaoa.covering.scale import Scale

Floats = NDArray[np.float64]

_ROUNDING = Fraction(2**-51)  # more than the user's check can be off by, relative to its sums


class Unit(NamedTuple):
    """What the number 1 stands for. Where values have a common step, they are whole numbers."""

    size: Fraction = Fraction(1)
    is_whole: bool = False

    def refined(self, values: Floats) -> tuple[Floats, "Unit"]:
        """Return some values of this unit in their common step, if they have one, and its unit."""
        if len(values) and (scale := Scale.of(values)).exact:
            step = Fraction(scale.multiple) / Fraction(scale.divisor)
            return scale.units.astype(float), Unit(self.size * step, True)
        return values, self

    def at_most(self, amount: Fraction) -> float:
        """Return the largest sum of values that is within an amount."""
        return float(math.floor(amount / self.size) if self.is_whole else amount)


class Variables(NamedTuple):
    """A problem as an integer program: minimize `objective @ z` over z of zeros and ones.

    The constraints are `matrix @ z >= demands` and `sizes @ z <= limit`. There is a variable for
    each column, and then one for each row that may be missed, which supplies all of its demand.
    """

    matrix: sparse.csc_array
    objective: Floats
    sizes: Floats


@dataclass(frozen=True, eq=False)
class Presolved:
    """Chosen columns have a *cost*, and *miss* the weight of the rows that they leave short.

    Of those two sums, one must stay within `limit`, and the other is the *objective*, which is
    minimized. Under a budget the cost is limited. Otherwise the missed weight is, and a plain
    cover or a multicover is the case in which that limit is 0.

    Rounding may decide whether a sum keeps the limit. So if it is within `doubt` below the limit,
    the original is asked, and in the end `Problem.fault`. The solver has no tolerance of its own.
    """

    matrix: sparse.csc_array
    demands: NDArray[np.int64]
    costs: Floats
    weights: Floats
    cost_unit: Unit
    weight_unit: Unit
    has_budget: bool
    limit: float
    doubt: float
    original: "Problem | Presolved"
    columns: Indices  # each column's index in the original
    fixed: Mask  # the original's columns that are fixed to 1
    offset: Fraction = Fraction(0)  # the part of the original's objective that is settled

    @classmethod
    def of(cls, problem: Problem) -> "Presolved":
        """Start with nothing fixed or removed yet. Under `max_sets` a new column costs 1."""
        goal, (m, n) = problem.goal, problem.shape
        costs = problem.costs if goal.max_sets is None else np.ones(n) - problem.existing
        costs, cost_unit = Unit().refined(costs)
        weights, weight_unit = Unit().refined(np.ones(m) if goal.needs_all_rows else goal.weights)
        most, error = Fraction(goal.max_sets or 0), Fraction(0)
        if goal.budget is not None:
            most = Fraction(min(goal.most_cost, 1e100))
            error = _ROUNDING * most
        elif goal.share is not None:
            total = Fraction(goal.total_weight)
            most, error = total - Fraction(goal.least_weight), _ROUNDING * total
        limited = cost_unit if goal.maximizes else weight_unit
        limit = limited.at_most(most + error)
        return cls(
            matrix=problem.matrix,
            demands=goal.demands,
            costs=costs,
            weights=weights,
            cost_unit=cost_unit,
            weight_unit=weight_unit,
            has_budget=goal.maximizes,
            limit=limit,
            doubt=limit - limited.at_most(most - error),
            original=problem,
            columns=np.arange(n),
            fixed=np.zeros(n, bool),
        )

    @property
    def unit(self) -> Unit:
        """The unit of the objective."""
        return self.weight_unit if self.has_budget else self.cost_unit

    @property
    def limit_unit(self) -> Unit:
        return self.cost_unit if self.has_budget else self.weight_unit

    @property
    def sure_limit(self) -> float:
        """The largest sum that is known to keep the limit."""
        return self.limit - self.doubt

    @property
    def is_solved(self) -> bool:
        """Whether no row is left."""
        return not self.matrix.shape[0]

    @property
    def is_plain(self) -> bool:
        """Whether every row must be covered, once."""
        return self.needs_all_rows and bool((self.demands == 1).all())

    @property
    def is_its_own_core(self) -> bool:
        """Whether it has so few columns that a core would keep them all."""
        return len(self.costs) <= 2 * len(self.demands)

    @property
    def is_flat(self) -> bool:
        """Whether duals tell little about the columns: all cost the same, and all are searched."""
        return self.is_its_own_core and not np.ptp(self.costs)

    @cached_property
    def needs_all_rows(self) -> bool:
        return bool(self.required.all())

    @cached_property
    def required(self) -> Mask:
        """The rows that can't be missed."""
        return (self.weights > self.limit) & (not self.has_budget)

    @cached_property
    def supplies(self) -> NDArray[np.int64]:
        """How many columns each row has."""
        return np.bincount(self.matrix.indices, minlength=self.matrix.shape[0])

    @cached_property
    def lengths(self) -> Indices:
        """How many rows each column has."""
        return np.diff(self.matrix.indptr)

    @cached_property
    def variables(self) -> Variables:
        own, optional = self.matrix, np.flatnonzero(~self.required)
        matrix = sparse.csc_array((np.ones(own.nnz), own.indices, own.indptr), own.shape)
        if len(optional):
            misses = sparse.diags_array(self.demands.astype(float), format="csc")[:, optional]
            matrix = sparse.hstack([matrix, misses], "csc")
        costs = np.r_[self.costs, np.zeros(len(optional))]
        weights = np.r_[np.zeros(len(self.costs)), self.weights[optional]]
        return Variables(matrix, *((weights, costs) if self.has_budget else (costs, weights)))

    def no_columns(self) -> Mask:
        return np.zeros(len(self.costs), bool)

    def rows_of(self, columns: Mask | Indices) -> Indices:
        """Return the rows of each of these columns, one column after the other."""
        return self.matrix.indices[ranges(self.matrix.indptr[:-1][columns], self.lengths[columns])]

    def lacking(self, chosen: Mask) -> NDArray[np.int64]:
        """Return how many more columns each row needs. That is negative if it has some to spare."""
        return self.demands - np.bincount(self.rows_of(chosen), minlength=len(self.demands))

    def value(self, chosen: Mask) -> float:
        """Return the objective of some columns, which is infinite if they break the limit."""
        cost = math.fsum(self.costs[chosen].tolist())
        missed = math.fsum(self.weights[self.lacking(chosen) > 0].tolist())
        limited, objective = (cost, missed) if self.has_budget else (missed, cost)
        if limited > self.limit or (limited > self.sure_limit and self._original_refuses(chosen)):
            return math.inf
        return objective

    def just_below(self, value: float) -> float:
        """Return the largest objective that is better than this one."""
        return math.ceil(value) - 1 if self.unit.is_whole else math.nextafter(value, -math.inf)

    def original_value(self, value: float) -> float:
        """Convert an objective to that of the original."""
        return float(self.offset + Fraction(value) * self.unit.size)

    def postsolve(self, chosen: Mask) -> Mask:
        """Return the original's columns that `chosen` and the fixed ones make together."""
        whole = self.fixed.copy()
        whole[self.columns[chosen]] = True
        return whole

    def restricted(self, free: Mask, fixed: Mask) -> "Presolved":
        """Return the problem of the `free` columns, with others `fixed` to 1 and the rest to 0.

        Its original is this problem.
        """
        part = replace(
            self,
            cost_unit=Unit(is_whole=self.cost_unit.is_whole),
            weight_unit=Unit(is_whole=self.weight_unit.is_whole),
            original=self,
            columns=np.arange(len(free)),
            fixed=self.no_columns(),
            offset=Fraction(0),
        )
        return part.keeping(columns=free | fixed).fixing(fixed[free | fixed])

    def fixing(self, chosen: Mask) -> "Presolved":
        """Return a copy with the `chosen` columns fixed to 1, and their rows removed."""
        lacking = self.lacking(chosen)
        paid = self._charged(self.costs[chosen], to_limit=self.has_budget)
        paid = replace(paid, demands=lacking, fixed=self.postsolve(chosen))
        return paid.keeping(lacking > 0, ~chosen)

    def missing(self, rows: Mask) -> "Presolved":
        """Return a copy without these rows, whose weight counts as missed."""
        return self._charged(self.weights[rows], to_limit=not self.has_budget).keeping(~rows)

    def keeping(self, rows: Mask | None = None, columns: Mask | None = None) -> "Presolved":
        """Return a copy with only these rows and columns.

        None keeps all. The other rows count as covered.
        """
        if columns is not None and not columns.all():
            matrix, costs = self.matrix[:, columns], self.costs[columns]
            fewer = replace(self, matrix=matrix, costs=costs, columns=self.columns[columns])
            return fewer.keeping(rows)
        if rows is None or rows.all():
            return self
        matrix, demands, weights = self.matrix[rows], self.demands[rows], self.weights[rows]
        return replace(self, matrix=matrix, demands=demands, weights=weights)

    def with_more_doubt(self) -> "Presolved":
        """Return a copy that allows for one more rounding of the limit, or of what it limits."""
        error = 0 if self.limit_unit.is_whole else 2 * math.ulp(self.limit)
        return replace(self, limit=self.limit + error, doubt=self.doubt + 2 * error)

    def _charged(self, amounts: Floats, to_limit: bool) -> "Presolved":
        if to_limit:
            return replace(self, limit=math.fsum([self.limit, *-amounts])).with_more_doubt()
        return replace(self, offset=self.offset + Fraction(math.fsum(amounts)) * self.unit.size)

    def _original_refuses(self, chosen: Mask) -> bool:
        if isinstance(self.original, Presolved):
            return self.original.value(self.postsolve(chosen)) == math.inf
        return bool(self.original.fault(self.postsolve(chosen)))
