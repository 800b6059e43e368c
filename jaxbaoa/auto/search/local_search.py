"""One searcher's local searches. One follows another, and each lasts until it stalls."""

import time
from typing import Any

import numpy as np

from jaxbaoa.auto.search.cores import Neighbourhood
from jaxbaoa.auto.search.pace import Pace
from jaxbaoa.auto.search.setup import Setup
from jaxbaoa.covering.exact import greedy
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.model import Mask
from jaxbaoa.covering.search.local_search import LEAST_WORK
from jaxbaoa.covering.search.restarts import LARGE_COVER, Outline, restart_settings

_SLOWEST_PACE = 8e-9  # seconds for a unit of work


class LocalSearches:
    """The first has the settings of the hybrid's search of this `number`. Covers are a core's."""

    def __init__(self, setup: Setup, rng: np.random.Generator, number: int) -> None:
        self._setup, self._rng, self._number = setup, rng, number
        self._current: Any = None
        self._core: Any = None
        self._pace = Pace(_SLOWEST_PACE)
        self.steps = 0  # of all searches

    @property
    def has_stalled(self) -> bool:
        return self._current is None or bool(self._current.stalled)

    def move_to(self, on: Neighbourhood) -> None:
        """Search this core from now on. The current search ends, unless every core is the same."""
        if self._core is None or not self._setup.cores.have_all_columns:
            self._core, self._current = self._setup.programs.core(on.columns), None
        rows, length = len(on.duals), self._setup.problem.lengths[on.columns].mean()
        self._least_work = LEAST_WORK * length * len(on.columns)
        relative = on.duals * np.float32(rows / max(on.duals.sum(dtype=float), 1e-9))
        self._outline = Outline(rows, length, relative, self._setup.problem.is_its_own_core)

    def begin(self, chosen: Mask) -> None:
        """Begin a new search from these columns, which need not be a cover."""
        seed = self._rng.integers(2**32, dtype=np.uint32)
        stamps = -1000 - self._rng.permutation(len(chosen))
        chosen, weights, settings, resumes = restart_settings(
            seed, self._number, chosen, self._outline, np
        )
        if resumes and self._current is not None:
            self._current = self._current._replace(
                settings=settings, improved_at=self._current.steps
            )
        else:
            self._current = self._setup.programs.new_search(chosen, weights, stamps, settings)
        self._number += 1

    def advance(self, work: float, deadline: Deadline) -> tuple[list[Mask], float]:
        """Search for about this much `work`. Returns any new covers, and the work done."""
        old, n, work = self._current, int(self._core.column_count), max(work, self._least_work)
        done = 0.0
        if not self._pace.is_measured and self._pace.affordable(deadline) < work:
            done = self._call(work, deadline)  # a short call, which shows how much more will fit
        if not (self.has_stalled or deadline.has_passed()):
            done += self._call(work - done, deadline)
        new = self._current
        self.steps += int(new.steps - old.steps)
        covers = [new.best[:n]] if self._core.less(new.best_total, old.best_total) else []
        # A large cover is always worse than the best one somewhere, which hides where it is better.
        if self._setup.cores.have_all_columns and new.chosen.sum() > LARGE_COVER:
            covers.append(greedy.complete(self._setup.problem, new.chosen[:n], deadline))
        return covers, done

    def _call(self, work: float, deadline: Deadline) -> float:
        """Call the program once, for as much of this `work` as fits. Returns the work done."""
        began, work = time.perf_counter(), min(work, self._pace.affordable(deadline))
        self._current, done = self._setup.programs.search(self._core, self._current, work)
        self._pace.record(done, began)
        return done
