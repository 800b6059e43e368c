"""What the searchers of one run share: its best cover and bound, its record, and when it ends."""

import math
import threading
import time
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from jaxbaoa.covering.exact import crossover
from jaxbaoa.covering.exact.bounds import Incumbent, lagrangian_bound
from jaxbaoa.covering.model import Mask
from jaxbaoa.runtime.run import Run, Status
from jaxbaoa.solver.request import Request
from jaxbaoa.solver.search import Search


class Team(ABC):
    """One run, on one thread or several. Covers and values are those of the presolved problem.

    A cover's *value* is what the run minimizes: its cost, or under a budget the weight it misses.
    """

    incumbent: Incumbent
    value: float  # the incumbent's

    def __init__(self, request: Request, run: Run, start: Incumbent) -> None:
        self.request, self.run = request, run
        self.evaluations = 0
        self.idle_rounds = 0  # since the last one that ended with a better cover
        self._rounds_begun, self._reaches_target = 0, False
        self._lock, self._recorded_at = threading.RLock(), math.nan
        self._take(start)

    @abstractmethod
    def status(self, share: float, value: float, bound: float) -> Status:
        """Return a value and a bound in the user's terms."""

    @abstractmethod
    def _take(self, incumbent: Incumbent) -> None:
        """Set `incumbent`, `value` and `_reaches_target`."""

    @property
    def is_settled(self) -> bool:
        """Whether the cover is proved optimal, or reaches the user's target."""
        return self.incumbent.proved or self._reaches_target

    def begin_round(self) -> bool:
        """Return whether the run has another round to give.

        The first doesn't count as an iteration.
        """
        options = self.request.settings.values
        with self._lock:
            is_tired = self.idle_rounds >= options["patience"]
            if self.is_settled or is_tired or self._rounds_begun > options["iterations"]:
                return False
            if not self._rounds_begun:
                self._recorded_at = time.perf_counter()
            self._rounds_begun += 1
            return True

    def end_round(self, own_value: float, evaluations: int) -> None:
        """Record a round. Its time is that since the last round of any searcher.

        `own_value` is that of the best cover that it made, and infinite if it made none.
        """
        with self._lock:
            run, now = self.run, time.perf_counter()
            improved = not run.has_started or self.value < run.best_cost
            self.idle_rounds = 0 if improved else self.idle_rounds + 1
            own_value = self.value if own_value == math.inf else own_value
            run.add_round(self.value, own_value, now - self._recorded_at)
            share = run.iterations / max(self.request.settings.values["iterations"], 1)
            run.share_done = max(run.share_done, share)
            self._recorded_at, self.evaluations = now, self.evaluations + evaluations

    def leave(self) -> None:
        """Note that a searcher has ended.

        Any time since the last round, as in a finish, counts for it.
        """
        with self._lock:
            now, self.run.share_done = time.perf_counter(), 1.0
            if self.run.has_started:
                self.run.seconds[-1] += now - self._recorded_at
                self._recorded_at = now

    def close(self) -> None:
        """Complete the run's record, once all its searchers have ended."""
        self.run.cover, self.run.bound = self.incumbent
        if self.run.has_started:  # a finish may have come after the last round
            self.run.best[-1][-1] = self.value


class CoverTeam(Team):
    """The team of a plain problem. Its searchers bring it duals as well as covers."""

    def __init__(self, search: Search, run: Run) -> None:
        assert search.start
        self.search = search
        self.duals: NDArray[np.float32] | None = None  # those that gave the best bound
        self._dual_value = -math.inf
        super().__init__(search.request, run, search.start)

    @property
    def gap(self) -> float:
        return max(1 - self.incumbent.bound / self.value, 0) if self.value else 0.0

    def status(self, share: float, value: float, bound: float) -> Status:
        offset = self.search.offset
        return Status(share, offset + value, offset + bound if bound else None)

    def offer_cover(self, cover: Mask) -> bool:
        """Combine a cover with the best one. Returns whether that has become cheaper.

        A result that costs the same is taken too, so that the searches can cross a plateau.
        """
        matrix, costs = self.search.presolved[:2]
        with self._lock:
            before = self.value
            combined = crossover.combine(matrix, costs, self.incumbent.cover, cover)
            self._take(Incumbent(combined).merged(self.incumbent, costs))
            if self.incumbent.bound > self.value - self.search.scale.unit / 2:
                self.candidates()  # it may be proved now
            return self.value < before

    def offer_duals(self, duals: NDArray[np.float32], value: float) -> None:
        """Keep the duals if they are the best so far. `value` is about the bound that they give."""
        with self._lock:
            if value > self._dual_value:
                self._dual_value, self.duals = value, duals
                self.candidates()

    def offer(self, incumbent: Incumbent) -> None:
        """Take what exact work has found. Its bound holds for any cheaper cover found meanwhile."""
        with self._lock:
            self._take(self.incumbent.merged(incumbent, self.search.presolved.costs))

    def candidates(self) -> tuple[Incumbent, Mask | None]:
        """Return the incumbent with the best duals' bound, and the columns that could beat it."""
        with self._lock:
            if self.duals is None:
                return self.incumbent, None
            search = self.search
            bounded, columns = lagrangian_bound(
                search.problem, search.scale, self.duals, self.incumbent.cover
            )
            self.offer(bounded)
            return self.incumbent, columns

    def _take(self, incumbent: Incumbent) -> None:
        request, presolved = self.request, self.search.presolved
        self.value = math.fsum(presolved.costs[incumbent.cover])
        is_proved = incumbent.proved or (incumbent.bound >= self.value and self.search.scale.exact)
        self.incumbent = incumbent._replace(bound=math.inf) if is_proved else incumbent
        self._reaches_target = request.target is not None and (
            request.problem.cost(presolved.postsolve(incumbent.cover)) <= request.target
        )
