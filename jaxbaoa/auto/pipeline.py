"""What `auto` does, from top to bottom."""

import time

from jaxbaoa.auto.bound import bound
from jaxbaoa.auto.finish import Finish
from jaxbaoa.exact.deadline import Deadline
from jaxbaoa.exact.presolve import presolve
from jaxbaoa.runtime.resources import Resources
from jaxbaoa.runtime.run import Progress
from jaxbaoa.solver.postsolve import postsolve
from jaxbaoa.solver.request import Request
from jaxbaoa.solver.result import Result
from jaxbaoa.solver.search import Search, run_searches

_PRESOLVE_SHARE = 0.25  # of the time limit, at most


def solve(request: Request, resources: Resources, progress: Progress | None) -> Result:
    """Presolve, bound, search, finish and postsolve."""
    began = time.perf_counter()
    deadline = Deadline(began + request.search_seconds)

    # Presolve: fix and remove the rows and columns that need no search.
    presolved = presolve(request.free, deadline.part(_PRESOLVE_SHARE))

    # Bound: HiGHS gets a brief try at a small problem. After a proof nothing is compiled or run.
    incumbent = bound(presolved, request.initial, deadline)

    # Search: each seed runs the hybrid on the presolved problem, from that incumbent.
    search = Search(request, presolved, incumbent)

    # Finish: when a run stalls or ends, HiGHS looks among the columns that reduced-cost fixing
    # leaves, for a cheaper cover or the proof that there is none.
    stats = run_searches([search], began, resources, progress, after_chunk=Finish(search))

    # Postsolve: map covers and bound back to the user's problem, and check them there.
    return postsolve(search, stats)
