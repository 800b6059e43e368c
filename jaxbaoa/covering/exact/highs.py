"""HiGHS, through `highspy`, on a thread of this process. Its callback stops it at a deadline."""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np
from scipy import sparse

from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.presolved import Floats

_MOST_WORK = 10**7  # nodes times nonzeros, where there is no time limit
_GRACE = 0.1  # seconds that HiGHS is waited for, past the deadline

# With a good cutoff, heuristics, cuts and strong branching cost more than they save. Without them,
# proofs on OR-Library's sets B to D take a third of the time.
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 1e-10,
    "presolve": "off",
    "mip_heuristic_effort": 0.0,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 1,
    "mip_lp_age_limit": 1,
} | {
    f"mip_heuristic_run_{name}": False
    for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
}
# After any other status, such as an error in the model, HiGHS's bound means nothing.
_HAS_A_BOUND = ("kOptimal", "kInterrupt", "kTimeLimit", "kSolutionLimit")


class Model(NamedTuple):
    """Minimize `costs @ z` over whole numbers from 0 to `upper`, with `matrix @ z >= lower`."""

    matrix: sparse.csc_array
    costs: Floats
    lower: Floats
    upper: Floats
    cutoff: float  # only cheaper solutions are of interest


class Solution(NamedTuple):
    """What HiGHS found. It holds only within HiGHS's tolerances."""

    point: Floats | None = None
    bound: float = 0.0  # no solution costs less


def solve(model: Model, deadline: Deadline) -> Solution:
    """Solve a model, or return the best point so far at the deadline.

    HiGHS may go seconds without a callback, so its thread is then left to end by itself. A new
    thread also has none of HiGHS's workers, which a fork would have lost.
    """
    so_far, thread = [Solution()], ThreadPoolExecutor(1)
    solving = thread.submit(_run, model, deadline, so_far)
    thread.shutdown(wait=False)
    while not (solving.done() or deadline.has_passed()):
        wait([solving], 0.02)
    return solving.result() if wait([solving], _GRACE).done else so_far[-1]


def _run(model: Model, deadline: Deadline, so_far: list[Solution]) -> Solution:
    import highspy

    (matrix, costs, lower, upper, cutoff), highs = model, highspy.Highs()
    options = _OPTIONS | {"objective_bound": cutoff, "time_limit": deadline.seconds_left()}
    if not deadline.is_timed:
        options["mip_max_nodes"] = int(deadline.node_share**2 * _MOST_WORK / matrix.nnz) + 1
    for name, value in options.items():
        highs.setOptionValue(name, value)
    m, n = matrix.shape
    highs.passModel(
        *(n, m, matrix.nnz, highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize, 0),
        *(costs, np.zeros(n), upper, lower, np.full(m, np.inf)),
        *(matrix.indptr, matrix.indices, matrix.data, np.ones(n, np.int32)),
    )
    highs.cbMipInterrupt += lambda event: event.interrupt(deadline.has_passed())
    highs.cbMipImprovingSolution += lambda event: so_far.append(
        Solution(np.array(event.data_out.mip_solution))
    )
    highs.run()
    status, found = highs.getModelStatus().name, highs.getSolution()
    bound = highs.getInfo().mip_dual_bound if status in _HAS_A_BOUND else 0.0
    bound = math.inf if status == "kInfeasible" else max(bound, 0.0)
    return Solution(np.array(found.col_value) if found.value_valid else None, min(bound, cutoff))
