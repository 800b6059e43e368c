"""One searcher's swap searches. Each *phase* starts from the best solution, with other settings."""

import math
import time
from typing import Any, NamedTuple

import numpy as np

from jaxbaoa.auto.search.pace import Pace
from jaxbaoa.auto.search.programs import SwapProgram
from jaxbaoa.auto.team import Team
from jaxbaoa.covering.exact.bounds import Bound
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.presolved import Floats, Presolved
from jaxbaoa.covering.exact.selection import best_of_rows
from jaxbaoa.covering.model import Mask


class Style(NamedTuple):
    """The settings of a phase."""

    temperature: float  # at its start, in the loss of a typical member
    increment: float  # in a row's base penalty
    memory: float  # a raise decays in about so many increments for each row
    duals: float  # their part in the base penalties. The rest is the rows' own weight
    charge: float = 0.8  # for cost, in what the relaxation says that it is worth


# Annealing suits true weights, and row weighting suits rows that must all be covered.
FOR_WEIGHTS = Style(0.05, 0.005, 3, 0.3), Style(0.005, 0.02, 10, 0), Style(0.03, 0.01, 3, 0.5)
FOR_ALL_ROWS = Style(0, 0.02, 10, 0.95, 1), Style(0, 0.005, 20, 0.98), Style(0.02, 0.01, 5, 0.95)

_COOLING = 0.15  # the temperature at a phase's end, over that at its start
_ATTEMPTS_PER_COLUMN, _LEAST_ATTEMPTS = 50, 50_000  # in the first phase
_GROWTH = 1.2  # from each phase to the next
_CALL_WORK, _ROUND_WORK = 4e7, 1.5e8  # a unit of work is about a nanosecond
_SLOWEST_PACE = 2e-8  # seconds for a unit of work
_RELAXATION_WORK, _RELAXATION_SHARE = 2e8, 0.2  # the most before a phase, and of the time left
_LARGEST_SUM = 2**29  # of costs or of weights, on the device


