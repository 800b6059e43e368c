"""`jaxbaoa inspect`"""

from typing import TYPE_CHECKING, Any

from jaxbaoa.cli.common import READING_FLAGS, Source, labelled, with_flags

if TYPE_CHECKING:
    from jaxbaoa.problem.model import Problem

_SETS = 5  # that are shown
_ELEMENTS = 8  # of each


@with_flags(READING_FLAGS)
def inspect(instance: Source, **hints: Any) -> None:
    """Show how a file is read, without solving: its parts, sizes, first sets and warnings."""
    from jaxbaoa.formats import loading
    from jaxbaoa.formats.hints import Hints
    from jaxbaoa.problem.model import report_warnings

    problem, account = loading.load_with_account(instance, Hints(**hints))
    (m, n), costs = problem.shape, problem.costs
    lines = {
        "instance": f"{problem.name}: {n:,} sets, {m:,} elements, {problem.matrix.nnz:,} nonzeros",
        "read as": problem.reading,
        "roles": account.roles,
        "skipped": account.skipped,
        "costs": f"from {costs.min():.15g} to {costs.max():.15g}",
        "sets": [_set(problem, j) for j in range(min(n, _SETS))] + ["..."] * (n > _SETS),
        "warnings": problem.warnings or "none",
    }
    print(labelled(lines))
    if hints["strict"]:
        report_warnings(problem, strict=True)


def _set(problem: "Problem", j: int) -> str:
    rows = problem.matrix.indices[problem.matrix.indptr[j] : problem.matrix.indptr[j + 1]]
    names = [str(problem.row_names[i]) for i in rows[:_ELEMENTS]]
    names += [f"and {len(rows) - _ELEMENTS:,} more"] * (len(rows) > _ELEMENTS)
    return f"{problem.column_names[j]} = {{{', '.join(names)}}}, cost {problem.costs[j]:.15g}"
