"""What the searchers of one run share: its best solution and bound, its record, and its end."""

import math
import threading
import time

import numpy as np

from jaxbaoa.covering.exact import crossover, greedy, mip
from jaxbaoa.covering.exact.bounds import Incumbent
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.presolved import Presolved
from jaxbaoa.covering.exact.relaxation import Relaxation
from jaxbaoa.covering.model import Mask
from jaxbaoa.presets import NEGLIGIBLE_GAP
from jaxbaoa.runtime.run import Run, Status
from jaxbaoa.solver.request import Request

_NEGLIGIBLE_PART = 1e-3  # of a typical cost or weight, which a negligible gap is below as well


class Team:
    """One run, on one thread or several. Solutions and values are those of the presolved problem.

    A solution's *value* is what the run minimizes: its cost, or under a budget its missed weight.
    """

    def __init__(self, request: Request, problem: Presolved, start: Incumbent, run: Run) -> None:
        self.request, self.problem, self.run = request, problem, run
        self.relaxation: Relaxation  # from the opening on
        self.evaluations = 0
        self._total_weight = request.problem.goal.total_weight if problem.has_budget else math.nan
        self.idle_rounds = 0  # since the last one that ended with a better solution
        self._rounds_begun, self._lock, self._recorded_at = 0, threading.RLock(), math.nan
        self._take(start, problem.value(start.cover))

    def for_run(self, run: Run) -> "Team":
        """Return a team that goes on by itself from this one's solution and duals."""
        team = Team(self.request, self.problem, self.incumbent, run)
        team.relaxation = self.relaxation
        return team

    @property
    def gap(self) -> float:
        """How far the bound is from the solution's cost, or under a budget its covered weight."""
        whole = self.problem.weights.sum() - self.value if self.problem.has_budget else self.value
        return max(self.value - self.incumbent.bound, 0) / whole if whole else 0.0

    @property
    def is_settled(self) -> bool:
        """Whether the solution is proved optimal, or reaches the user's target."""
        return self.incumbent.proved or self._reaches_target

    @property
    def needs_search(self) -> bool:
        return not (self.is_settled or self.has_negligible_gap)

    def status(self, share: float) -> Status:
        """Return the value and the bound in the user's terms."""
        with self._lock:
            value, bound = self.value, min(self.incumbent.bound, self.value)
        best, most = map(self._in_users_terms, (value, bound))
        return Status(share, best, most if bound else None, self.problem.has_budget)

    def offer_cover(self, cover: Mask) -> bool:
        """Take in some columns, if they are a solution. Returns whether the best has improved.

        Where all rows are needed, they are first crossed with the best solution.
        """
        problem = self.problem
        if problem.value(cover) == math.inf:
            return False
        with self._lock:
            before = self.value
            if problem.needs_all_rows:
                cover = crossover.combine(problem, self.incumbent.cover, cover)
            self.offer(Incumbent(greedy.prune(problem, cover)))
            return self.value < before

    def offer(self, found: Incumbent) -> None:
        """Take in a solution with a bound, which holds for any better one found meanwhile.

        One of the same value is taken too, so that the searches can cross a plateau.
        """
        with self._lock:
            value = self.problem.value(found.cover)
            cover = found.cover if value <= self.value else self.incumbent.cover
            bound = max(found.bound, self.incumbent.bound)
            self._take(Incumbent(cover, bound), min(value, self.value))

    def relax(self, work: float, deadline: Deadline) -> float:
        """Improve the duals and the bound, unless they have converged. Returns the work done."""
        old = self.relaxation
        new = old.improved(work, self.value, deadline)
        with self._lock:
            self.relaxation = max(self.relaxation, new, key=lambda relaxation: relaxation.work)
            bound = max(new.bound.rounded(self.problem), self.incumbent.bound)
            self._take(self.incumbent._replace(bound=bound), self.value)
        return new.work - old.work

    def begin_round(self) -> bool:
        """Return whether the run has another round to give.

        The first doesn't count as an iteration.
        """
        options = self.request.settings.values
        with self._lock:
            is_tired = self.idle_rounds >= options["patience"]
            if not self.needs_search or is_tired or self._rounds_begun > options["iterations"]:
                return False
            if not self._rounds_begun:
                self._recorded_at = time.perf_counter()
            self._rounds_begun += 1
            return True

    def end_round(self, own_value: float, evaluations: int) -> None:
        """Record a round. Its time is that since the last round of any searcher.

        `own_value` is that of the best solution that it made, and infinite if it made none.
        """
        with self._lock:
            run, now, unit = self.run, time.perf_counter(), float(self.problem.unit.size)
            improved = not run.has_started or self.value * unit < run.best_cost
            self.idle_rounds = 0 if improved else self.idle_rounds + 1
            own_value = self.value if own_value == math.inf else own_value
            run.add_round(self.value * unit, own_value * unit, now - self._recorded_at)
            share = run.iterations / max(self.request.settings.values["iterations"], 1)
            run.share_done = max(run.share_done, share)
            self._recorded_at, self.evaluations = now, self.evaluations + evaluations

    def leave(self) -> None:
        """Note that a searcher has ended, and bring the run's record up to date.

        Anything since the last round, such as a finish, counts for that round.
        """
        with self._lock:
            run, now = self.run, time.perf_counter()
            run.share_done, (run.cover, run.bound) = 1.0, self.incumbent
            if run.has_started:
                run.seconds[-1] += now - self._recorded_at
                run.best[-1][-1], self._recorded_at = (
                    self.value * float(self.problem.unit.size),
                    now,
                )

    def _take(self, incumbent: Incumbent, value: float) -> None:
        request, is_proved = self.request, incumbent.bound >= value
        self.incumbent = incumbent._replace(bound=math.inf) if is_proved else incumbent
        self.value = value
        self.has_negligible_gap = not is_proved and self._is_negligible(incumbent.bound)
        self._reaches_target = request.target is not None and (
            request.problem.cost(self.problem.postsolve(incumbent.cover)) <= request.target
        )

    def _is_negligible(self, bound: float) -> bool:
        """Return whether the numbers are too fine for a proof, and the bound is nearly one."""
        problem, value = self.problem, self.value
        best, most = self._in_users_terms(value), self._in_users_terms(bound)
        if abs(best - most) > 0.9 * NEGLIGIBLE_GAP * best or mip.can_prove(problem, value):
            return False
        typical = np.median(problem.weights if problem.has_budget else problem.costs)
        return bool(value - bound <= _NEGLIGIBLE_PART * typical)

    def _in_users_terms(self, value: float) -> float:
        amount = self.problem.original_value(value)
        return self._total_weight - amount if self.problem.has_budget else amount
