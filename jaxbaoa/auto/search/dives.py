"""A dive for `auto`. Its program makes the attempts, and the host repairs the best of them."""

import time

import numpy as np

from jaxbaoa.auto.search.cores import Neighbourhood
from jaxbaoa.auto.search.pace import Pace
from jaxbaoa.auto.search.setup import Setup
from jaxbaoa.covering.exact import greedy
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.model import Mask
from jaxbaoa.covering.search import diving, schedule

_REPAIRED = 6  # attempts
_MOST_REPAIRED = 10**6  # nonzeros, in all of them; a large core gets fewer
_PENALTY = 1.5  # about what repair pays for an uncovered row, over its dual
USUAL_PACE = 1e-9  # seconds for a unit of work; a dive is brief even where it is slower


def dive(
    setup: Setup, on: Neighbourhood, best: Mask, seed: int, pace: Pace, deadline: Deadline
) -> tuple[list[Mask], float]:
    """Return some covers of the core near `best`, the cheapest last, and the work done."""
    visits = min(diving.MOST_VISITS, pace.affordable(deadline) / schedule.DIVE_WORK)
    began = time.perf_counter()
    attempts, visited = setup.programs.dive(seed, on, best, visits)
    pace.record(work := schedule.DIVE_WORK * visited, began)
    in_core = setup.problem.no_columns()
    in_core[on.columns] = True
    core = setup.problem.keeping(columns=in_core)
    matrix, costs = core.matrix, core.costs
    used = np.flatnonzero(attempts.any(axis=0))
    uncovered = ~(matrix[:, used] @ attempts[:, used].T)
    lacking = setup.scale.unit * (uncovered * on.duals[:, None]).sum(axis=0, dtype=float)
    estimates = (attempts[:, used] * costs[used]).sum(axis=1) + _PENALTY * lacking
    count = np.clip(_MOST_REPAIRED // matrix.nnz, 1, _REPAIRED)
    promising = attempts[np.argsort(estimates, kind="stable")[:count]]
    covers = [greedy.solution_from(core, attempt) for attempt in promising]
    return sorted(covers, key=lambda cover: -costs[cover].sum()), work
