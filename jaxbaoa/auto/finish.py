"""The exact finish of `auto`: HiGHS, on the columns that reduced-cost fixing leaves."""

import math
import threading

import numpy as np

from jaxbaoa.auto.team import Team
from jaxbaoa.exact import mip
from jaxbaoa.exact.deadline import Deadline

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
    """The finish of one run. One of its threads at a time tries it, while the others search on.

    With a time limit the finish is due whenever the run has stalled at a new cost. Without one it
    is due only at the run's end.
    """

    def __init__(self, team: Team) -> None:
        self._team, self._busy = team, threading.Lock()
        self._tried_at = math.inf  # the cost that the run had after the last try
        few_rows = team.search.presolved.matrix.shape[0] <= _FEW_ROWS
        self._patience, self._share = _WITH_FEW_ROWS if few_rows else _WITH_MANY_ROWS

    def try_if_due(self, has_ended: bool, deadline: Deadline) -> None:
        team = self._team
        has_stalled = deadline.is_timed and team.idle_rounds >= self._patience
        if (has_ended or has_stalled) and not deadline.has_passed() and self._busy.acquire(False):
            try:
                if self._is_worth_trying():
                    self._try(deadline)
            finally:
                self._busy.release()

    def _is_worth_trying(self) -> bool:
        team = self._team
        if team.is_settled or team.cost >= self._tried_at:
            return False
        return team.search.presolved.matrix.shape[0] <= _MOST_ROWS and team.gap <= _WIDEST_GAP

    def _try(self, deadline: Deadline) -> None:
        team, presolved = self._team, self._team.search.presolved
        incumbent, candidates = team.candidates()
        if candidates is None or incumbent.proved:
            return
        if np.diff(presolved.matrix.indptr)[candidates].sum() <= _MOST_NONZEROS:
            own = deadline.part(self._share)._replace(
                interrupted=lambda: deadline.has_passed() or team.is_settled
            )
            incumbent = mip.improve(presolved, incumbent, candidates, own)
            self._tried_at = math.fsum(presolved.costs[incumbent.cover])
            team.offer(incumbent)
