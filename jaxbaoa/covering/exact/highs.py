"""HiGHS, through `scipy.optimize.milp`.

That call can't be interrupted and may overrun its time limit, so it runs in a helper process. Where
none can be started, it runs in this one.
"""

import functools
import logging
import math
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa import _c_stdout, _helper
from jaxbaoa._warnings import ignoring
from jaxbaoa.covering.exact.deadline import Deadline

# Up to these whole costs of a column and of a cover, HiGHS's tolerances can't hide a step of 1.
TRUSTED_COST = 10**6
_TRUSTED_TOTAL = 10**8

# Limits on the work where there is no time limit.
_MOST_WORK = 10**7  # nodes times nonzeros
_MOST_SECONDS = 120.0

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
    """Choose columns of least cost, such that each row's sum reaches its `lower` bound."""

    matrix: sparse.csc_array
    costs: NDArray[np.float64]
    lower: NDArray[np.float64] | float
    cutoff: float  # only cheaper covers are of interest
    near: bool  # whether the bound is known to be so near that cuts may close the gap


class Solution(NamedTuple):
    """What HiGHS found. It holds only within HiGHS's tolerances."""

    cover: NDArray[np.bool_] | None = None
    bound: float = 0.0  # no cover costs less, unless it reaches the cutoff

    def safe_bound(self, cost: float, trusted: bool) -> float:
        """Return the bound with room for those tolerances, given the `cost` of some cover."""
        bound = min(self.bound, cost)
        return math.ceil(bound - 1e-3) if trusted else max(bound * (1 - 1e-5) - 10, 0)


def is_trusted(costs: NDArray[Any], total: float) -> bool:
    """Return whether HiGHS tells all sums of these whole numbers apart, up to a total."""
    return bool(costs.max(initial=0) <= TRUSTED_COST and total <= _TRUSTED_TOTAL)


def solve(model: Model, deadline: Deadline) -> Solution:
    """Solve a model. The solution is empty if HiGHS fails, or is interrupted."""
    seconds, nodes, should_stop = deadline.seconds_left(), None, deadline.interrupted
    if not deadline.is_timed:
        seconds = _MOST_SECONDS
        nodes = int(deadline.node_share**2 * _MOST_WORK / model.matrix.nnz) + 1
    end = math.inf  # the time counts from when a first helper is ready

    def ask(helper: _helper.Helper) -> Solution:
        nonlocal end
        helper.call(_import_highs, should_stop=should_stop)
        end = min(end, time.perf_counter() + seconds)
        return helper.call(
            _solve_here,
            *(model, max(end - time.perf_counter(), 0.0), nodes),
            should_stop=lambda: should_stop() or time.perf_counter() > end + _GRACE,
        )

    if seconds <= _BRIEF:
        return _solve_on_a_new_thread(model, seconds, nodes) if seconds else Solution()
    try:
        return _helper.run(ask, should_stop)
    except _helper.Unavailable:
        return _solve_on_a_new_thread(model, seconds, nodes)
    except (_helper.Lost, MemoryError):  # the model may be the cause, so it isn't tried here
        log.warning("HiGHS's process died or ran out of memory, so its proof is given up")
    except _helper.Stopped:
        pass
    return Solution()


def _import_highs() -> None:
    import scipy.optimize  # noqa: F401


def _solve_on_a_new_thread(model: Model, seconds: float, nodes: int | None) -> Solution:
    """HiGHS keeps workers for each thread that calls it, and after a fork they would be gone."""
    # HiGHS 1.12, which SciPy 1.17 has, sometimes prints a line that no option turns off.
    with _c_stdout.muted(), ThreadPoolExecutor(1) as thread:
        return thread.submit(_solve_here, model, seconds, nodes).result()


def _solve_here(model: Model, seconds: float, nodes: int | None) -> Solution:
    from scipy import optimize

    matrix, costs, lower, cutoff, near = model
    options = {"time_limit": seconds, "node_limit": nodes, "mip_rel_gap": 0}
    rows = optimize.LinearConstraint(matrix.astype(float), lb=lower)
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
