"""Postsolve: from finished runs to a `Result`, with each solution checked on the user's problem."""

import logging
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa.covering.exact import alternatives, greedy
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.model import Mask, Problem
from jaxbaoa.runtime.run import Run, Stats
from jaxbaoa.solver.binary_result import BinaryResult
from jaxbaoa.solver.direct import DirectSearch
from jaxbaoa.solver.request import LONGEST_HISTORY, Request
from jaxbaoa.solver.result import Result
from jaxbaoa.solver.search import Search

_CHECKED_AT_ONCE = 64  # covers

notices = logging.getLogger(__name__)


def postsolve(
    search: Search | DirectSearch, stats: Stats, interrupted: Callable[[], bool] = lambda: False
) -> Result:
    """Map the solutions, histories and bound back to the user's problem, and add the alternatives.

    `interrupted` tells of Ctrl-C, which ends the search for alternatives.
    """
    request, runs, began = search.request, search.runs, time.perf_counter()
    if isinstance(search, DirectSearch):
        return _of_a_binary_problem(search, stats, began)
    problem = request.problem
    covers = np.array([_original_cover(search, run) for run in runs])
    seconds = request.seconds_for_alternatives(stats.solve_seconds)
    others = _alternatives(request, covers, Deadline(began + seconds, interrupted))
    costs = np.array([problem.cost(cover) for cover in covers])
    if others and problem.cost(others[0]) < costs.min():
        covers[costs.argmin()], costs[costs.argmin()] = others[0], problem.cost(others[0])
    _check(problem, [*covers, *others])
    best = covers[costs.argmin()]
    others = [cover for cover in others if (cover != best).any()][: request.distinct - 1]
    values = np.array([*map(problem.covered_weight, covers)]) if problem.goal.maximizes else costs
    width, bound = _width(search), _bound(search, covers, values)
    result = Result(
        costs=costs,
        covers=covers,
        history=_history(search, covers, values, width),
        mean_history=_in_users_terms(search, _table([run.mean for run in runs], width)),
        lower_bound=None if problem.goal.maximizes else bound,
        upper_bound=bound if problem.goal.maximizes else None,
        **_records(search, stats, began),
    )
    result.alternatives.extend([result.best_names, *map(problem.names, others)])
    return _with_horizons(result, search)


def _of_a_binary_problem(search: DirectSearch, stats: Stats, began: float) -> Result:
    (solutions, values), sign, width = search.checked(), search.problem.sign, _width(search)
    best, last = (
        _table([run.best for run in search.runs], width, np.float64),
        sign * values[:, None],
    )
    is_earlier = best > np.array([[run.best_cost] for run in search.runs])
    result = BinaryResult(
        costs=values,
        covers=solutions,
        history=sign * np.where(is_earlier, np.maximum(best, last), last) + 0.0,
        mean_history=sign * _table([run.mean for run in search.runs], width),
        lower_bound=None,
        **_records(search, stats, began),
    )
    result.alternatives.append(result.best_names)
    return _with_horizons(result, search)


def _width(search: Search | DirectSearch) -> int:
    """Return the length of the result's histories."""
    most = search.request.settings.values["iterations"]
    return 1 + (most if most <= LONGEST_HISTORY else max(run.iterations for run in search.runs))


def _records(search: Search | DirectSearch, stats: Stats, began: float) -> dict[str, Any]:
    """Return the fields of a result that mean the same for every kind of problem."""
    request, runs, width = search.request, search.runs, _width(search)
    iterations = np.array([run.iterations for run in runs])
    if (evaluations := stats.evaluations) is None:
        evaluations = (
            0 if search.is_solved else request.settings.evaluations().after(iterations).sum()
        )
    return {
        "problem": request.problem,
        "config": request.describe(),
        "seeds": np.array([run.seed for run in runs]),
        "iterations": iterations,
        "diversity": _table([run.diversity for run in runs], width),
        "iteration_seconds": _seconds_per_iteration(runs, width),
        "evaluations": int(evaluations),
        "metrics": {
            name: _table([[chunk[name] for chunk in run.metrics] for run in runs], width)
            for name in (runs[0].metrics[0] if runs[0].metrics else ())
        },
        "device": stats.device,
        "interrupted": False,  # until `solve_requests` marks it, at the very end of the call
        "seconds": {
            "load": stats.load_seconds,
            "compile": stats.compile_seconds,
            "solve": stats.solve_seconds + time.perf_counter() - began,
        },
    }


def _with_horizons(result: Result, search: Search | DirectSearch) -> Result:
    if any(run.horizons for run in search.runs):
        result._horizons.extend(run.horizon_row(result.history.shape[1]) for run in search.runs)
    return result


def _check(problem: Problem, covers: list[Mask]) -> None:
    """Raise unless all meet the goal. A GPU may have made thousands, so many are taken at once."""
    by_columns = problem.matrix.T
    for start in range(0, len(covers), _CHECKED_AT_ONCE):
        doubtful = some = covers[start : start + _CHECKED_AT_ONCE]
        if problem.goal.is_plain:
            chosen = [np.flatnonzero(cover) for cover in some]
            # With indices of a wider type than the matrix has, SciPy would copy all of the matrix.
            columns = np.concatenate(chosen, dtype=by_columns.indices.dtype)
            ends = np.cumsum([0, *map(len, chosen)], dtype=columns.dtype)
            entries = np.ones(len(columns), bool), columns, ends
            covered = sparse.csr_array(entries, (len(some), problem.shape[1])) @ by_columns
            doubtful = [some[k] for k in np.flatnonzero(np.diff(covered.indptr) < problem.shape[0])]
        if fault := next(filter(None, map(problem.fault, doubtful)), ""):
            raise RuntimeError(f"a bug in jaxbaoa: a solution misses its goal: {fault}")


