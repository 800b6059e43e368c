"""From finished runs to a `Result`. Every cover and bound is checked on the original problem."""

import math
import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxbaoa.problem import alternatives
from jaxbaoa.problem.exact import Budget
from jaxbaoa.problem.proof import Finding
from jaxbaoa.problem.reduction import Mask
from jaxbaoa.runtime.request import Request
from jaxbaoa.runtime.result import Result
from jaxbaoa.runtime.run import Run

LONGEST_PADDING = 100_000  # a larger `iterations` means "until stopped", not a history's width


class Conditions(NamedTuple):
    seconds: dict[str, float]
    device: str
    interrupted: bool


def assemble(runs: list[Run], conditions: Conditions) -> Result:
    request, began = runs[0].request, time.perf_counter()
    problem, values = request.problem, request.settings.values
    findings = [run.finding()[0] for run in runs]
    covers = np.array([_lifted(request, finding) for finding in findings])
    others = _alternatives(request, covers, conditions)
    costs = np.array([problem.cost(cover) for cover in covers])
    if others and problem.cost(others[0]) < costs.min():
        covers[costs.argmin()], costs[costs.argmin()] = others[0], problem.cost(others[0])
    for cover in (*covers, *others):
        if bare := problem.uncovered(cover):
            raise RuntimeError(f"a bug in jaxbaoa: a cover left row {bare[0]!r} uncovered")
    best = covers[costs.argmin()]
    others = [cover for cover in others if (cover != best).any()][: values.get("distinct", 1) - 1]
    done = np.array([sum(map(len, run.best)) - 1 for run in runs])
    width = 1 + (values["iterations"] if values["iterations"] <= LONGEST_PADDING else done.max())
    each = 0 if request.is_solved else request.settings.preset.method.evaluations(values)
    solving = conditions.seconds["solve"] + time.perf_counter() - began
    return Result(
        problem=problem,
        config=request.describe(),
        seeds=np.array([run.seed for run in runs]),
        costs=costs,
        covers=covers,
        iterations=done,
        history=_history(runs, costs, width),
        mean_history=_table([run.mean for run in runs], width) + np.float32(request.spent),
        diversity=_table([run.diversity for run in runs], width),
        iteration_seconds=_table([_spread(run) for run in runs], width),
        lower_bound=_bound(runs, findings, float(costs.min())),
        evaluations=int((done + 1).sum()) * each,
        seconds=conditions.seconds | {"solve": solving},
        device=conditions.device,
        interrupted=conditions.interrupted,
        alternatives=[problem.names(cover) for cover in (best, *others)],
    )


def _lifted(request: Request, finding: Finding) -> Mask:
    """Reductions may have spoiled the initial cover, and a device may have rounded its cost."""
    own = Finding(request.rest.lifted(finding.cover))
    initial = None if request.initial is None else Finding(request.initial)
    return own.joined(initial, request.problem.costs).cover


def _bound(runs: list[Run], findings: list[Finding], best: float) -> float | None:
    request, bound = runs[0].request, max(finding.bound for finding in findings)
    if runs[0].multipliers is None and not request.is_solved:
        return None
    if bound == math.inf:
        return best
    total = request.spent + bound
    if request.spent and not request.scale.exact:
        total *= 1 - 2.0**-51
    # On an exact scale, one run's bound may prove another's cover.
    return min(total, best if request.scale.exact else math.nextafter(best, 0))


def _alternatives(
    request: Request, covers: NDArray[np.bool_], conditions: Conditions
) -> list[Mask]:
    """They may have columns that the reductions dropped, but keep to the user's wishes."""
    free, count = request.free, request.settings.values.get("distinct", 1)
    if count == 1 or free.is_solved:
        return []
    left = 0 if conditions.interrupted else request.time_limit - conditions.seconds["solve"]
    budget = Budget(time.perf_counter() + left)
    found = alternatives.cheapest(free, covers[:, free.columns], count, budget)
    return [free.lifted(cover) for cover in found]


def _history(runs: list[Run], costs: NDArray[np.float64], width: int) -> NDArray[np.float64]:
    """The device's totals, but the final cover's cost as the host summed it."""
    history = np.repeat(costs[:, None], width, axis=1)
    for row, run in zip(history, runs, strict=True):
        best, request = np.concatenate(run.best), run.request
        on_device = request.problem.cost(request.rest.lifted(run.cover))
        earlier = request.spent + (best[:-1] if on_device > row[-1] else best[best > best[-1]])
        row[: len(earlier)] = np.maximum(earlier, row[-1])
    return history


def _spread(run: Run) -> list[NDArray[np.float32]]:
    chunks = zip(run.mean, run.seconds, strict=True)
    return [np.full_like(chunk, seconds / len(chunk)) for chunk, seconds in chunks]


def _table(rows: list[list[NDArray[np.float32]]], width: int) -> NDArray[np.float32]:
    table = np.full((len(rows), width), np.nan, np.float32)
    for row, chunks in zip(table, rows, strict=True):
        values = np.concatenate(chunks)
        row[: len(values)] = values
    return table
