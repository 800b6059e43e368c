"""The sets that a user requires, forbids or starts from."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from jaxbaoa._errors import InputError
from jaxbaoa.problem.model import Problem
from jaxbaoa.problem.reduction import Mask, Rest
from jaxbaoa.problem.sets import are_marks

Names = Iterable[Hashable] | None


class Wishes(NamedTuple):
    include: Names = None
    exclude: Names = None
    initial: Names = None

    def masks(self, problem: Problem) -> dict[str, Mask]:
        """Of the wishes that were made."""
        given = {what: names for what, names in self._asdict().items() if names is not None}
        return {what: _mask(problem, what, names) for what, names in given.items()}


def granted(problem: Problem, masks: dict[str, Mask]) -> tuple[Rest, Mask | None]:
    """What is left to choose, and the initial cover with the required columns."""
    nothing = np.zeros(problem.shape[1], bool)
    include, exclude, initial = (masks.get(what, nothing) for what in Wishes._fields)
    for what, both in ("include", include & exclude), ("initial", initial & exclude):
        for j in np.flatnonzero(both)[:1].tolist():
            raise InputError(f"{problem.column_names[j]!r} is in both {what} and exclude")
    if exclude.any() and (bare := problem.uncovered(~exclude)):
        raise InputError(f"without the excluded columns, none covers row {_some(bare)}")
    if "initial" in masks and (bare := problem.uncovered(initial | include)):
        raise InputError(f"initial must be a cover, but leaves out row {_some(bare)}")
    rest = Rest.of(problem).keeping(columns=~exclude).taking(include[~exclude])
    return rest, initial | include if "initial" in masks else None


def _mask(problem: Problem, what: str, names: Any) -> Mask:
    single = isinstance(names, str) or not isinstance(names, Iterable)
    listed = [names] if single else list(names)
    try:
        if are_marks([listed]) and (len(listed) > 2 or np.asarray(listed).dtype == bool):
            return problem.mask(names)
        return np.isin(np.arange(problem.shape[1]), problem.indices(listed))
    except InputError as error:
        raise InputError(f"{what}: {error}") from None


def _some(rows: list[Hashable]) -> str:
    return repr(rows[0]) + f", nor {len(rows) - 1} more" * (len(rows) > 1)
