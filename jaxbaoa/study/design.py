"""What a study consists of: instances × variants × seeds, cut into tasks of a few runs each."""

import itertools
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from jaxbaoa._errors import InputError
from jaxbaoa.covering import catalog
from jaxbaoa.covering.layout import padded_sizes
from jaxbaoa.covering.model import Problem, report_warnings
from jaxbaoa.io.hints import Hints
from jaxbaoa.io.loading import load_with_account
from jaxbaoa.options import COVER_OPERATORS
from jaxbaoa.study.variants import Variant

ProblemOrPath = str | os.PathLike[str] | Problem


class Task(NamedTuple):
    """Consecutive seeds of one variant on one instance. Their runs are stored as one piece."""

    problem: Problem
    variant: Variant
    seeds: range

    def __str__(self) -> str:
        return f"{self.problem.name}, {self.variant}, seeds {self.seeds[0]} to {self.seeds[-1]}"


def problems(
    sources: ProblemOrPath | Iterable[ProblemOrPath],
    unicost: bool,
    format: str | None = None,
    **hints: Any,
) -> list[Problem]:
    """Load every source. The name of a set, such as 4 or NRE, stands for its instances."""
    found: dict[str, Problem] = {}
    given = Hints(format=format, **hints)
    for source in [sources] if isinstance(sources, str | os.PathLike | Problem) else sources:
        is_set = isinstance(source, str) and not Path(source).is_file()
        members: list[Any] = catalog.members(str(source)) if is_set else []
        for member in members or [source]:
            problem = member if isinstance(member, Problem) else load_with_account(member, given)[0]
            problem.goal.require_plain("a sweep")
            if unicost:
                problem = problem.unicost()
                problem.name += "-unicost"
            report_warnings(problem, bool(given.strict))
            if found.setdefault(problem.name, problem).fingerprint != problem.fingerprint:
                raise InputError(f"two different instances are named {problem.name!r}; rename one")
    if not found:
        raise InputError("a sweep needs at least one instance")
    return list(found.values())


def tasks(instances: list[Problem], variants: list[Variant], seeds: range, size: int) -> list[Task]:
    """Return tasks of up to `size` seeds, ordered so that neighbours share compiled programs."""
    ordered = sorted(instances, key=padded_sizes)
    operators = ("preset", "move", "rule", "selector", *COVER_OPERATORS)
    static = (*operators, "feedback", "population", "code")
    pairs = sorted(
        itertools.product(ordered, variants),
        key=lambda pair: (
            [str(pair[1].settings.get(name)) for name in static],
            padded_sizes(pair[0]),
        ),
    )
    return [
        Task(problem, variant, seeds[k : k + step])
        for problem, variant in pairs
        # The runs of one call to `solve` share its time limit; here each has its own.
        for step in [size if variant.settings["time_limit"] is None else 1]
        for k in range(0, len(seeds), step)
    ]


def remaining(task: Task, done: set[int]) -> Iterator[Task]:
    """Yield what is left of a task: a task for each stretch of its seeds that are not `done`."""
    for is_done, stretch in itertools.groupby(task.seeds, done.__contains__):
        if not is_done:
            seeds = list(stretch)
            yield task._replace(seeds=range(seeds[0], seeds[-1] + 1))
