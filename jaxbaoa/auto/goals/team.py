"""The team and the finish of a run that has a goal."""

import math

from jaxbaoa.auto.finish import MOST_NONZEROS, Finish
from jaxbaoa.auto.team import Team
from jaxbaoa.covering.exact.bounds import Incumbent
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.goals import greedy, mip
from jaxbaoa.covering.exact.goals.bounds import Bound
from jaxbaoa.covering.exact.goals.model import GoalProblem
from jaxbaoa.covering.model import Mask
from jaxbaoa.runtime.run import Run, Status
from jaxbaoa.solver.request import Request

# A proof is tried only within this gap, unless so few columns are left.
_WIDEST_GAP, _FEW_COLUMNS = 0.05, 200
_PATIENCE, _SHARE = 5, 0.3  # see `Finish`


class GoalTeam(Team):
    """`bound` is that of the relaxation, which all runs of a call share."""

    def __init__(
        self, request: Request, run: Run, problem: GoalProblem, start: Incumbent, bound: Bound
    ) -> None:
        self.problem, self.bound = problem, bound
        super().__init__(request, run, start)

    def status(self, share: float, value: float, bound: float) -> Status:
        return status_of(self.request, self.problem, share, value, bound)

    def offer_cover(self, cover: Mask) -> float:
        """Prune a solution, and take it unless it is worse than the best. Returns its value."""
        if self.problem.value(cover) == math.inf:
            return math.inf
        return self.offer(Incumbent(greedy.prune(self.problem, cover)))

    def offer(self, found: Incumbent) -> float:
        """Take in a solution with a bound, which holds for any better one found meanwhile."""
        value = self.problem.value(found.cover)
        with self._lock:
            cover = found.cover if value <= self.value else self.incumbent.cover
            self._take(Incumbent(cover, max(found.bound, self.incumbent.bound)))
        return value

    def _take(self, incumbent: Incumbent) -> None:
        request, self.value = self.request, self.problem.value(incumbent.cover)
        is_proved = incumbent.bound >= self.value
        self.incumbent = incumbent._replace(bound=math.inf) if is_proved else incumbent
        self._reaches_target = request.target is not None and (
            request.problem.cost(self.problem.postsolve(incumbent.cover)) <= request.target
        )


class GoalFinish(Finish):
    team: GoalTeam

    def __init__(self, team: GoalTeam) -> None:
        super().__init__(team, _PATIENCE, _SHARE)

    def _try(self, deadline: Deadline) -> float:
        team = self.team
        return team.offer(try_to_prove(team.problem, team.incumbent, team.bound, deadline))


def try_to_prove(
    problem: GoalProblem, incumbent: Incumbent, bound: Bound, deadline: Deadline
) -> Incumbent:
    """Solve what reduced-cost fixing leaves, unless that is hopeless."""
    value = problem.value(incumbent.cover)
    part = mip.what_may_beat(problem, value, bound)
    scale = problem.weights.sum() - value if problem.has_budget else value
    is_near = value - bound.value <= _WIDEST_GAP * scale or len(part.costs) <= _FEW_COLUMNS
    if incumbent.proved or not is_near or not mip.is_small(part, MOST_NONZEROS):
        return incumbent
    found = mip.improve(problem, part, incumbent.cover, deadline)
    return found._replace(bound=max(found.bound, incumbent.bound))


def status_of(
    request: Request, problem: GoalProblem, share: float, value: float, bound: float
) -> Status:
    best, most = (float(problem.in_users_terms(x, request.problem)) for x in (value, bound))
    return Status(share, best, most if bound else None, problem.has_budget)
