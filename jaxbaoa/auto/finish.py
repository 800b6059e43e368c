"""The exact finish of `auto`: HiGHS, on the columns that reduced-cost fixing leaves."""

import math

import numpy as np

from jaxbaoa.exact import mip
from jaxbaoa.exact.deadline import Deadline
from jaxbaoa.runtime.run import Run
from jaxbaoa.solver.search import Search

# Beyond any of these a proof is hopeless, and the finish is not tried.
_MOST_ROWS = 1500
_MOST_NONZEROS = 30_000  # of the columns that are left
_WIDEST_GAP = 0.15

# Within a time limit: the rounds at one cost after which a run has stalled, and the share of the
# time left that HiGHS then gets. With many rows a proof is less likely, so the search keeps more.
_FEW_ROWS = 500
_WITH_FEW_ROWS = (4, 0.9)
_WITH_MANY_ROWS = (20, 0.5)


class Finish:
    """Called after each chunk of each run, on that run's thread, to finish the run if it is due.

    With a time limit the finish is due whenever the run has stalled at a new cost. Without one it
    is due only at the run's end: chunks follow the clock, and a seed alone must fix its run.
    """

    def __init__(self, search: Search) -> None:
        self._search = search
        self._tried_at: dict[Run, float] = {}  # the cost that each run had after its last try
        few_rows = search.presolved.matrix.shape[0] <= _FEW_ROWS
        self._patience, self._share = _WITH_FEW_ROWS if few_rows else _WITH_MANY_ROWS

    def __call__(self, run: Run, has_ended: bool, deadline: Deadline) -> bool:
        """Returns whether the run's cover is proved optimal, so that its search can stop."""
        search, presolved = self._search, self._search.presolved
        has_stalled = deadline.is_timed and run.iterations_at_best() > self._patience
        if deadline.has_passed() or not (has_ended or has_stalled):
            return False
        incumbent, candidates = search.incumbent(run)
        if not incumbent.proved:
            cost = math.fsum(presolved.costs[incumbent.cover])
            if candidates is None or not self._is_worth_trying(run, cost):
                return False
            (rows, _), sizes = presolved.matrix.shape, np.diff(presolved.matrix.indptr)
            gap = 1 - incumbent.bound / cost
            if rows > _MOST_ROWS or sizes[candidates].sum() > _MOST_NONZEROS or gap > _WIDEST_GAP:
                return False
            incumbent = mip.improve(presolved, incumbent, candidates, deadline.part(self._share))
            self._tried_at[run] = math.fsum(presolved.costs[incumbent.cover])
        search.host_incumbents[run] = incumbent
        return incumbent.proved

    def _is_worth_trying(self, run: Run, cost: float) -> bool:
        """Not if HiGHS has already failed at this cost, nor if the user's target is reached."""
        target = self._search.request.target
        reached = target is not None and cost + self._search.offset <= target
        return not reached and cost < self._tried_at.get(run, math.inf)
