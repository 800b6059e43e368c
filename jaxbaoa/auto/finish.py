"""The exact finish of `auto`: HiGHS, on the columns that reduced-cost fixing leaves."""

import math
import threading
from abc import ABC, abstractmethod

import numpy as np

from jaxbaoa.auto.team import CoverTeam, Team
from jaxbaoa.covering.exact import mip
from jaxbaoa.covering.exact.deadline import Deadline

# Beyond any of these a proof is hopeless, and the finish is not tried.
_MOST_ROWS = 1500
MOST_NONZEROS = 30_000  # of the columns that are left
_WIDEST_GAP = 0.15

# Within a time limit: the rounds at one cost after which a run has stalled, and the share of the
# time left that HiGHS then gets. With many rows a proof is less likely, so the search keeps more.
_FEW_ROWS = 500
_WITH_FEW_ROWS = (4, 0.9)
_WITH_MANY_ROWS = (20, 0.5)


class Finish(ABC):
    """The finish of one run. One of its threads at a time tries it, while the others search on.

    With a time limit the finish is due whenever the run has stalled at a new value: after
    `patience` rounds, for `share` of the time left. Without one it is due only at the run's end.
    """

    def __init__(self, team: Team, patience: int, share: float) -> None:
        self.team, self._patience, self._share = team, patience, share
        self._busy = threading.Lock()
        self._tried_at = math.inf  # the value that the run had after the last try

    def try_if_due(self, has_ended: bool, deadline: Deadline) -> None:
        team = self.team
        has_stalled = deadline.is_timed and team.idle_rounds >= self._patience
        if (has_ended or has_stalled) and not deadline.has_passed() and self._busy.acquire(False):
            try:
                if not team.is_settled and team.value < self._tried_at:
                    own = deadline.part(self._share)._replace(
                        interrupted=lambda: deadline.has_passed() or team.is_settled
                    )
                    self._tried_at = self._try(own)
            finally:
                self._busy.release()

    @abstractmethod
    def _try(self, deadline: Deadline) -> float:
        """Offer the team what exact work finds. Returns the value below which to try again."""


class CoverFinish(Finish):
    """The exact finish of a plain problem."""

    team: CoverTeam

    def __init__(self, team: CoverTeam) -> None:
        few_rows = team.search.presolved.matrix.shape[0] <= _FEW_ROWS
        super().__init__(team, *(_WITH_FEW_ROWS if few_rows else _WITH_MANY_ROWS))

    def _try(self, deadline: Deadline) -> float:
        team, presolved = self.team, self.team.search.presolved
        if presolved.matrix.shape[0] > _MOST_ROWS or team.gap > _WIDEST_GAP:
            return math.inf
        incumbent, candidates = team.candidates()
        if candidates is None or incumbent.proved:
            return math.inf
        if np.diff(presolved.matrix.indptr)[candidates].sum() > MOST_NONZEROS:
            return math.inf  # better duals may yet leave fewer
        incumbent = mip.improve(presolved, incumbent, candidates, deadline)
        team.offer(incumbent)
        return math.fsum(presolved.costs[incumbent.cover])
