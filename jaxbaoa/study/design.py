"""What a study consists of: instances × variants × seeds, cut into tasks of a few runs each."""

import copy
import itertools
import logging
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from jaxbaoa._errors import InputError
from jaxbaoa.covering import catalog
from jaxbaoa.covering.layout import padded_sizes
from jaxbaoa.covering.model import Problem, report_warnings
from jaxbaoa.io.hints import Hints
from jaxbaoa.io.loading import load_knapsacks, load_with_account
from jaxbaoa.options import COVER_OPERATORS
from jaxbaoa.problems.model import BinaryProblem
from jaxbaoa.study.identity import AnyProblem
from jaxbaoa.study.variants import Variant

ProblemOrPath = str | os.PathLike[str] | AnyProblem


log = logging.getLogger(__name__)


class Task(NamedTuple):
    """Consecutive seeds of one variant on one instance. Their runs are stored as one piece."""

    problem: AnyProblem
    variant: Variant
    seeds: range

    def __str__(self) -> str:
        return f"{self.problem.name}, {self.variant}, seeds {self.seeds[0]} to {self.seeds[-1]}"


def problems(
    sources: ProblemOrPath | Iterable[ProblemOrPath],
    unicost: bool,
    format: str | None = None,
    **hints: Any,
) -> list[AnyProblem]:
    """Load every source. The name of a set, such as 4, NRE or mknapcb1, stands for its instances.

    So does a file of several knapsack problems.
    """
    found: dict[tuple[str, str], AnyProblem] = {}
    given = Hints(format=format, **hints)
    for source in [sources] if isinstance(sources, str | os.PathLike | AnyProblem) else sources:
        for problem in _members(source, given):
            if isinstance(problem, BinaryProblem):
                if unicost:
                    raise InputError(f"unicost is for set covering, which {problem.name} is not")
                problem = problem.afresh()
            else:
                problem.goal.require_plain("a sweep")
                if unicost:
                    problem = problem.unicost()
                    problem.name += "-unicost"
            report_warnings(problem, bool(given.strict))
            found.setdefault((problem.name, problem.fingerprint), problem)
    if not found:
        raise InputError("a sweep needs at least one instance")
    named = Counter(problem.name for problem in found.values() if isinstance(problem, Problem))
    if twice := [name for name, count in named.items() if count > 1]:
        raise InputError(f"two different instances are named {twice[0]!r}; rename one")
    return list(found.values())


def _members(source: ProblemOrPath, hints: Hints) -> Iterable[AnyProblem]:
    if isinstance(source, AnyProblem):
        return [source]
    is_set = isinstance(source, str) and not Path(source).is_file()
    members: list[Any] = catalog.members(str(source)) if is_set else []
    loaded = (load_with_account(member, hints)[0] for member in members or [source])
    return load_knapsacks(source, hints) or loaded


def named_apart(instances: list[AnyProblem], stored: Mapping[str, str]) -> list[AnyProblem]:
    """Rename each knapsack or objective whose name a different instance has.

    An objective is often edited, or given other data, under one name. `stored` has the
    fingerprints of a study's instances, by their names.
    """
    taken = {**{x.name: x.fingerprint for x in instances if isinstance(x, Problem)}, **stored}
    renamed = []
    for problem in instances:
        name, own = problem.name, problem.fingerprint
        longer = f"{name}-{own[:8]}"
        if problem.kind and (longer in stored or taken.setdefault(name, own) != own):
            problem = copy.copy(problem)
            problem.name = longer
            if longer not in stored:
                log.warning(
                    "a problem with another objective or other data is named %r, so the runs of "
                    "this one are kept apart, as %r",
                    *(name, longer),
                )
        renamed.append(problem)
    return renamed


def tasks(
    instances: list[AnyProblem], variants: list[Variant], seeds: range, size: int
) -> list[Task]:
    """Return tasks of up to `size` seeds, ordered so that neighbours share compiled programs."""

    def sizes(problem: AnyProblem) -> tuple[int, ...]:
        return padded_sizes(problem) if isinstance(problem, Problem) else problem.shape

    operators = ("preset", "move", "rule", "selector", *COVER_OPERATORS)
    static = (*operators, "feedback", "population", "code")
    pairs = sorted(
        (pair for pair in itertools.product(instances, variants) if pair[0].kind == pair[1].kind),
        key=lambda pair: ([str(pair[1].settings.get(name)) for name in static], sizes(pair[0])),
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
