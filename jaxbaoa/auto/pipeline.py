"""What `auto` does with any problem, from top to bottom."""

import logging
import math
import time

from jaxbaoa.auto.finish import Finish
from jaxbaoa.auto.opening import Opening
from jaxbaoa.auto.team import Team
from jaxbaoa.auto.workers import Workers
from jaxbaoa.covering.exact import greedy
from jaxbaoa.covering.exact.bounds import Incumbent
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.presolve import presolve, presolve_trivially
from jaxbaoa.covering.exact.presolved import Presolved
from jaxbaoa.covering.model import Mask
from jaxbaoa.runtime import host
from jaxbaoa.runtime.pool import Pool
from jaxbaoa.runtime.resources import Resources
from jaxbaoa.runtime.run import Progress, Run, Stats, Status, completed
from jaxbaoa.solver.postsolve import postsolve
from jaxbaoa.solver.request import Request
from jaxbaoa.solver.result import Result
from jaxbaoa.solver.search import Search

# The most that each step gets of the time that is left.
_PRESOLVE_SHARE, _OPENING_SHARE, _FLAT_OPENING_SHARE = 0.25, 0.3, 0.08
_OPENING_WORK, _OPENING_PATIENCE = 3e8, 1  # about a third of a second, and one round in vain

notices = logging.getLogger(__name__)


def solve(request: Request, pool: Pool, resources: Resources, progress: Progress | None) -> Result:
    """Make a first solution, and then presolve, open, search, finish and postsolve."""
    began = time.perf_counter()
    deadline = Deadline(began + request.search_seconds, pool.is_stopped)

    # A first solution, by the greedy rule. From here on Ctrl-C has something to return.
    first = pool.call(
        lambda: _team_from(request, presolve_trivially(request.free), request.initial, deadline)
    )
    known = first.problem.postsolve(first.incumbent.cover)
    workers = Workers(first, pool, resources, deadline)

    def improve() -> Result:
        # Presolve: fix and remove the rows and columns that need no search.
        problem = presolve(first.problem, deadline.part(_PRESOLVE_SHARE))
        team = workers.lead = _team_from(request, problem, known, deadline)

        # Open: the host solves the relaxation and rounds it. Then HiGHS gets a brief try at a
        # small problem. After a proof JAX is never imported.
        opening = None
        if team.needs_search and not deadline.has_passed():
            opening = Opening(team)
            share = _FLAT_OPENING_SHARE if problem.is_flat else _OPENING_SHARE
            opening.run(_OPENING_WORK, _OPENING_PATIENCE, deadline.part(share))
            Finish(team).try_briefly(deadline)

        # Search and finish. When a run stalls or ends, HiGHS looks among the columns that
        # reduced-cost fixing leaves, for a better solution or the proof that there is none.
        search, stats = Search(request, problem, team.incumbent, known), Stats(evaluations=0)
        if opening and team.needs_search and not deadline.has_passed():
            stats = workers.run(opening, search.runs)

        # Postsolve: map solutions and bound back to the user's problem, and check them there.
        seconds, search.start = time.perf_counter() - began - stats.compile_seconds, team.incumbent
        spent = seconds - stats.solve_seconds
        search.runs = completed(search.runs, search.unsearched, pool.interrupted, spent)
        return postsolve(search, stats._replace(solve_seconds=seconds), pool.is_stopped)

    with host.short_turns():
        result = pool.call(improve, lambda: progress(workers.status()) if progress else None)
    if workers.best.has_negligible_gap and not result.optimal:
        notices.warning(
            "the numbers are too fine for an exact proof, so the search stopped at a gap of %.1g",
            result.gap,
        )
    if progress:
        pool.unless_stopped(lambda: progress(_last_status(result)))
    return result


def _team_from(
    request: Request, problem: Presolved, start: Mask | None, deadline: Deadline
) -> Team:
    """Return a team with a greedy solution, made from `start`: a solution of the user's problem."""
    chosen = problem.no_columns() if start is None else start[problem.columns]
    cover = greedy.solution_from(problem, chosen, deadline)
    return Team(request, problem, Incumbent(cover, 0 if len(cover) else math.inf), Run(0))


def _last_status(result: Result) -> Status:
    if result.problem.goal.maximizes:
        return Status(1.0, result.covered_weight, result.upper_bound, maximizes=True)
    return Status(1.0, result.best_cost, result.lower_bound)
