"""HiGHS, through `scipy.optimize.milp`.

That call can't be interrupted and may overrun its time limit, so it runs in a helper process. Where
none can be started, it runs in this one.
"""

import functools
import logging
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa import _helper
from jaxbaoa._warnings import ignoring

_GRACE = 0.5  # seconds that HiGHS may overrun, before its process is killed
_BRIEF = 1.0  # seconds; so short a search is not worth a process

# HiGHS's options for a wide gap, where heuristics, cuts and strong branching cost more than they
# save. Without them, proofs on OR-Library's sets B to D take a third of the time.
_BY_BRANCHING = {
    "presolve": False,
    "mip_heuristic_effort": 0.0,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 1,
    "mip_lp_age_limit": 1,
} | {
    f"mip_heuristic_run_{name}": False
    for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
}

log = logging.getLogger(__name__)


class Model(NamedTuple):
    """A covering problem for HiGHS, with the limits on its search."""

    matrix: sparse.csc_array
    costs: NDArray[np.float64]
    cutoff: float  # only cheaper covers are of interest
    seconds: float
    nodes: int | None
    near: bool  # whether the bound is known to be so near that cuts may close the gap


class Solution(NamedTuple):
    """What HiGHS found. It holds only within HiGHS's tolerances."""

    cover: NDArray[np.bool_] | None = None
    bound: float = 0.0  # no cover costs less, unless it reaches the cutoff


def solve(model: Model, should_stop: Callable[[], bool]) -> Solution:
    """Solve a model. The solution is empty if HiGHS fails, or `should_stop` ends it early."""
    end = math.inf  # the time counts from when a first helper is ready

    def ask(helper: _helper.Helper) -> Solution:
        nonlocal end
        helper.call(_import_highs, should_stop=should_stop)
        end = min(end, time.perf_counter() + model.seconds)
        return helper.call(
            _solve_here,
            model._replace(seconds=max(end - time.perf_counter(), 0.0)),
            should_stop=lambda: should_stop() or time.perf_counter() > end + _GRACE,
        )

    if model.seconds <= _BRIEF:
        return _solve_on_a_new_thread(model)
    try:
        return _helper.run(ask, should_stop)
    except _helper.Unavailable:
        return _solve_on_a_new_thread(model)
    except (_helper.Lost, MemoryError):  # the model may be the cause, so it isn't tried here
        log.warning("HiGHS's process died or ran out of memory, so its proof is given up")
    except _helper.Stopped:
        pass
    return Solution()


def _import_highs() -> None:
    import scipy.optimize  # noqa: F401


def _solve_on_a_new_thread(model: Model) -> Solution:
    """HiGHS keeps workers for each thread that calls it, and after a fork they would be gone."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(_solve_here, model).result()


def _solve_here(model: Model) -> Solution:
    from scipy import optimize

    matrix, costs, cutoff, seconds, nodes, near = model
    options = {"time_limit": seconds, "node_limit": nodes, "mip_rel_gap": 0}
    rows = optimize.LinearConstraint(matrix.astype(float), lb=1)
    milp = functools.partial(optimize.milp, costs, constraints=rows, integrality=1, bounds=(0, 1))
    with ignoring("Unrecognized options"):
        try:
            found = milp(
                options=options | ({} if near else _BY_BRANCHING) | {"objective_bound": cutoff}
            )
        except AttributeError:  # this SciPy doesn't know one of them
            found = milp(options=options)
    if found.x is None:
        return Solution(None, np.inf if found.status == 2 else 0.0)
    return Solution(found.x > 0.5, max(found.mip_dual_bound or 0.0, 0.0))
