"""HiGHS's brief try at a small problem, which comes before any search."""

import numpy as np

from jaxbaoa.covering.exact import mip
from jaxbaoa.covering.exact.bounds import Incumbent
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.presolved import Presolved

# Up to this size, HiGHS often has a proof before the search would have compiled.
_MOST_ROWS = 1000
_MOST_NONZEROS = 40_000

_SHARE = 0.1  # of the time limit, or of the usual limit on nodes
_MOST_SECONDS = 1.0  # within a time limit


def bound(presolved: Presolved, incumbent: Incumbent, deadline: Deadline) -> Incumbent:
    """Let HiGHS briefly improve the cover of a small problem, and bound its cost."""
    matrix, costs = presolved.matrix, presolved.costs
    if incumbent.proved or matrix.shape[0] > _MOST_ROWS or matrix.nnz > _MOST_NONZEROS:
        return incumbent
    return mip.improve(presolved, incumbent, np.ones(len(costs), bool), brief_part_of(deadline))


def brief_part_of(deadline: Deadline) -> Deadline:
    brief = deadline.part(_SHARE)
    return brief.within(_MOST_SECONDS) if brief.is_timed else brief
