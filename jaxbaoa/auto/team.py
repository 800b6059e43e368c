"""What the searchers of one run share: its best cover and bound, its record, and when it ends."""

import math
import threading
import time

import numpy as np
from numpy.typing import NDArray

from jaxbaoa.exact import crossover
from jaxbaoa.exact.bounds import Incumbent, lagrangian_bound
from jaxbaoa.problem.model import Mask
from jaxbaoa.runtime.run import Run
from jaxbaoa.solver.search import Search


class Team:
    """One run, on one thread or several. Covers and costs are those of the presolved problem."""

    def __init__(self, search: Search, run: Run) -> None:
        assert search.start
        self.search, self.run, self._options = search, run, search.request.settings.values
        self.duals: NDArray[np.float32] | None = None  # those that gave the best bound
        self.evaluations = 0
        self.idle_rounds = 0  # since the last one that ended with a cheaper cover
        self._value, self._rounds_begun = -math.inf, 0
        self._lock, self._recorded_at = threading.RLock(), math.nan
        self._take(search.start)

    @property
    def is_settled(self) -> bool:
        """Whether the cover is proved optimal, or reaches the user's target."""
        return self.incumbent.proved or self._reaches_target

    @property
    def gap(self) -> float:
        return max(1 - self.incumbent.bound / self.cost, 0) if self.cost else 0.0

    def begin_round(self) -> bool:
        """Whether the run has another round to give. The first doesn't count as an iteration."""
        options = self._options
        with self._lock:
            is_tired = self.idle_rounds >= options["patience"]
            if self.is_settled or is_tired or self._rounds_begun > options["iterations"]:
                return False
            if not self._rounds_begun:
                self._recorded_at = time.perf_counter()
            self._rounds_begun += 1
            return True

    def end_round(self, own_cost: float, evaluations: int) -> None:
        """Record a round. Its time is that since the last round of any searcher.

        `own_cost` is that of the cheapest cover that it made, and infinite if it made none.
        """
        with self._lock:
            run, now = self.run, time.perf_counter()
            improved = not run.has_started or self.cost < run.best_cost
            self.idle_rounds = 0 if improved else self.idle_rounds + 1
            own_cost = self.cost if own_cost == math.inf else own_cost
            run.add_round(self.cost, own_cost, now - self._recorded_at)
            share = run.iterations / max(self._options["iterations"], 1)
            run.share_done = max(run.share_done, share)
            self._recorded_at, self.evaluations = now, self.evaluations + evaluations

    def offer_cover(self, cover: Mask) -> bool:
        """Combine a cover with the best one. Returns whether that has become cheaper.

        A result that costs the same is taken too, so that the searches can cross a plateau.
        """
        matrix, costs = self.search.presolved[:2]
        with self._lock:
            before = self.cost
            combined = crossover.combine(matrix, costs, self.incumbent.cover, cover)
            self._take(Incumbent(combined).merged(self.incumbent, costs))
            if self.incumbent.bound > self.cost - self.search.scale.unit / 2:
                self.candidates()  # it may be proved now
            return self.cost < before

    def offer_duals(self, duals: NDArray[np.float32], value: float) -> None:
        """Keep the duals if they are the best so far. `value` is about the bound that they give."""
        with self._lock:
            if value > self._value:
                self._value, self.duals = value, duals
                self.candidates()

    def offer(self, incumbent: Incumbent) -> None:
        """Take what exact work has found. Its bound holds for any cheaper cover found meanwhile."""
        with self._lock:
            self._take(self.incumbent.merged(incumbent, self.search.presolved.costs))

    def candidates(self) -> tuple[Incumbent, Mask | None]:
        """The incumbent, with the bound of the best duals, and the columns that could beat it."""
        with self._lock:
            if self.duals is None:
                return self.incumbent, None
            search = self.search
            bounded, columns = lagrangian_bound(
                search.problem, search.scale, self.duals, self.incumbent.cover
            )
            self.offer(bounded)
            return self.incumbent, columns

    def leave(self) -> None:
        """A searcher has ended. Any time since the last round, as in a finish, counts for it."""
        with self._lock:
            now, self.run.share_done = time.perf_counter(), 1.0
            if self.run.has_started:
                self.run.seconds[-1] += now - self._recorded_at
                self._recorded_at = now

    def close(self) -> None:
        """Complete the run's record, once all its searchers have ended."""
        self.run.cover, self.run.bound = self.incumbent
        if self.run.has_started:  # a finish may have come after the last round
            self.run.best[-1][-1] = self.cost

    def _take(self, incumbent: Incumbent) -> None:
        request, presolved = self.search.request, self.search.presolved
        self.cost = math.fsum(presolved.costs[incumbent.cover])
        is_proved = incumbent.proved or (incumbent.bound >= self.cost and self.search.scale.exact)
        self.incumbent = incumbent._replace(bound=math.inf) if is_proved else incumbent
        self._reaches_target = request.target is not None and (
            request.problem.cost(presolved.postsolve(incumbent.cover)) <= request.target
        )
