"""From finished runs to a `Result`, with every solution checked against the user's goal."""

import math

import numpy as np

from jaxbaoa.covering.exact.goals import greedy
from jaxbaoa.covering.exact.goals.model import GoalProblem
from jaxbaoa.covering.model import Mask
from jaxbaoa.runtime.run import Run, Stats
from jaxbaoa.solver.postsolve import history_width, result_of
from jaxbaoa.solver.request import Request
from jaxbaoa.solver.result import Result


def postsolve(
    request: Request,
    free: GoalProblem,
    presolved: GoalProblem,
    runs: list[Run],
    known: Mask,
    stats: Stats,
) -> Result:
    """`free` is the problem before presolve. No run ends with a worse solution than `known`."""
    problem, width = request.problem, history_width(request, runs)

    def restored(run: Run) -> Mask:
        both = (cover[free.columns] for cover in (presolved.postsolve(run.cover), known))
        return free.postsolve(greedy.prune(free, min(both, key=free.value)))

    covers = np.array([restored(run) for run in runs])
    for cover in covers:
        if fault := problem.fault(cover):
            raise RuntimeError(f"a bug in jaxbaoa: a solution misses its goal: {fault}")
    costs = np.array([problem.cost(cover) for cover in covers])
    values, sign = costs, 1
    if free.has_budget:
        values, sign = np.array([problem.covered_weight(cover) for cover in covers]), -1
    history = np.repeat(values[:, None], width, axis=1)
    for row, run in zip(history, runs, strict=True):
        best = np.concatenate(run.best)
        earlier = presolved.in_users_terms(best[best > best[-1]], problem)
        row[: len(earlier)] = sign * np.maximum(sign * earlier, sign * row[-1])
        run.mean = [presolved.in_users_terms(chunk, problem) for chunk in run.mean]
    bound = _bound(request, presolved, runs, sign * float((sign * values).min()))
    lower, upper = (None, bound) if free.has_budget else (bound, None)
    return result_of(request, runs, covers, costs, history, stats, lower, upper)


def _bound(request: Request, presolved: GoalProblem, runs: list[Run], best: float) -> float:
    """Return the tightest of the runs' bounds, in the user's terms.

    It equals `best` only with a proof.
    """
    bound = max(run.bound or 0.0 for run in runs)
    if bound >= min(run.best_cost for run in runs):
        return best
    bound = float(presolved.in_users_terms(bound, request.problem))
    rounding = 0 if presolved.unit.is_whole else 2.0**-48
    if presolved.has_budget:
        total = request.problem.goal.total_weight
        return min(max(bound + rounding * total, math.nextafter(best, math.inf)), total)
    return min(bound * (1 - rounding), math.nextafter(best, 0))
