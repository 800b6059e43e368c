"""The exact finish of `auto`: HiGHS, on the columns that reduced-cost fixing leaves."""

import math
import threading

from jaxbaoa.auto.team import Team
from jaxbaoa.covering.exact import mip
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.presolve import presolve

# Beyond any of these a proof is hopeless. With few columns only the nonzeros count.
_MOST_ROWS = 1500
_MOST_NONZEROS = 30_000  # of the columns that are left
_WIDEST_GAP = 0.15
_FEW_COLUMNS = 100

# Within a time limit: the rounds at one value after which a run has stalled, and the share of the
# time left that HiGHS then gets. The search keeps more where a proof is less likely.
_FEW_ROWS = 500
_WITH_FEW_ROWS, _WITH_MANY_ROWS, _FOR_A_GOAL = (4, 0.9), (20, 0.5), (5, 0.3)

_BRIEF_SHARE, _BRIEF_SECONDS = 0.1, 1.0  # the most that a brief try gets
_TINY = 10_000  # nonzeros, up to which it is made whatever the gap


class Finish:
    """The finish of one run. One of its threads at a time tries it, while the others search on.

    With a time limit the finish is due whenever the run has stalled at a new value. Without one it
    is due only at the run's end.
    """

    def __init__(self, team: Team) -> None:
        self.team, self._busy = team, threading.Lock()
        for_covers = _WITH_FEW_ROWS if len(team.problem.demands) <= _FEW_ROWS else _WITH_MANY_ROWS
        self._patience, self._share = for_covers if team.problem.is_plain else _FOR_A_GOAL
        self._tried_at = math.inf  # the value that the run had after the last try

    def try_if_due(self, has_ended: bool, deadline: Deadline) -> None:
        team = self.team
        has_stalled = deadline.is_timed and team.idle_rounds >= self._patience
        if (has_ended or has_stalled) and self._busy.acquire(False):
            try:
                if team.has_negligible_gap:
                    self.try_briefly(deadline)
                else:
                    self._try(deadline.part(self._share))
            finally:
                self._busy.release()

    def try_briefly(self, deadline: Deadline) -> None:
        """On a small problem, HiGHS often has a proof before a search would have compiled."""
        brief = deadline.part(_BRIEF_SHARE)
        is_tiny = self.team.problem.matrix.nnz <= _TINY
        self._try(brief.within(_BRIEF_SECONDS) if brief.is_timed else brief, at_any_gap=is_tiny)

    def _try(self, deadline: Deadline, at_any_gap: bool = False) -> None:
        team = self.team
        if team.is_settled or team.value >= self._tried_at or deadline.has_passed():
            return
        problem, best, gap = team.problem, team.incumbent.cover, team.gap
        if gap > _WIDEST_GAP and len(best) > _FEW_COLUMNS and not at_any_gap:
            return
        part = mip.what_may_beat(problem, problem.value(best), team.relaxation.bound)
        if has_few_columns := len(part.costs) <= _FEW_COLUMNS:
            part = presolve(part, deadline)  # most of its rows will merge
        if part.matrix.nnz <= _MOST_NONZEROS and (
            has_few_columns or len(part.demands) <= _MOST_ROWS
        ):
            own = deadline.unless(lambda: team.is_settled)
            team.offer(found := mip.improve(problem, part, best, own))
            self._tried_at = problem.value(found.cover)
