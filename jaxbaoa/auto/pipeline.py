"""What `auto` does, from top to bottom."""

import time

import numpy as np

from jaxbaoa.auto.bound import bound
from jaxbaoa.auto.workers import run_searches
from jaxbaoa.exact import greedy
from jaxbaoa.exact.bounds import Incumbent
from jaxbaoa.exact.deadline import Deadline
from jaxbaoa.exact.presolve import presolve
from jaxbaoa.runtime.resources import Resources
from jaxbaoa.runtime.run import Progress, Status
from jaxbaoa.solver.postsolve import postsolve
from jaxbaoa.solver.request import Request
from jaxbaoa.solver.result import Result
from jaxbaoa.solver.search import Search

_PRESOLVE_SHARE = 0.25  # of the time limit, at most


def solve(request: Request, resources: Resources, progress: Progress | None) -> Result:
    began = time.perf_counter()
    deadline = Deadline(began + request.search_seconds)
    free = request.free
    first = greedy.quick_cover(free.matrix, free.costs, np.zeros(len(free.costs), bool))
    known = free.postsolve(first)
    presolved = presolve(free, deadline.part(_PRESOLVE_SHARE))
    cover = known[presolved.columns] if presolved.matrix is free.matrix else np.zeros(len(presolved.costs), bool)
    incumbent = bound(presolved, Incumbent(greedy.quick_cover(presolved.matrix, presolved.costs, cover)), deadline)
    search = Search(request, presolved, incumbent)
    stats = run_searches(search, deadline, resources, progress)
    stats = stats._replace(solve_seconds=time.perf_counter() - began - stats.compile_seconds)
    return postsolve(search, stats, known)
