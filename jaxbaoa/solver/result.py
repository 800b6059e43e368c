"""What `solve` returns."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxbaoa.formats.covers import RESULT_FORMAT
from jaxbaoa.formats.text.numbers import plain_number
from jaxbaoa.problem.catalog import best_known
from jaxbaoa.problem.model import Problem


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Verified covers and their histories. Run i has seed `seeds[i]`.

    After a run has stopped, `history` repeats its last value and the other histories are NaN.
    """

    problem: Problem
    config: dict[str, Any]
    seeds: NDArray[np.int64]  # (runs,)
    costs: NDArray[np.float64]  # (runs,)
    covers: NDArray[np.bool_]  # (runs, n)
    iterations: NDArray[np.int64]  # (runs,) completed by each run
    history: NDArray[np.float64]  # (runs, iterations + 1) best cost so far
    mean_history: NDArray[np.float32]  # the population's mean cost
    diversity: NDArray[np.float32]
    iteration_seconds: NDArray[np.float32]  # a chunk's time, divided among its iterations
    lower_bound: float | None  # no cover costs less; None if the preset gives no bound
    evaluations: int
    seconds: dict[str, float]  # "load", "compile" and "solve"
    device: str
    interrupted: bool
    alternatives: list[list[Hashable]] = field(default_factory=list)  # by name, cheapest first
    metrics: dict[str, NDArray[np.float32]] = field(default_factory=dict)  # a `Method`'s histories

    @property
    def best_cost(self) -> float:
        return float(self.costs.min())

    @property
    def best_columns(self) -> NDArray[np.intp]:
        """The cheapest cover, as 0-based indices."""
        return np.flatnonzero(self.covers[self.costs.argmin()])

    @property
    def best_names(self) -> list[Hashable]:
        """The cheapest cover, by the problem's own names."""
        return self.problem.names(self.covers[self.costs.argmin()])

    @property
    def gap(self) -> float | None:
        """(best cost − lower bound) / best cost, which bounds the distance to the optimum."""
        if self.lower_bound is None:
            return None
        return 1 - self.lower_bound / self.best_cost if self.best_cost else 0.0

    @property
    def optimal(self) -> bool:
        """Whether the lower bound proves the best cover optimal."""
        return self.lower_bound is not None and self.lower_bound >= self.best_cost

    def to_dict(self) -> dict[str, Any]:
        """The object that `jaxbaoa solve --json` prints."""
        runs = zip(
            self.seeds.tolist(), self.costs, self.covers, self.iterations.tolist(), strict=True
        )
        return {
            "format_version": RESULT_FORMAT,
            "instance": self.problem.name,
            "rows": self.problem.shape[0],
            "columns": self.problem.shape[1],
            "fingerprint": self.problem.fingerprint,
            "reading": self.problem.reading,
            "warnings": list(self.problem.warnings),
            "config": dict(self.config),
            "best_cost": plain_number(self.best_cost),
            "best_columns": self.best_names,
            "alternatives": self.alternatives,
            "best_known": best_known(self.problem),
            "lower_bound": None if self.lower_bound is None else plain_number(self.lower_bound),
            "gap": self.gap,
            "optimal": self.optimal,
            "runs": [
                {
                    "seed": seed,
                    "cost": plain_number(cost),
                    "columns": self.problem.names(cover),
                    "iterations": done,
                }
                for seed, cost, cover, done in runs
            ],
            "evaluations": self.evaluations,
            "seconds": dict(self.seconds),
            "device": self.device,
            "interrupted": self.interrupted,
        }

    def __repr__(self) -> str:
        best, runs = plain_number(self.best_cost), len(self.costs)
        return f"<Result for {self.problem.name}: best cost {best} in {runs} run{'s' * (runs > 1)}>"
