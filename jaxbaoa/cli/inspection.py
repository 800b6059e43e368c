"""`jaxbaoa inspect`"""

from typing import Any

from jaxbaoa._wording import first_few
from jaxbaoa.cli.common import (
    PLANNING_FLAGS,
    READING_FLAGS,
    InstanceArgument,
    one_limit_in,
    with_flags,
)
from jaxbaoa.solver.summary import goal_in_words, labelled, today_in_words

_SETS = 5  # that are shown
_ELEMENTS = 8  # of each


@with_flags(READING_FLAGS | PLANNING_FLAGS)
def inspect(instance: InstanceArgument, **hints: Any) -> None:
    """Show how a file is read, without solving: its parts, sizes, first sets and warnings."""
    from jaxbaoa.covering.model import report_warnings
    from jaxbaoa.io import loading
    from jaxbaoa.io.hints import Hints
    from jaxbaoa.io.reading import set_in_words

    limit = one_limit_in(hints)
    problem, account = loading.load_with_account(instance, Hints(**hints, **limit))
    if problem.kind:
        print(labelled(_of_a_knapsack(problem)))
        return
    (m, n), costs = problem.shape, problem.costs
    sets = [
        f"{set_in_words(problem, j, _ELEMENTS)}, cost {costs[j]:.15g}" for j in range(min(n, _SETS))
    ]
    lines = {
        "instance": f"{problem.name}: {n:,} sets, {m:,} elements, {problem.matrix.nnz:,} nonzeros",
        "read as": problem.reading,
        "roles": account.roles,
        "skipped": account.skipped,
        "costs": f"from {costs.min():.15g} to {costs.max():.15g}",
        "goal": not problem.goal.is_plain and goal_in_words(problem),
        "today": today_in_words(problem),
        "sets": [*sets, "..."] if n > _SETS else sets,
        "warnings": problem.warnings or "none",
    }
    print(labelled(lines))
    if hints["strict"]:
        report_warnings(problem, strict=True)


def _of_a_knapsack(problem: Any) -> dict[str, Any]:
    def some(numbers: Any) -> str:
        return first_few((f"{number:.15g}" for number in numbers), _ELEMENTS)

    return {
        "instance": f"{problem.name}: {problem.outline}",
        "read as": problem.reading,
        "values": some(problem.values),
        "weights": [*map(some, problem.weights[:_SETS]), *["..."] * (problem.shape[0] > _SETS)],
        "capacity": some(problem.capacities),
    }
