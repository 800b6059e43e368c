"""One thread's search for a goal: phases of swaps, whose ends are merged with the best solution."""

import math
from collections import deque
from concurrent.futures import Future
from typing import Any

import numpy as np

from jaxbaoa.auto.search import programs
from jaxbaoa.auto.search.setup import device_for
from jaxbaoa.auto.search.swaps import SwapSearches
from jaxbaoa.auto.team import Team
from jaxbaoa.covering.exact import mip
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.presolved import Presolved
from jaxbaoa.covering.model import Mask
from jaxbaoa.runtime.resources import Resources
from jaxbaoa.solver.request import Request

_MOST_PARENTS = 5  # ends of phases, in a merge
_MERGE_NONZEROS, _MERGE_SECONDS, _MERGE_SHARE = 15_000, 0.3, 0.1  # the most that a merge gets


class GoalSetup:
    """What all searchers of one goal share. Making one starts to compile their program."""

    def __init__(self, request: Request, problem: Presolved, resources: Resources) -> None:
        (m, n), self.device = problem.matrix.shape, device_for(request, resources)
        self.per_row = 0 if problem.is_its_own_core else request.settings.values["core"]
        # A phase's core has the best solution too, which has no more columns than rows demand.
        most = min(self.per_row * m + 2 * int(problem.demands.sum()), n) if self.per_row else n
        self.program = programs.SwapProgram(problem.matrix, most, self.device)
        self.awaited: list[Future[Any]] = [self.program.prepare(programs.swap)]
        self.searcher_bytes = 10**8 + 50 * n + 40 * sum(self.program.sizes)

    def prepare_the_rest(self) -> None:
        """There is no other program."""

    def searcher(self, team: Team, index: int) -> "GoalSearcher":
        return GoalSearcher(team, index, self)


class GoalSearcher:
    """The member of a team that has this `index`. Each has its own draws and order of styles."""

    def __init__(self, team: Team, index: int, setup: GoalSetup) -> None:
        self._team, self._setup = team, setup
        rng = np.random.default_rng([team.run.seed, index])
        self._searches = SwapSearches(team, setup.program, rng, index)
        self._ends = deque[Mask](maxlen=_MOST_PARENTS)
        self._parents = 2

    def run_round(self, deadline: Deadline) -> None:
        team, searches, attempts = self._team, self._searches, self._searches.attempts
        if searches.has_ended:
            searches.begin(self._setup.per_row, deadline)
        found, _ = searches.advance(deadline)
        value = math.inf if found is None else self._offer(found)
        if searches.has_ended and team.needs_search and not deadline.has_passed():
            self._ends.appendleft(searches.chosen)
            value = min(value, self._merge(deadline))
        team.end_round(value, searches.attempts - attempts)

    def _offer(self, cover: Mask) -> float:
        """Give the team a solution. Returns its value."""
        self._team.offer_cover(cover)
        return self._team.problem.value(cover)

    def _merge(self, deadline: Deadline) -> float:
        """Solve the problem of the columns in which the best solution and the last ends differ.

        The next merge gets more parents if this one is solved to its end, and else fewer.
        """
        team, best = self._team, self._team.incumbent.cover
        parents = [best, *self._ends][: self._parents + 1]
        votes = np.sum(parents, axis=0)
        common = votes == len(parents)
        part = team.problem.restricted((votes > 0) & ~common, common)
        value, is_solved = math.inf, False
        if part.matrix.nnz <= _MERGE_NONZEROS:
            timed = deadline.is_timed
            brief = deadline.within(_MERGE_SECONDS) if timed else deadline.part(_MERGE_SHARE)
            found = mip.improve(team.problem, part, best, brief)
            value, is_solved = self._offer(found.cover), found.proved
        self._parents = int(np.clip(self._parents + (1 if is_solved else -2), 1, _MOST_PARENTS))
        return value
