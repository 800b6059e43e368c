"""The first incumbent and lower bound of `auto`, which come before any search."""

import numpy as np

from jaxbaoa.exact import greedy, mip
from jaxbaoa.exact.bounds import Incumbent
from jaxbaoa.exact.deadline import Deadline
from jaxbaoa.exact.presolved import Presolved
from jaxbaoa.problem.model import Mask
from jaxbaoa.solver.search import warm_start

# Up to this size, HiGHS often has a proof before the search would have compiled.
_MOST_ROWS = 1000
_MOST_NONZEROS = 40_000

_SHARE = 0.1  # of the time limit, or of the usual limit on nodes
_MOST_SECONDS = 1.0  # within a time limit


def bound(presolved: Presolved, initial: Mask | None, deadline: Deadline) -> Incumbent | None:
    """Let HiGHS briefly improve a greedy cover, or the user's `initial` one, and bound its cost.

    A large problem only gets the warm start, which is None if there is no initial cover.
    """
    matrix, costs, incumbent = presolved.matrix, presolved.costs, warm_start(presolved, initial)
    if presolved.is_solved or matrix.shape[0] > _MOST_ROWS or matrix.nnz > _MOST_NONZEROS:
        return incumbent
    if incumbent is None:
        incumbent = Incumbent(greedy.cover_from(matrix, costs, np.zeros(len(costs), bool)))
    brief = deadline.part(_SHARE)
    if brief.is_timed:
        brief = brief.within(_MOST_SECONDS)
    return mip.improve(presolved, incumbent, np.ones(len(costs), bool), brief)
