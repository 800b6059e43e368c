"""What `auto` does with a plain problem, from top to bottom."""

import functools
import time

import numpy as np

from jaxbaoa.auto.bound import bound
from jaxbaoa.auto.finish import CoverFinish
from jaxbaoa.auto.team import CoverTeam
from jaxbaoa.auto.workers import Setup, Workers
from jaxbaoa.covering.exact import greedy
from jaxbaoa.covering.exact.bounds import Incumbent
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.presolve import presolve
from jaxbaoa.covering.exact.presolved import Presolved
from jaxbaoa.covering.model import Mask
from jaxbaoa.runtime.resources import Resources
from jaxbaoa.runtime.run import Progress, Stats, Status, completed
from jaxbaoa.solver.postsolve import postsolve
from jaxbaoa.solver.request import Request
from jaxbaoa.solver.result import Result
from jaxbaoa.solver.search import Search

_PRESOLVE_SHARE = 0.25  # of the time limit, at most


def solve(request: Request, resources: Resources, progress: Progress | None) -> Result:
    """Make a first cover, and then presolve, bound, search, finish and postsolve."""
    began = time.perf_counter()
    deadline = Deadline(began + request.search_seconds)

    # A first cover, on the host. From here on Ctrl-C has something to return.
    first = _cover_of(request.free, request.initial, deadline)
    search, known = Search(request, request.free, first), request.free.postsolve(first.cover)
    report = Status(0.0, request.problem.cost(known)).never_worse(progress)
    try:
        report(Status(0.0, np.inf))

        # Presolve: fix and remove the rows and columns that need no search.
        presolved = presolve(request.free, deadline.part(_PRESOLVE_SHARE))

        # Bound: HiGHS gets a brief try at a small problem. After a proof JAX is never imported.
        incumbent = bound(presolved, _cover_of(presolved, known, deadline), deadline)
        search = Search(request, presolved, incumbent)
    except KeyboardInterrupt:
        stats = Stats(interrupted=True, evaluations=0)
    else:
        # Search and finish. When a run stalls or ends, HiGHS looks among the columns that
        # reduced-cost fixing leaves, for a cheaper cover or the proof that there is none.
        finishes = [CoverFinish(CoverTeam(search, run)) for run in search.runs]
        set_up = functools.partial(_set_up, search, resources)
        stats = Workers(finishes, set_up, resources, report).run(deadline)

    # Postsolve: map covers and bound back to the user's problem, and check them there.
    seconds = time.perf_counter() - began - stats.compile_seconds
    spent = seconds - stats.solve_seconds
    search.runs = completed(search.runs, search.unsearched, stats.interrupted, spent)
    result = postsolve(search, stats._replace(solve_seconds=seconds), known)
    if not stats.interrupted:
        report(Status(1.0, result.best_cost, result.lower_bound))
    return result


def _set_up(search: Search, resources: Resources) -> Setup:
    from jaxbaoa.auto.search.searcher import CoverSetup

    return CoverSetup(search, resources)


def _cover_of(problem: Presolved, start: Mask | None, deadline: Deadline) -> Incumbent:
    """Return a quick cover, made from `start` if there is one.

    That is a cover of the user's problem.
    """
    chosen = np.zeros(len(problem.costs), bool) if start is None else start[problem.columns]
    cover = greedy.quick_cover(problem.matrix, problem.costs, chosen, deadline)
    return Incumbent(cover, np.inf if problem.is_solved else 0.0)
