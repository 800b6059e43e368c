"""The `Result` of a knapsack or of a user's objective."""

from typing import Any, NoReturn

from jaxbaoa._wording import counted
from jaxbaoa.io.covers import RESULT_FORMAT
from jaxbaoa.solver.result import Result
from jaxbaoa.vocabulary.numbers import plain_number


class BinaryResult(Result):
    """Its `costs` and its histories are the user's own values, also under `maximize`."""

    problem: Any

    @property
    def maximizes(self) -> bool:
        return bool(self.problem.maximize)

    @property
    def values(self) -> Any:
        return self.costs

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `jaxbaoa solve --json` prints."""
        problem, known = self.problem, self.problem.reference
        runs = zip(self.seeds.tolist(), self.values, self.solutions, self.iterations, strict=True)
        return {
            "format_version": RESULT_FORMAT,
            "problem": problem.kind,
            "maximize": problem.maximize,
            **self._what_was_solved(),
            "best_value": plain_number(self.best_value),
            "best_columns": self.best_names,
            "best_known": known and plain_number(known.value),
            "against": known and known.title,
            "runs": [
                {
                    "seed": seed,
                    "value": plain_number(value),
                    "columns": problem.names(solution),
                    "iterations": int(iterations),
                }
                for seed, value, solution, iterations in runs
            ],
            **self._how_it_went(),
        }

    def __repr__(self) -> str:
        best, runs = plain_number(self.best_value), counted(len(self.values), "run")
        return f"<Result for {self.problem.name}: best value {best} in {runs}>"

    def _of_a_cover(self, *_: Any) -> NoReturn:
        raise AttributeError(
            "only a result of set covering has this; use best_value, best_columns and solutions"
        )

    new_columns = covered_weight = is_covered = property(_of_a_cover)  # type: ignore[assignment]
    uncovered = contributions = assignment = export = property(_of_a_cover)  # type: ignore[assignment]
