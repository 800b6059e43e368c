"""The linear relaxation of a goal, solved roughly on the host for its duals.

The method is the primal-dual hybrid gradient, with Halpern's anchor, reflection and restarts (Lu
and Yang 2024, arXiv:2407.16144). The limit stays in the primal, as a projection. Of many columns,
only a working set takes part, which is priced anew at each restart.
"""

import math

import numpy as np
from scipy import sparse

from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.goals.bounds import Bound, Variables
from jaxbaoa.covering.exact.goals.model import Floats, GoalProblem
from jaxbaoa.covering.model import Mask

_FIRST_STEPS, _MOST_STEPS, _GROWTH = 20, 400, 1.25  # between two restarts
_SPARE_COLUMNS = 3  # for each row, in the working set
# The bound has converged once it changes by this part of itself, or of the objective's step.
_CLOSE, _CLOSE_STEP = 2e-5, 0.01
_STEP_WORK = 30_000  # what a step costs besides its entries, in entries


class Relaxation:
    """`bound` is the best so far, and `primal` has the value of each column, then of each row."""

    def __init__(self, problem: GoalProblem, solution: Mask) -> None:
        self._problem, self._variables = problem, Variables.of(problem)
        even = problem.costs[solution].sum() / problem.costs.sum()
        is_narrow = len(solution) <= 2 * _SPARE_COLUMNS * len(problem.demands)
        columns = np.full(len(solution), even) if is_narrow else solution
        self.primal = np.r_[columns, problem.lacking(solution) > 0].astype(float)
        self._duals = _first_duals(problem, solution)
        self.bound = self._last = Bound.of(problem, self._duals)
        self._solution, self._steps = solution, float(_FIRST_STEPS)
        self._weight = math.nan  # of the primal against the dual
        self.has_converged = False

    def improve(self, work: float, incumbent: float, deadline: Deadline) -> None:
        """Visit about `work` entries, or fewer if the bound converges or proves the `incumbent`."""
        problem, calm = self._problem, 0
        while work > 0 and not (self.has_converged or deadline.has_passed()):
            before = self._last.value
            work -= self._restart(deadline)
            self._last = Bound.of(problem, self._duals)
            self.bound = max(self.bound, self._last, key=lambda bound: bound.value)
            close = max(_CLOSE * abs(self.bound.value), _CLOSE_STEP * problem.unit.is_whole)
            calm = calm + 1 if abs(self._last.value - before) <= close else 0
            self.has_converged = calm >= 3
            if self.bound.rounded(problem) >= incumbent:
                return

    def _restart(self, deadline: Deadline) -> float:
        """Take the steps up to the next restart. Returns their work."""
        problem, active = self._problem, self._working_set()
        program = _Program(problem, active, self._variables)
        start = self.primal[active], self._duals
        if math.isnan(self._weight):
            self._weight = program.distances(*start, 1.0)
        steps = int(self._steps)
        primal, self._duals = program.steps(*start, self._weight, steps, deadline)
        moved = program.distances(primal - start[0], self._duals - start[1], self._weight)
        self._weight = math.sqrt(self._weight * moved)
        self.primal[active], self._steps = primal, min(self._steps * _GROWTH, _MOST_STEPS)
        return steps * (program.matrix.nnz + 5 * len(primal) + _STEP_WORK) + 3 * problem.matrix.nnz

    def _working_set(self) -> Mask:
        """Pick the variables in use, the cheapest priced columns, and rows that may be missed."""
        (m, n), reduced = self._problem.matrix.shape, self._last.reduced
        active = (self.primal[:n] > 0) | self._solution
        count = int(active.sum()) + _SPARE_COLUMNS * m
        if count < n / 2:
            relative = reduced / self._problem.costs
            active[np.argsort(relative, kind="stable")[:count]] = True
        else:
            active[:] = True
        return np.r_[active, self._variables.upper[n:] > 0]


class _Program:
    """The linear program of some variables, with Pock and Chambolle's diagonal step sizes."""

    def __init__(self, problem: GoalProblem, active: Mask, variables: Variables) -> None:
        n, self._demands = len(problem.costs), problem.demands.astype(float)
        misses = sparse.diags_array(self._demands, format="csc")[:, active[n:]]
        columns = sparse.hstack([problem.matrix[:, active[:n]], misses], "csc", float)
        self.matrix, self._transposed = columns.tocsr(), columns.T
        self._objective, self._sizes = variables.objective[active], variables.sizes[active]
        self._limit, self._rate = problem.limit, 0.0
        self._primal_steps = 1 / columns.sum(axis=0)
        self._dual_steps = 1 / np.maximum(columns.sum(axis=1), 1)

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
            new_u = np.maximum(u + up * (self._demands - self.matrix @ reflected), 0)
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
        low, high, rate, sizes = 0.0, math.inf, self._rate, self._sizes
        for _ in range(30):
            inside = np.minimum(np.maximum(shifted := point - rate * along, 0), 1)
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


def _first_duals(problem: GoalProblem, solution: Mask) -> Floats:
    """Return half of each weight under a budget, and else equal shares of a solution's cost."""
    if problem.has_budget:
        return problem.weights / problem.demands / 2
    weights = np.minimum(problem.weights, problem.limit + 1)
    return weights * (problem.costs[solution].sum() / (weights @ problem.demands) / 2)
