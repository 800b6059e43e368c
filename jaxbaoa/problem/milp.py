"""`scipy.optimize.milp` in a process of its own, since it can't be interrupted and may overrun.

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

_GRACE = 0.5  # seconds that HiGHS may overrun, before its answer is given up
_BRIEF = 1.0  # seconds; so short a search is not worth a process

# SciPy passes these on. Across a wide gap, heuristics, cuts and strong branching cost more than
# they save: on OR-Library's sets B to D, proofs take a third of the time.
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


class Question(NamedTuple):
    matrix: sparse.csc_array
    costs: NDArray[np.float64]
    cutoff: float  # only cheaper covers are of interest
    seconds: float
    nodes: int | None
    close: bool  # whether the bound is known to be so near that cuts may close the gap


class Answer(NamedTuple):
    """As HiGHS gives it, within its tolerances."""

    cover: NDArray[np.bool_] | None = None
    bound: float = 0.0  # no cover costs less, unless it reaches the cutoff


def ask(question: Question, stops: Callable[[], bool]) -> Answer:
    """An empty answer if `stops` says so first, or HiGHS fails."""
    if question.seconds <= _BRIEF:
        return _solve(question)
    try:
        helper = _idle.get_nowait()
    except queue.Empty:
        try:
            helper = _Helper()
        except OSError:
            return _solve(question)
    answer = None
    try:
        answer = helper.ask(question, stops)
    finally:
        if answer is None:
            helper.end()
    if answer is not None:
        _idle.put(helper)
    return answer or Answer()


class _Helper:
    def __init__(self) -> None:
        serving = f"import sys; sys.path[:] = {sys.path!r}; import {__name__} as m; m._serve()"
        pipes: Any = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
        command, self._answers = [sys.executable, "-c", serving], queue.SimpleQueue[Any]()
        self._process: Any = subprocess.Popen(command, stderr=subprocess.DEVNULL, **pipes)
        self._ready = False
        _relay(
            cast(IO[bytes], self._process.stdout),
            self._answers.put,
            lambda: self._answers.put(None),
        )

    def ask(self, question: Question, stops: Callable[[], bool]) -> Answer | None:
        self._ready = self._ready or bool(self._next(stops))
        if not self._ready:
            return None
        late = time.perf_counter() + question.seconds + _GRACE
        with contextlib.suppress(OSError):  # it has died, and `_next` will find that
            pickle.dump(question, self._process.stdin)
            self._process.stdin.flush()
        return self._next(lambda: stops() or time.perf_counter() > late)

    def end(self) -> None:
        self._process.kill()
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        self._process.wait()

    def _next(self, stops: Callable[[], bool]) -> Any:
        while not stops():
            with contextlib.suppress(queue.Empty):
                return self._answers.get(timeout=0.02)
        return None


_idle = queue.SimpleQueue[_Helper]()


@atexit.register
def _end_all() -> None:
    while not _idle.empty():
        _idle.get().end()


def _relay(stream: IO[bytes], deliver: Callable[[Any], Any], at_end: Callable[[], Any]) -> None:
    def read() -> None:
        with stream, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                deliver(pickle.load(stream))
        at_end()

    threading.Thread(target=read, daemon=True).start()


def _serve() -> None:
    """The helper's side. It ends with its parent, even in the middle of a search."""
    import scipy.optimize  # noqa: F401

    questions, answers = queue.SimpleQueue[Question](), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # HiGHS may print
    _relay(sys.stdin.buffer, questions.put, lambda: os._exit(0))
    answer: Any = "ready"
    while True:
        pickle.dump(answer, answers)
        answers.flush()
        answer = _solve(questions.get())


def _solve(question: Question) -> Answer:
    from scipy import optimize

    matrix, costs, cutoff, seconds, nodes, close = question
    options = {"time_limit": seconds, "node_limit": nodes, "mip_rel_gap": 0}
    rows = optimize.LinearConstraint(matrix.astype(float), lb=1)
    solve = functools.partial(optimize.milp, costs, constraints=rows, integrality=1, bounds=(0, 1))
    with warnings.catch_warnings(action="ignore"):
        try:
            found = solve(
                options=options | ({} if close else _BY_BRANCHING) | {"objective_bound": cutoff}
            )
        except AttributeError:  # this SciPy doesn't know one of them
            found = solve(options=options)
    if found.x is None:
        return Answer(None, np.inf if found.status == 2 else 0.0)
    return Answer(found.x > 0.5, max(found.mip_dual_bound or 0.0, 0.0))
