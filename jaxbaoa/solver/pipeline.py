"""What `solve` does under every preset but `auto`."""

import time
from collections.abc import Sequence

from jaxbaoa.runtime.resources import Resources
from jaxbaoa.runtime.run import Progress
from jaxbaoa.solver.postsolve import postsolve
from jaxbaoa.solver.request import Request
from jaxbaoa.solver.result import Result
from jaxbaoa.solver.search import Search, run_searches


def solve(
    requests: Sequence[Request], resources: Resources, progress: Progress | None
) -> list[Result]:
    """Search the columns that each request leaves free, and postsolve.

    The requests must share a compiled program and a time limit.
    """
    began = time.perf_counter()
    searches = [Search.without_presolve(request) for request in requests]
    stats = run_searches(searches, began, resources, progress)
    return [postsolve(search, stats) for search in searches]
