"""What `auto` does, from top to bottom."""

import functools
import logging
import time

import numpy as np

from jaxbaoa.auto.bound import bound
from jaxbaoa.auto.workers import Workers
from jaxbaoa.exact import greedy
from jaxbaoa.exact.bounds import Incumbent
from jaxbaoa.exact.deadline import Deadline
from jaxbaoa.exact.presolve import presolve
from jaxbaoa.exact.presolved import Presolved
from jaxbaoa.problem.model import Mask
from jaxbaoa.runtime.resources import Resources
from jaxbaoa.runtime.run import Progress, Stats, Status
from jaxbaoa.solver.postsolve import postsolve
from jaxbaoa.solver.request import Request
from jaxbaoa.solver.result import Result
from jaxbaoa.solver.search import Search

_PRESOLVE_SHARE = 0.25  # of the time limit, at most

notices = logging.getLogger(__name__)


def solve(request: Request, resources: Resources, progress: Progress | None) -> Result:
    """A first cover, and then presolve, bound, search, finish and postsolve."""
    began = time.perf_counter()
    deadline = Deadline(began + request.search_seconds)
    _mention_unused(request.settings.unused_options())

    # A first cover, on the host. From here on Ctrl-C has something to return.
    first = _cover_of(request.free, request.initial, deadline)
    search, known = Search(request, request.free, first), request.free.postsolve(first.cover)
    report = _never_above(request.problem.cost(known), progress)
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
        stats = Workers(search, resources, report).run(deadline)

    # Postsolve: map covers and bound back to the user's problem, and check them there.
    seconds = time.perf_counter() - began - stats.compile_seconds
    search.complete_runs(stats.interrupted, seconds - stats.solve_seconds)
    result = postsolve(search, stats._replace(solve_seconds=seconds), known)
    if not stats.interrupted:
        report(Status(1.0, result.best_cost, result.lower_bound))
    return result


def _cover_of(problem: Presolved, start: Mask | None, deadline: Deadline) -> Incumbent:
    """A quick cover, made from `start` if there is one. That is a cover of the user's problem."""
    chosen = np.zeros(len(problem.costs), bool) if start is None else start[problem.columns]
    cover = greedy.quick_cover(problem.matrix, problem.costs, chosen, deadline)
    return Incumbent(cover, np.inf if problem.is_solved else 0.0)


def _never_above(cost: float, progress: Progress | None) -> Progress:
    """Report no more than the first cover's cost, even if presolve removes some of its columns."""
    if progress is None:
        return lambda status: None
    return lambda status: progress(status._replace(cost=min(status.cost, cost)))


@functools.cache  # once is enough, even in a sweep
def _mention_unused(options: tuple[str, ...]) -> None:
    if options:
        notices.warning(
            "preset auto runs no BAOA population, so it ignores %s; preset hybrid has one",
            ", ".join(options),
        )
