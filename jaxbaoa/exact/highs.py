"""HiGHS, through `scipy.optimize.milp`.

That call can't be interrupted and may overrun its time limit, so it runs in a process of its own.
Processes are started as they are needed, and kept for the next call.
"""

import atexit
import contextlib
import functools
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable
from typing import IO, Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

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
    if model.seconds <= _BRIEF:
        return _solve_here(model)
    try:
        process = _idle.get_nowait()
    except queue.Empty:
        try:
            process = _Process()
        except OSError:
            return _solve_here(model)
    solution = None
    try:
        solution = process.solve(model, should_stop)
    finally:
        if solution is None:
            process.end()
    if solution is not None:
        _idle.put(process)
    return solution or Solution()


class _Process:
    """A child process that solves one model at a time. Both travel as pickles through pipes."""

    def __init__(self) -> None:
        serving = f"import sys; sys.path[:] = {sys.path!r}; import {__name__} as m; m._serve()"
        pipes: Any = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
        command, self._solutions = [sys.executable, "-c", serving], queue.SimpleQueue[Any]()
        self._child: Any = subprocess.Popen(command, stderr=subprocess.DEVNULL, **pipes)
        self._ready = False
        _relay(
            cast(IO[bytes], self._child.stdout),
            self._solutions.put,
            lambda: self._solutions.put(None),
        )

    def solve(self, model: Model, should_stop: Callable[[], bool]) -> Solution | None:
        self._ready = self._ready or bool(self._next(should_stop))
        if not self._ready:
            return None
        late = time.perf_counter() + model.seconds + _GRACE
        with contextlib.suppress(OSError):  # it has died, and `_next` will find that
            pickle.dump(model, self._child.stdin)
            self._child.stdin.flush()
        return self._next(lambda: should_stop() or time.perf_counter() > late)

    def end(self) -> None:
        self._child.kill()
        with contextlib.suppress(OSError):
            self._child.stdin.close()
        self._child.wait()

    def _next(self, should_stop: Callable[[], bool]) -> Any:
        while not should_stop():
            with contextlib.suppress(queue.Empty):
                return self._solutions.get(timeout=0.02)
        return None


_idle = queue.SimpleQueue[_Process]()


@atexit.register
def _end_all() -> None:
    while not _idle.empty():
        _idle.get().end()


def _relay(stream: IO[bytes], deliver: Callable[[Any], Any], at_end: Callable[[], Any]) -> None:
    """Start a thread that passes each pickle on `stream` to `deliver`, and then calls `at_end`."""

    def read() -> None:
        with stream, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                deliver(pickle.load(stream))
        at_end()

    threading.Thread(target=read, daemon=True).start()


def _serve() -> None:
    """The child's main loop. It ends with its parent, even in the middle of a search."""
    import scipy.optimize  # noqa: F401

    models, solutions = queue.SimpleQueue[Model](), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # HiGHS may print
    _relay(sys.stdin.buffer, models.put, lambda: os._exit(0))
    solution: Any = "ready"
    while True:
        pickle.dump(solution, solutions)
        solutions.flush()
        solution = _solve_here(models.get())


def _solve_here(model: Model) -> Solution:
    from scipy import optimize

    matrix, costs, cutoff, seconds, nodes, near = model
    options = {"time_limit": seconds, "node_limit": nodes, "mip_rel_gap": 0}
    rows = optimize.LinearConstraint(matrix.astype(float), lb=1)
    milp = functools.partial(optimize.milp, costs, constraints=rows, integrality=1, bounds=(0, 1))
    with warnings.catch_warnings(action="ignore"):
        try:
            found = milp(
                options=options | ({} if near else _BY_BRANCHING) | {"objective_bound": cutoff}
            )
        except AttributeError:  # this SciPy doesn't know one of them
            found = milp(options=options)
    if found.x is None:
        return Solution(None, np.inf if found.status == 2 else 0.0)
    return Solution(found.x > 0.5, max(found.mip_dual_bound or 0.0, 0.0))
