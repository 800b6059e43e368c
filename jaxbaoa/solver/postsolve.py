"""Postsolve: from finished runs to a `Result`, with every cover checked on the user's problem."""

import math
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa.covering.exact import alternatives
from jaxbaoa.covering.exact.bounds import Incumbent
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.model import Mask, Problem
from jaxbaoa.runtime.run import Run, Stats
from jaxbaoa.solver.request import LONGEST_HISTORY, Request
from jaxbaoa.solver.result import Result
from jaxbaoa.solver.search import Search

_CHECKED_AT_ONCE = 64  # covers


def postsolve(search: Search, stats: Stats, known: Mask | None = None) -> Result:
    """Map the covers, histories and bound back to the user's problem, and add the alternatives.

    No run ends with a costlier cover than `known`, which is by default the user's initial one.
    """
    request, runs, began = search.request, search.runs, time.perf_counter()
    problem = request.problem
    incumbents = [search.incumbent(run) for run in runs]
    known = request.initial if known is None else known
    covers = np.array([_original_cover(search, incumbent, known) for incumbent in incumbents])
    others = _alternatives(request, covers, stats)
    costs = np.array([problem.cost(cover) for cover in covers])
    if others and problem.cost(others[0]) < costs.min():
        covers[costs.argmin()], costs[costs.argmin()] = others[0], problem.cost(others[0])
    _check(problem, [*covers, *others])
    best = covers[costs.argmin()]
    others = [cover for cover in others if (cover != best).any()][: request.distinct - 1]
    history = _history(search, covers, costs)
    solving = stats.solve_seconds + time.perf_counter() - began
    if stats.evaluations is None:
        done = np.array([run.iterations for run in runs])
        count = 0 if search.is_solved else request.settings.evaluations().after(done).sum()
        stats = stats._replace(evaluations=int(count))
    bound = _lower_bound(search, incumbents, float(costs.min()))
    stats = stats._replace(solve_seconds=solving)
    result = result_of(request, runs, covers, costs, history, stats, bound)
    result.mean_history[:] += np.float32(search.offset)
    result.alternatives.extend(map(problem.names, others))
    return result


def _check(problem: Problem, covers: list[Mask]) -> None:
    """Raise unless all are covers. It takes many at once, since a GPU may have made thousands."""
    by_columns = problem.matrix.T
    for start in range(0, len(covers), _CHECKED_AT_ONCE):
        some = covers[start : start + _CHECKED_AT_ONCE]
        chosen = [np.flatnonzero(cover) for cover in some]
        # With indices of a wider type than the matrix has, SciPy would copy all of the matrix.
        columns = np.concatenate(chosen, dtype=by_columns.indices.dtype)
        ends = np.cumsum([0, *map(len, chosen)], dtype=columns.dtype)
        entries = np.ones(len(columns), bool), columns, ends
        covered = sparse.csr_array(entries, (len(some), problem.shape[1])) @ by_columns
        rows_covered = np.diff(covered.indptr)
        if rows_covered.min() < problem.shape[0]:
            row = problem.uncovered(some[rows_covered.argmin()])[0]
            raise RuntimeError(f"a bug in jaxbaoa: a cover left row {row!r} uncovered")


def history_width(request: Request, runs: list[Run]) -> int:
    most = request.settings.values["iterations"]
    return 1 + (most if most <= LONGEST_HISTORY else max(run.iterations for run in runs))


def result_of(
    request: Request,
    runs: list[Run],
    covers: NDArray[np.bool_],
    costs: NDArray[np.float64],
    history: NDArray[np.float64],
    stats: Stats,
    lower_bound: float | None,
    upper_bound: float | None = None,
) -> Result:
    """Make the result from covers, costs, histories and bounds on the user's own problem."""
    problem, width = request.problem, history.shape[1]
    result = Result(
        problem=problem,
        config=request.describe(),
        seeds=np.array([run.seed for run in runs]),
        costs=costs,
        covers=covers,
        iterations=np.array([run.iterations for run in runs]),
        history=history,
        mean_history=_table([run.mean for run in runs], width),
        diversity=_table([run.diversity for run in runs], width),
        iteration_seconds=_seconds_per_iteration(runs, width),
        lower_bound=lower_bound,
        upper_bound=upper_bound,
        evaluations=stats.evaluations or 0,
        seconds={
            "load": stats.load_seconds,
            "compile": stats.compile_seconds,
            "solve": stats.solve_seconds,
        },
        device=stats.device,
        interrupted=stats.interrupted,
        metrics={
            name: _table([[chunk[name] for chunk in run.metrics] for run in runs], width)
            for name in (runs[0].metrics[0] if runs[0].metrics else ())
        },
    )
    result.alternatives.append(result.best_names)
    return result


def _original_cover(search: Search, incumbent: Incumbent, known: Mask | None) -> Mask:
    """Return a run's cover of the user's problem, or the `known` one if that is cheaper.

    It can be, since presolve may have removed its columns and a device may have rounded its cost.
    """
    found = Incumbent(search.presolved.postsolve(incumbent.cover))
    return found.merged(
        None if known is None else Incumbent(known), search.request.problem.costs
    ).cover


def _lower_bound(search: Search, incumbents: list[Incumbent], best_cost: float) -> float | None:
    """Return the highest of the runs' bounds, on the user's problem.

    None if the method gives none.
    """
    if search.runs[0].duals is None and search.runs[0].bound is None:
        return None
    bound = max(incumbent.bound for incumbent in incumbents)
    if bound == math.inf:
        return best_cost
    bound += search.offset
    if search.offset and not search.scale.exact:
        bound *= 1 - 2.0**-51  # the sum may have been rounded up
    # On an exact scale, one run's bound may prove another's cover.
    return min(bound, best_cost if search.scale.exact else math.nextafter(best_cost, 0))


def _alternatives(request: Request, covers: NDArray[np.bool_], stats: Stats) -> list[Mask]:
    """Return cheap covers that obey the user's fixings.

    They may have columns that presolve removed.
    """
    free = request.free
    if request.distinct == 1 or free.is_solved:
        return []
    left = 0 if stats.interrupted else request.time_limit - stats.solve_seconds
    deadline = Deadline(time.perf_counter() + left)
    found = alternatives.cheapest(free, covers[:, free.columns], request.distinct, deadline)
    return [free.postsolve(cover) for cover in found]


def _history(
    search: Search, covers: NDArray[np.bool_], costs: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Return each run's best costs as the device saw them, but ending at the verified one."""
    runs = search.runs
    best = _table([run.best for run in runs], history_width(search.request, runs), np.float64)
    is_earlier = best > np.array([[run.best_cost] for run in runs])
    for row, run, cover, cost in zip(is_earlier, runs, covers, costs, strict=True):
        own = search.presolved.postsolve(run.cover)
        if (own != cover).any() and search.request.problem.cost(own) > cost:
            row[: run.iterations] = True  # the host has found the final cover
    return np.where(is_earlier, np.maximum(search.offset + best, costs[:, None]), costs[:, None])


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