class SwapSearches:
    """`number` is that of the first phase, which picks its style. Covers are the problem's."""

    def __init__(
        self, team: Team, program: SwapProgram, rng: np.random.Generator, number: int
    ) -> None:
        self._team, self._problem, self._program = team, team.problem, program
        self._rng, self._number = rng, number
        self._styles = FOR_ALL_ROWS if team.problem.needs_all_rows else FOR_WEIGHTS
        self._scale, self._pace = 1.0, Pace(_SLOWEST_PACE)
        self._progress = 1.0  # through the current phase
        self.attempts = 0  # of all phases

    @property
    def has_ended(self) -> bool:
        return self._progress >= 1

    @property
    def chosen(self) -> Mask:
        """The columns that the search holds now, which need not be a solution."""
        return self._of_problem(self._swaps.chosen)

    def begin(self, per_row: int, deadline: Deadline) -> None:
        """Begin a phase on the best solution and about `per_row` columns of each row, or 0 for all.

        Its penalties need close duals, so the relaxation is improved first.
        """
        team, problem, program = self._team, self._problem, self._program
        team.relax(_RELAXATION_WORK, deadline.part(_RELAXATION_SHARE))
        best, bound, core = team.incumbent.cover, team.relaxation.bound, ~problem.no_columns()
        if per_row:
            core = best | best_of_rows(problem.matrix, bound.reduced, per_row + problem.demands - 1)
        style = self._styles[self._number % len(self._styles)]
        self._core, self._number = np.flatnonzero(core), self._number + 1
        matrix, costs, value = problem.matrix[:, core], problem.costs[core], problem.value(best)
        below, limit = problem.just_below(value), max(problem.sure_limit, 0)
        cap, most_missed = (limit, below) if problem.has_budget else (below, limit)
        is_tight, chosen = problem.lacking(best) == 0, best[core]

        # Costs and weights are rounded up, so that a solution on the device is one on the host.
        cost_step = _step(problem.cost_unit.is_whole, cap)
        weights = np.minimum(problem.weights, 2 * most_missed or problem.weights.min())
        weight_step = _step(problem.weight_unit.is_whole, math.fsum(weights))
        whole_costs = np.ceil(np.minimum(costs / cost_step, _LARGEST_SUM + 1)).clip(min=1)
        self._layout = program.layout(
            matrix, problem.demands, whole_costs, np.ceil(weights / weight_step), self._part()
        )
        cap, most_missed = cap // cost_step, most_missed // weight_step

        base = _base_penalties(problem, bound, best, style.duals) / cost_step
        losses = matrix.T @ (base * is_tight)
        increments = style.increment * (
            np.full_like(base, base.mean()) if problem.needs_all_rows else base
        )
        self._temperature = style.temperature * _median(losses[chosen])
        self._settings = program.settings(
            problem.has_budget, style.charge, increments, base, 1 / style.memory
        )
        start = _within(chosen, whole_costs, losses, cap)
        self._swaps: Any = program.start(start, base, cap, most_missed)

        length = matrix.nnz / matrix.shape[1]
        self._attempt_work = 300 + length * (10 + 3 * (problem.demands.mean() - 1))
        self._length = self._scale * max(_ATTEMPTS_PER_COLUMN * len(costs), _LEAST_ATTEMPTS)
        self._round = max(_ROUND_WORK, self._length / self._scale * self._attempt_work / 3)
        self._scale, self._progress = self._scale * _GROWTH, 0.0

    def advance(self, deadline: Deadline) -> tuple[Mask | None, float]:
        """Search for a round, or to the phase's end. Returns any better solution, and the work."""
        before, work = self._swaps, 0.0
        while work < self._round and not (self.has_ended or deadline.has_passed()):
            work += self._call(deadline)
        swaps = self._swaps
        is_new = swaps.cap < before.cap or swaps.most_missed < before.most_missed
        return self._of_problem(swaps.best) if is_new else None, work

    def _call(self, deadline: Deadline) -> float:
        """Call the program once. Near the time limit, the phase is fitted to end there."""
        began, left = time.perf_counter(), self._length * (1 - self._progress)
        affordable = 0.95 * self._pace.affordable(deadline) / self._attempt_work
        left = max(affordable if self._pace.is_measured and affordable < 1.5 * left else left, 1)
        rows = len(self._problem.demands)  # a call begins with work on each of them
        enough = max(_CALL_WORK / self._attempt_work, rows)
        attempts = math.ceil(min(enough, left, affordable + 1))
        progress = (
            1.0 if attempts >= left else self._progress + (1 - self._progress) * attempts / left
        )
        temperatures = [self._temperature * _COOLING**share for share in (self._progress, progress)]
        given = self._layout, self._swaps, self._settings, int(self._rng.integers(2**32))
        self._swaps = self._program.advance(*given, attempts, temperatures)
        self._progress, self.attempts = progress, self.attempts + attempts
        work = attempts * self._attempt_work
        self._pace.record(work, began)
        return work

    def _part(self) -> float:
        """Return what a column is worth to a row that it leaves short.

        Only a covered row counts.
        """
        return 1.0 if self._problem.needs_all_rows else self._rng.uniform(0.1, 0.6)

    def _of_problem(self, on_core: Mask) -> Mask:
        chosen = np.zeros(len(self._problem.costs), bool)
        chosen[self._core] = on_core[: len(self._core)]
        return chosen


def _base_penalties(problem: Presolved, bound: Bound, best: Mask, of_duals: float) -> Floats:
    """Return what covering each row is worth, as a cost: a blend of its dual and its own weight."""
    if problem.needs_all_rows:
        own = bound.duals.mean() or problem.costs[best].sum() / problem.demands.sum()
        return of_duals * bound.duals + (1 - of_duals) * own
    # Where the relaxation can cover everything, its rate says nothing, but the best solution does.
    weights = np.minimum(problem.weights, math.inf if problem.has_budget else 2 * problem.limit)
    losses = problem.matrix[:, best].T @ (weights * (problem.lacking(best) == 0))
    typical = _median(losses / problem.costs[best]) or weights.mean() / problem.costs.mean()
    rate = bound.rate if problem.has_budget else 1 / bound.rate if bound.rate else math.inf
    weight_per_cost = min(max(rate, typical / 5), 5 * typical)
    duals = bound.duals * (1 if problem.has_budget else min(rate, 5 * typical))
    own = np.where(problem.required, np.maximum(weights, duals), weights)
    return (of_duals * duals + (1 - of_duals) * own) / weight_per_cost


def _within(chosen: Mask, costs: Floats, losses: Floats, cap: float) -> Mask:
    """Drop the members of least loss for their cost, so that the others cost `cap` at most."""
    members = np.flatnonzero(chosen)
    members = members[np.argsort(-losses[members] / costs[members], kind="stable")]
    kept = np.zeros_like(chosen)
    kept[members[np.cumsum(costs[members]) <= cap]] = True
    return kept


def _step(is_whole: bool, largest_sum: float) -> float:
    """Return what 1 stands for on the device."""
    step = largest_sum / _LARGEST_SUM
    return float(max(math.ceil(step), 1)) if is_whole else step or 1.0


def _median(values: Floats) -> float:
    return float(np.median(values)) if len(values) else 0.0
