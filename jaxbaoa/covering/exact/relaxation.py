"""The linear relaxation of any goal, solved roughly on the host for its duals.

The method is the primal-dual hybrid gradient, with Halpern's anchor, reflection and restarts (Lu
and Yang 2024, arXiv:2407.16144). The limit stays in the primal, as a projection. Of many columns,
only a working set takes part, which is priced anew at each restart.
"""

import copy
import math

import numpy as np

from jaxbaoa.covering.exact.bounds import Bound
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.presolved import Floats, Presolved, Variables
from jaxbaoa.covering.exact.selection import Indices, best_of_rows, least
from jaxbaoa.covering.model import Mask

_FIRST_STEPS, _MOST_STEPS, _GROWTH = 20, 400, 1.25  # between two restarts
_NARROW = 6  # columns for each row, up to which all are in the working set
_SPARE_COLUMNS = 2  # in the working set: for each row, and for each column in use
# The bound has converged once it changes by this part of itself, or of the objective's step.
_CLOSE, _CLOSE_STEP = 2e-5, 0.01
# A unit of work is a visit to an entry, which takes about a nanosecond.
_STEP_WORK, _VARIABLE_WORK, _PRICING_WORK = 30_000, 5, 8


class Relaxation:
    """`bound` is the best so far, `latest` is that of the current duals, and `work` is all so far.

    `primal` has the value of each variable. No array is changed in place, so a shallow copy can go
    on by itself.
    """

    def __init__(self, problem: Presolved, solution: Mask) -> None:
        self._problem, self._solution = problem, solution
        self._is_narrow = len(solution) <= _NARROW * len(problem.demands)
        even = np.full(len(solution), problem.costs[solution].sum() / problem.costs.sum())
        missed = (problem.lacking(solution) > 0)[~problem.required]
        self.primal = np.r_[even if self._is_narrow else solution, missed].astype(float)
        self.bound = self.latest = Bound.of(problem, _first_duals(problem, solution))
        self.fixed, self.lacking = problem.no_columns(), problem.demands
        self._steps, self._calm, self.work = float(_FIRST_STEPS), 0, 0.0
        self._weight = math.nan  # of the primal against the dual

    @property
    def has_converged(self) -> bool:
        return self._calm >= 3

    def improved(self, work: float, incumbent: float, deadline: Deadline) -> "Relaxation":
        """Return a copy after about `work`, or once the bound converges or proves `incumbent`."""
        new, problem = copy.copy(self), self._problem
        while new.work < self.work + work and not (new.has_converged or deadline.has_passed()):
            before = new.latest.value
            new._restart(int(new._steps), deadline)
            new._steps = min(new._steps * _GROWTH, _MOST_STEPS)
            close = max(_CLOSE * abs(new.bound.value), _CLOSE_STEP * problem.unit.is_whole)
            new._calm = new._calm + 1 if abs(new.latest.value - before) <= close else 0
            if new.bound.rounded(problem) >= incumbent:
                break
        return new

    def given(self, fixed: Mask, steps: int, restarts: int, deadline: Deadline) -> "Relaxation":
        """Return a copy that has gone on with some columns fixed to 1, and their rows left out."""
        new = copy.copy(self)
        new.fixed, new.lacking = fixed, self._problem.lacking(fixed).clip(min=0)
        new.latest = Bound.of(self._problem, self.latest.duals * (new.lacking > 0))
        for _ in range(restarts if new.lacking.any() else 0):
            new._restart(steps, deadline)
        return new

    def _restart(self, steps: int, deadline: Deadline) -> None:
        """Take the steps up to the next restart, and price all columns."""
        problem, rows, active = self._problem, np.flatnonzero(self.lacking), self._working_set()
        matrix, objective, sizes = problem.variables
        limit = max(problem.limit - sizes[: len(self.fixed)][self.fixed].sum(), 0)
        matrix = matrix if len(active) == len(sizes) else matrix[:, active]
        if len(rows) < len(self.lacking):
            matrix = matrix[rows]
            useful = np.flatnonzero(np.diff(matrix.indptr))
            matrix, active = matrix[:, useful], active[useful]
        variables = Variables(matrix, objective[active], sizes[active])
        program = _Program(variables, self.lacking[rows], None if problem.needs_all_rows else limit)
        start = self.primal[active], self.latest.duals[rows]
        if math.isnan(self._weight):
            self._weight = program.distances(*start, 1.0)
        own, own_duals = program.steps(*start, self._weight, steps, deadline)
        moved = program.distances(own - start[0], own_duals - start[1], self._weight)
        self._weight = math.sqrt(self._weight * moved)
        self.primal, duals = np.zeros_like(self.primal), np.zeros(len(self.lacking))
        self.primal[active], duals[rows] = own, own_duals
        self.latest = Bound.of(problem, duals)
        self.bound = max(self.bound, self.latest, key=lambda bound: bound.value)
        step_work = matrix.nnz + _VARIABLE_WORK * sum(matrix.shape) + _STEP_WORK
        self.work += steps * step_work + _PRICING_WORK * problem.matrix.nnz

    def _working_set(self) -> Indices:
        """Pick the columns in use, those of least reduced cost, and the rows that may be missed."""
        problem, active, n = self._problem, np.ones(len(self.primal), bool), len(self.fixed)
        if not self._is_narrow:
            keys = np.where(self.fixed, np.inf, self.latest.reduced / problem.costs)
            active[:n] = ((self.primal[:n] > 0) | self._solution) & ~self.fixed
            active[least(keys, _SPARE_COLUMNS * int(active[:n].sum()))] = True
            counts = (self.lacking > 0) * (self.lacking + _SPARE_COLUMNS - 1)
            active[:n] |= best_of_rows(problem.matrix, keys, counts)
        active[:n] &= ~self.fixed
        return np.flatnonzero(active)