def _original_cover(search: Search, run: Run) -> Mask:
    """Return a run's solution of the user's problem, or the known one if that is better.

    It can be, since presolve may have removed its columns and a device may have rounded its cost.
    """
    request, found = search.request, search.presolved.postsolve(run.cover)
    if search.known is not None and _is_better(request.problem, search.known, found):
        found = search.known
    if not request.settings.preset.presolves:
        return found
    free = request.free  # presolve takes columns that cost nothing, which may be redundant by now
    return free.postsolve(greedy.prune(free, found[free.columns]))


def _is_better(problem: Problem, cover: Mask, other: Mask) -> bool:
    if problem.goal.maximizes:
        return problem.covered_weight(cover) > problem.covered_weight(other)
    return math.fsum([*problem.costs[cover & ~other], *-problem.costs[other & ~cover]]) < 0


def _bound(search: Search, covers: NDArray[np.bool_], values: NDArray[np.float64]) -> float | None:
    """Return the tightest of the runs' bounds in the user's terms, if the method gives any.

    It equals the best of the runs' `values` only with a proof.
    """
    bounds = [bound for run in search.runs if (bound := search.bound_of(run)) is not None]
    if not bounds:
        return None
    problem, presolved, free = search.request.problem, search.presolved, search.request.free
    index = values.argmax() if problem.goal.maximizes else values.argmin()
    best, bound = float(values[index]), max(bounds)
    if bound == math.inf:
        return best
    objective, rounding = presolved.original_value(bound), 0 if free.unit.is_whole else 2.0**-48
    # One run's bound may prove another's solution.
    if objective * (1 - rounding) >= free.original_value(free.value(covers[index][free.columns])):
        return best
    if problem.goal.maximizes:
        total = problem.goal.total_weight
        return min(max(total - objective + rounding * total, math.nextafter(best, math.inf)), total)
    return min(objective * (1 - rounding), math.nextafter(best, 0))


def _alternatives(request: Request, covers: NDArray[np.bool_], deadline: Deadline) -> list[Mask]:
    """Return cheap covers that obey the user's fixings.

    They may have columns that presolve removed.
    """
    free, count = request.free, request.distinct
    if count == 1 or free.is_solved:
        return []
    found = alternatives.cheapest(free, covers[:, free.columns], count, deadline)
    if len(found) < count and deadline.has_passed():
        notices.warning("there was time for only %d of the %d covers", len(found), count)
    return [free.postsolve(cover) for cover in found]


def _in_users_terms(search: Search, objectives: NDArray[Any]) -> NDArray[Any]:
    """Convert what runs have recorded to costs, or under a budget to covered weights."""
    goal, amounts = search.request.problem.goal, float(search.presolved.offset) + objectives
    return goal.total_weight - amounts if goal.maximizes else amounts


def _history(
    search: Search, covers: NDArray[np.bool_], values: NDArray[np.float64], width: int
) -> NDArray[np.float64]:
    """Return each run's best values as its search saw them, but ending at the verified one."""
    runs, problem = search.runs, search.request.problem
    best = _table([run.best for run in runs], width, np.float64)
    is_earlier = best > np.array([[run.best_cost] for run in runs])
    for row, run, cover in zip(is_earlier, runs, covers, strict=True):
        own = search.presolved.postsolve(run.cover)
        if (own != cover).any() and _is_better(problem, cover, own):
            row[: run.iterations] = True  # the host has found the final solution
    worse, last = np.minimum if problem.goal.maximizes else np.maximum, values[:, None]
    return np.where(is_earlier, worse(_in_users_terms(search, best), last), last)


def _seconds_per_iteration(runs: list[Run], width: int) -> NDArray[np.float32]:
    """Return each chunk's time, divided equally among its iterations."""
    lengths = np.array([len(chunk) for run in runs for chunk in run.mean])
    seconds = np.array([seconds for run in runs for seconds in run.seconds])
    values = np.repeat((seconds / lengths).astype(np.float32), lengths)
    return _in_rows(values, [run.iterations + 1 for run in runs], width)


def _table(runs: list[list[NDArray[Any]]], width: int, dtype: type = np.float32) -> NDArray[Any]:
    """Return a row for each run, made of its chunks and padded with NaN."""
    values: Any = np.concatenate([chunk for chunks in runs for chunk in chunks], dtype=dtype)
    return _in_rows(values, [sum(map(len, chunks)) for chunks in runs], width)


def _in_rows(values: NDArray[Any], lengths: list[int], width: int) -> NDArray[Any]:
    """Return the values, cut into rows of these lengths and padded with NaN."""
    table = np.full((len(lengths), width), np.nan, values.dtype)
    table[np.arange(width) < np.array(lengths)[:, None]] = values
    return table
