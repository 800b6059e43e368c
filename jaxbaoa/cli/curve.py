"""Several budgets or shares in one command: solving for each, and their table."""

import math
from collections.abc import Sequence
from typing import Any

from jaxbaoa.api import solve_requests
from jaxbaoa.covering.model import Problem
from jaxbaoa.io.covers import RESULT_FORMAT
from jaxbaoa.runtime.resources import Resources
from jaxbaoa.runtime.run import Progress, Status
from jaxbaoa.solver.request import Request
from jaxbaoa.solver.result import Result
from jaxbaoa.solver.summary import aligned, figure, gap_in_words, labelled, part_of, today_in_words


def solve_each(
    problems: Sequence[Problem],
    seeds: range,
    options: dict[str, Any],
    resources: Resources,
    progress: Progress,
) -> list[Result]:
    """Solve problems whose limits rise, within one time limit. Ctrl-C returns those begun.

    Each starts from the answer to the next harder one, so the curve never turns back.
    """
    first, *others = problems if problems[0].kind or problems[0].goal.maximizes else problems[::-1]
    request, results = Request(first, seeds, options), list[Result]()
    left = request.time_limit

    def report(status: Status) -> None:
        progress(status._replace(share=(len(results) + status.share) / len(problems)))

    for k, problem in enumerate([first, *others]):
        if others:
            own = {"time_limit": None if math.isinf(left) else max(left, 0) / (len(problems) - k)}
            start = {"initial": results[-1].best_names} if results else {}
            request = Request(problem, seeds, options | own | start)
        results += solve_requests([request], resources, report)
        left -= results[-1].seconds["solve"]
        if results[-1].interrupted:
            break
    return results if first is problems[0] else results[::-1]


def to_dict(results: Sequence[Result]) -> dict[str, Any]:
    return {"format_version": RESULT_FORMAT, "curve": [result.to_dict() for result in results]}


def table(results: Sequence[Result]) -> str:
    """Return a line for each limit.

    Its bound is the most that can be covered, or the least cost.
    """
    problem = results[0].problem
    [name], total = problem.goal.limit, problem.goal.total_weight
    rows = [
        [
            name,
            "new sets" if problem.existing.any() else "sets",
            "cost",
            "covered",
            "of all",
            "bound",
            "gap",
        ]
    ]
    for result in results:
        [limit] = result.problem.goal.limit.values()
        bound = result.lower_bound if result.upper_bound is None else result.upper_bound
        amounts = limit, len(result.new_columns), result.best_cost, result.covered_weight
        gap = "proved" if result.optimal else gap_in_words(result.gap or 0)
        rows += [[*map(figure, amounts), part_of(amounts[-1], total), figure(bound or 0), gap]]
    about = {
        "instance": f"{problem.name}: {problem.shape[0]:,} rows, {problem.shape[1]:,} columns",
        "read as": problem.reading,
        "today": today_in_words(problem),
        "warning": problem.warnings,
    }
    return "\n".join([labelled(about), "", *aligned(rows)])
