"""One thread's search for a plain cover: cores, dives and local search, as in the hybrid.

On a dense problem with few columns, rounds of the swap search come between them.

Without a time limit nothing here depends on the clock. With one, a round does without a program
that isn't ready yet, and is cut to the time that is left.
"""

import math

import numpy as np

from jaxbaoa.auto.search import dives, programs
from jaxbaoa.auto.search.cores import Neighbourhood
from jaxbaoa.auto.search.local_search import LocalSearches
from jaxbaoa.auto.search.pace import Pace
from jaxbaoa.auto.search.setup import Setup
from jaxbaoa.auto.search.swaps import SwapSearches
from jaxbaoa.auto.team import Team
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.selection import part_of
from jaxbaoa.covering.model import Mask
from jaxbaoa.covering.search import diving, pricing, schedule
from jaxbaoa.covering.search.local_search import STRETCH_WORK
from jaxbaoa.covering.search.schedule import CoreChoice, WorkSplit

_KEPT = (0.5, 1.0)  # the least and the most of the best cover that a search on a core begins with
_DIVE_CORE = 2  # over the hybrid's: closer duals leave more columns tied at a reduced cost of 0
_LEADERS_SHARE = 0.8  # of the work, for the swaps or for the rest: whichever improved last


class CoverSetup(Setup):
    def searcher(self, team: Team, index: int) -> "CoverSearcher":
        return CoverSearcher(team, index, self)


class CoverSearcher:
    """The member of a team that has this `index`. Each has its own draws and settings."""

    def __init__(self, team: Team, index: int, setup: Setup) -> None:
        self._team, self._setup = team, setup
        self._rng = np.random.default_rng([team.run.seed, index])
        self._cores = 0  # that it has chosen
        self._searches = LocalSearches(setup, self._rng, index)
        self._dive_pace = Pace(dives.USUAL_PACE)
        self._swaps = setup.swaps and SwapSearches(team, setup.swaps, self._rng, index)
        self._swaps_lead, self._owed_to_swaps = True, 0.0  # which search improved last, and work
        self._split: WorkSplit | None = None  # until there is a gap to go by
        self._on: Neighbourhood  # the current core...
        self._best: Mask  # ...and the best cover on it, when it was chosen
        # Whether this round has improved the team's cover, and the cost of its own cheapest.
        self._improved, self._cheapest = False, math.inf

    def run_round(self, deadline: Deadline) -> None:
        self._improved, self._cheapest = False, math.inf
        swaps = self._wants_to_swap(deadline)
        work, evaluations = self._swap(deadline) if swaps else self._search_or_dive(deadline)
        if self._improved and self._swaps and self._swaps.attempts:
            self._swaps_lead = swaps
        share = _LEADERS_SHARE if self._swaps_lead else 1 - _LEADERS_SHARE
        self._owed_to_swaps += (share - swaps) * work
        self._team.end_round(self._cheapest, evaluations)

    def _wants_to_swap(self, deadline: Deadline) -> bool:
        if not (self._setup.swaps and self._owed_to_swaps > 0):
            return False
        return self._setup.swaps.is_usable(programs.swap, deadline)

    def _swap(self, deadline: Deadline) -> tuple[float, int]:
        """Continue the swap search. Returns the work, and the number of attempts."""
        assert self._swaps
        swaps = self._swaps
        if swaps.has_ended:
            swaps.begin(0, deadline)
        attempts = swaps.attempts
        found, work = swaps.advance(deadline)
        self._offer([] if found is None else [found])
        return work, swaps.attempts - attempts

    def _search_or_dive(self, deadline: Deadline) -> tuple[float, int]:
        """Continue the local search, or once that has stalled, price a new core and search it.

        Returns the work, and the number of steps and attempts.
        """
        setup, lanes, steps = self._setup, self._setup.options["lanes"], self._searches.steps
        will_dive = self._searches.has_stalled and self._wants_to_dive(deadline)
        if self._searches.has_stalled:
            self._choose_core(will_dive, deadline)
        if will_dive:
            covers, work = dives.dive(
                setup, self._on, self._best, self._seed(), self._dive_pace, deadline
            )
            self._offer(covers)
            work += self._search_locally(min(lanes, 1), covers[-1], deadline)
        else:
            work = self._search_locally(lanes, None, deadline)
        self._account_for(work, will_dive)
        return work, self._searches.steps - steps + will_dive * diving.ATTEMPTS

    def _wants_to_dive(self, deadline: Deadline) -> bool:
        if not self._setup.options["lanes"]:
            return True
        is_owed = self._setup.dives and self._split is not None and self._split.owed > 0
        return bool(is_owed) and self._setup.programs.is_usable(programs.dive, deadline)

    def _choose_core(self, will_dive: bool, deadline: Deadline) -> None:
        team, rng, number = self._team, self._rng, self._cores
        may_fix, core = number > 2, self._setup.options["core"]
        if will_dive:
            choice = CoreChoice.for_a_dive(rng.random(), may_fix, _DIVE_CORE * core, np)
        else:
            may_fix &= not self._setup.problem.is_its_own_core
            choice = CoreChoice.for_a_search(rng.random(2), may_fix, core, team.gap, np)
        if not choice.fixes and (number < 8 or number % 4 == 0):
            team.relax(pricing.ROUND_VISITS, deadline)
        best = team.incumbent.cover
        self._on = self._setup.cores.choose(team, best, choice, rng, deadline)
        self._best, self._cores = best[self._on.columns], number + 1
        self._searches.move_to(self._on)

    def _search_locally(self, stretches: int, start: Mask | None, deadline: Deadline) -> float:
        """Do the work of some stretches, in as many searches at most. Returns the work done."""
        work, budget = 0.0, stretches * STRETCH_WORK
        for _ in range(stretches):
            if budget - work < STRETCH_WORK / 2 or deadline.has_passed() or self._team.is_settled:
                break
            if self._searches.has_stalled:
                self._searches.begin(self._near_the_best() if start is None else start)
            covers, done = self._searches.advance(budget - work, deadline)
            self._offer(covers)
            work += done
        return work

    def _near_the_best(self) -> Mask:
        if self._setup.problem.is_its_own_core:
            return self._team.incumbent.cover
        return part_of(self._best, self._rng.uniform(*_KEPT), self._rng)

    def _offer(self, covers: list[Mask]) -> None:
        """Give the team some covers of the core."""
        costs = self._setup.problem.costs
        for on_core in covers:
            cover = np.zeros(len(costs), bool)
            cover[self._on.columns[on_core]] = True
            self._cheapest = min(self._cheapest, costs[cover].sum())
            self._improved |= self._team.offer_cover(cover)

    def _account_for(self, work: float, dived: bool) -> None:
        """Note a round's work, which decides whether the next one dives."""
        gap = 1 if self._setup.problem.is_its_own_core else self._team.gap
        usual, improved = schedule.usual_dive_share(gap, np), self._improved and bool(self._split)
        split = self._split or WorkSplit(usual, -schedule.HEAD_START)
        self._split = split.after(dived, work + schedule.ROUND_WORK, improved, usual, np)

    def _seed(self) -> int:
        return int(self._rng.integers(2**32))
