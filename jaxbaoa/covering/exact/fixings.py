"""The columns that a user fixes with `include` and `exclude`, and the `initial` cover."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from jaxbaoa._errors import InputError
from jaxbaoa.covering.arguments import as_choice
from jaxbaoa.covering.exact.presolved import Presolved
from jaxbaoa.covering.model import Mask, Problem

ColumnNames = Iterable[Hashable] | None


class Fixings(NamedTuple):
    """Each is a mask of columns, or None if the user didn't give it."""

    include: Mask | None = None  # fixed to 1
    exclude: Mask | None = None  # fixed to 0
    initial: Mask | None = None  # a cover to start from

    @classmethod
    def of(cls, problem: Any, **given: ColumnNames) -> "Fixings":
        """Make the fixings from the names of columns, for any kind of problem."""
        named = {option: names for option, names in given.items() if names is not None}
        columns = problem.column_names, problem.name
        return cls(**{option: as_choice(option, x, *columns) for option, x in named.items()})

    def check(self, problem: Problem) -> Mask | None:
        """Raise an `InputError` if they contradict each other, or leave no way to meet the goal.

        Returns the initial cover with `include`, or None.
        """
        include, exclude, initial = self._masks(problem)
        for option, mask in (
            ("existing", problem.existing),
            ("include", include),
            ("initial", initial),
        ):
            if (both := mask & exclude).any():
                j = int(both.argmax())
                raise InputError(f"{problem.column_names[j]!r} is in both {option} and exclude")
        if problem.goal.is_plain:
            if exclude.any() and (uncovered := problem.uncovered(~exclude)):
                raise InputError(
                    f"without the excluded columns, none covers row {_some(uncovered)}"
                )
            if self.initial is not None and (uncovered := problem.uncovered(initial | include)):
                raise InputError(f"initial must be a cover, but leaves out row {_some(uncovered)}")
        elif fault := problem.fault(include if problem.goal.maximizes else ~exclude):
            option = "include" if problem.goal.maximizes else "exclude"
            raise InputError(f"with {option}, the goal can't be met: {fault}")
        elif self.initial is not None and (fault := problem.fault(initial | include)):
            raise InputError(f"initial must meet the goal, but doesn't: {fault}")
        return None if self.initial is None else initial | include

    def free(self, problem: Problem) -> Presolved:
        """Return the problem of the columns that are still free."""
        include, exclude, _ = self._masks(problem)
        return Presolved.of(problem).keeping(columns=~exclude).fixing(include[~exclude])

    def _masks(self, problem: Problem) -> list[Mask]:
        """Existing columns count as included."""
        include, *others = (np.zeros(problem.shape[1], bool) if x is None else x for x in self)
        return [include | problem.existing, *others]

    def describe(self, problem: Problem) -> dict[str, list[Hashable]]:
        """List the fixings that the user gave, by the names of their columns."""
        given = self._asdict().items()
        return {option: problem.names(mask) for option, mask in given if mask is not None}


def _some(rows: list[Hashable]) -> str:
    return repr(rows[0]) + (f", nor {len(rows) - 1} more" if len(rows) > 1 else "")
