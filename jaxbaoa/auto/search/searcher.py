"""One thread's search: rounds of pricing, dives and local search, as in the hybrid.

Without a time limit nothing here depends on the clock, and a round waits for any program that it
needs. With one, a round does without a program that isn't ready, and is cut to the time that is left.
"""

import math
import os
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxbaoa.auto.search import programs
from jaxbaoa.auto.search.pricing import Neighbourhood, Pricer, Wish
from jaxbaoa.auto.search.programs import Programs
from jaxbaoa.auto.team import Team
from jaxbaoa.exact import greedy
from jaxbaoa.exact.deadline import Deadline
from jaxbaoa.kernels import totals
from jaxbaoa.kernels.local_search import LocalSearch
from jaxbaoa.methods.hybrid import diving, schedule
from jaxbaoa.methods.hybrid.local_search import STRETCH_WORK, SearchSpace
from jaxbaoa.methods.hybrid.pricing import FIXED, PRICINGS
from jaxbaoa.methods.hybrid.schedule import CoreChoice, WorkSplit
from jaxbaoa.problem.model import Mask

K = lambda name, default: float(os.environ.get("K_" + name, default))
_REPAIRED = 6  # of a dive's attempts


class Searcher:
    """The searcher of this `index` in a team."""

    def __init__(self, team: Team, index: int, pricer: Pricer, programs: Programs) -> None:
        self._team, self._pricer, self._programs = team, pricer, programs
        self._options = team.search.request.settings.values
        self._matrix, self._costs = team.search.presolved[:2]
        self._rng = np.random.default_rng([team.run.seed, index])
        self._iterate, self._pricings = pricer.first_iterate(), 0
        self._split: Any = None
        self._search: LocalSearch | None = None
        self._searches = index
        self._seconds_per_work = 1e-9

    def run_round(self, deadline: Deadline) -> None:
        team = self._team
        self._improved, self._cheapest, self._evaluations = False, math.inf, 0
        can_relax = self._has(programs.relax, deadline)
        restarts = self._search is None or bool(self._search.stalled) or (can_relax and not self._pricings)
        dives = restarts and self._wants_a_dive() and self._has(programs.dive, deadline)
        work, cover = schedule.ROUND_WORK, None
        if restarts:
            self._choose_core(dives, can_relax, deadline)
        if dives:
            cover, done = self._dive(deadline)
            work += done
        work += self._search_locally(min(self._options["lanes"], 1) if dives else self._options["lanes"], cover, deadline)
        usual = schedule.usual_dive_share(1 if self._pricer.is_its_own_core else team.gap, np)
        if self._split is not None:
            self._split = self._split.after(dives, work, self._improved, usual, np)
        elif self._pricings:
            self._split = WorkSplit(usual, -schedule.HEAD_START).after(dives, work, False, usual, np)
        team.end_round(team.cost if self._cheapest == math.inf else self._cheapest, self._evaluations)

    def _has(self, function: Callable[..., Any], deadline: Deadline) -> bool:
        return self._programs.prepare(function).done() or not deadline.is_timed

    def _wants_a_dive(self) -> bool:
        if not self._options["lanes"]:
            return True
        if self._pricer.is_its_own_core and np.ptp(self._costs) == 0:
            return False
        return self._split is not None and self._split.owed > 0

    def _choose_core(self, dives: bool, can_relax: bool, deadline: Deadline) -> None:
        team, rng, count = self._team, self._rng, self._pricings
        given = count > 2, self._options["core"]
        if dives:
            fixes, per_row = CoreChoice.for_a_dive(rng.random(), *given, np)
        else:
            fixes, per_row = CoreChoice.for_a_search(rng.random(2), *given, team.gap, np)
            fixes &= not self._pricer.is_its_own_core
        best = team.incumbent.cover
        fixed = self._part_of(best, rng.uniform(*FIXED) * fixes)
        pricings = PRICINGS if not count else 2 if fixes else int(count < 8 or count % 4 == 0)
        wish = Wish(best, fixed, int(per_row), pricings * can_relax)
        priced = self._pricer.price(wish, self._iterate, self._programs.relax, rng, deadline.has_passed)
        team.offer_duals(priced.duals, priced.value)
        self._iterate = self._iterate if fixes else priced.iterate
        self._on, self._best, self._search = priced.neighbourhood, best, None
        self._core = self._programs.core(self._on.columns)
        self._pricings += can_relax

    def _part_of(self, cover: Mask, share: float) -> Mask:
        part = cover.copy()
        part[cover] = self._rng.random(cover.sum()) < share
        return part

    def _dive(self, deadline: Deadline) -> tuple[Mask, float]:
        on = self._on
        visits = min(diving.MOST_VISITS, deadline.seconds_left() / (1e-9 * schedule.DIVE_WORK))
        attempts, visited = self._programs.dive(self._seed(), on, self._best[on.columns], visits)
        matrix, costs = self._matrix[:, on.columns], self._costs[on.columns]
        used = np.flatnonzero(attempts.any(axis=0))
        chosen = attempts[:, used].astype(np.float32)
        uncovered = matrix[:, used] @ chosen.T == 0
        estimates = (chosen * costs[used]).sum(axis=1) + K("pen", 1.5) * self._team.search.scale.unit * (uncovered * on.duals[:, None]).sum(axis=0)
        covers = [greedy.quick_cover(matrix, costs, attempts[k]) for k in np.argsort(estimates, kind="stable")[:int(K("rep", _REPAIRED))]]
        covers.sort(key=lambda cover: costs[cover].sum())
        for cover in covers[::-1]:
            self._offer(cover)
        self._evaluations += len(attempts)
        return covers[0], schedule.DIVE_WORK * visited

    def _search_locally(self, stretches: int, cover: Mask | None, deadline: Deadline) -> float:
        total, own_core = 0.0, self._pricer.is_its_own_core
        for k in range(stretches):
            if total >= stretches * STRETCH_WORK * 0.9 or deadline.has_passed() or self._team.is_settled:
                break
            if self._search is None or self._search.stalled:
                if cover is None:
                    best = self._team.incumbent.cover[self._on.columns] if own_core else self._part_of(self._best[self._on.columns], self._rng.uniform(K("keep", 0.5), 1))
                space = SearchSpace(self._core, self._on.duals, own_core)
                self._search = self._programs.start(self._seed(), self._searches, best if cover is None else cover, space)
                self._searches += 1
            old, began = self._search, time.perf_counter()
            work = min(stretches * STRETCH_WORK - total, deadline.seconds_left() / self._seconds_per_work)
            self._search, done = self._programs.search(self._core, old, work)
            if done > STRETCH_WORK:
                self._seconds_per_work = (time.perf_counter() - began) / done
            total += done
            self._evaluations += int(self._search.steps - old.steps)
            if totals.less(self._search.best_total, old.best_total):
                self._offer(self._search.best[: len(self._on.columns)])
        return total

    def _offer(self, on_core: Mask) -> None:
        cover = np.zeros(len(self._costs), bool)
        cover[self._on.columns[on_core]] = True
        self._cheapest = min(self._cheapest, self._costs[cover].sum())
        self._improved |= self._team.offer_cover(cover)

    def _seed(self) -> int:
        return int(self._rng.integers(2**32))