class _Program:
    """The linear program of some variables, with Pock and Chambolle's diagonal step sizes."""

    def __init__(self, variables: Variables, demands: Indices, limit: float | None) -> None:
        self._matrix, self._objective, self._sizes = variables
        self._transposed, self._demands = self._matrix.T, demands.astype(float)
        self._limit, self._rate = limit, 0.0
        self._primal_steps = 1 / (self._transposed @ np.ones(len(demands)))
        self._dual_steps = 1 / np.maximum(self._matrix @ np.ones(len(self._sizes)), 1)

    def distances(self, primal: Floats, duals: Floats, otherwise: float) -> float:
        """Return the length of the duals over that of the primal, each in the norm of its steps."""
        dual = math.sqrt((duals * duals / self._dual_steps).sum())
        own = math.sqrt((primal * primal / self._primal_steps).sum())
        return dual / own if dual > 0 and own > 0 else otherwise

    def steps(
        self, primal: Floats, duals: Floats, weight: float, count: int, deadline: Deadline
    ) -> tuple[Floats, Floats]:
        down, up = self._primal_steps / weight, self._dual_steps * weight
        along = down * self._sizes
        x, u = primal, duals
        for k in range(count):
            new_x = self._projected(x + down * (self._transposed @ u - self._objective), along)
            reflected = 2 * new_x - x
            new_u = np.maximum(u + up * (self._demands - self._matrix @ reflected), 0)
            pull = 1 / (k + 2)
            x, u = (
                (1 - pull) * reflected + pull * primal,
                (1 - pull) * (2 * new_u - u) + pull * duals,
            )
            if deadline.has_passed():
                break
        return new_x, new_u

    def _projected(self, point: Floats, along: Floats) -> Floats:
        """Return the nearest point within the bounds and the limit, by Newton's method."""
        if self._limit is None:
            return point.clip(0, 1)
        low, high, rate, sizes = 0.0, math.inf, self._rate, self._sizes
        for _ in range(30):
            inside = (shifted := point - rate * along).clip(0, 1)
            excess = np.einsum("i,i", sizes, inside) - self._limit
            if abs(excess) <= 1e-6 * self._limit or (excess <= 0 and not rate):
                break
            low, high = (rate, high) if excess > 0 else (low, rate)
            slope = np.einsum("i,i,i", sizes, along, inside == shifted)
            rate = max(rate + excess / slope, 0) if slope else -1
            if not low <= rate < high:
                rate = (low + high) / 2 if high < math.inf else 2 * low + 1 / along.max()
        self._rate = rate
        return inside


def _first_duals(problem: Presolved, solution: Mask) -> Floats:
    """Return half of each weight under a budget, and else equal shares of a solution's cost."""
    if problem.has_budget:
        return problem.weights / problem.demands / 2
    weights = np.minimum(problem.weights, problem.limit + 1)
    return weights * (problem.costs[solution].sum() / (weights @ problem.demands) / 2)
