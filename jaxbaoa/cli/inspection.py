"""`jaxbaoa inspect`"""

from typing import Any

from jaxbaoa.cli.common import READING_FLAGS, Source, labelled, with_flags

_SETS = 5  # that are shown
_ELEMENTS = 8  # of each


@with_flags(READING_FLAGS)
def inspect(instance: Source, **hints: Any) -> None:
    """Show how a file is read, without solving: its parts, sizes, first sets and warnings."""
    from jaxbaoa.formats import loading
    from jaxbaoa.formats.hints import Hints
    from jaxbaoa.formats.reading import set_in_words
    from jaxbaoa.problem.model import report_warnings

    problem, account = loading.load_with_account(instance, Hints(**hints))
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
        "sets": sets + ["..."] * (n > _SETS),
        "warnings": problem.warnings or "none",
    }
    print(labelled(lines))
    if hints["strict"]:
        report_warnings(problem, strict=True)
