"""The data of a `Result`, apart from the ways to show them."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxbaoa._wording import counted
from jaxbaoa.covering.catalog import best_known
from jaxbaoa.covering.model import Problem
from jaxbaoa.io.covers import RESULT_FORMAT
from jaxbaoa.vocabulary.numbers import plain_number


@dataclass(frozen=True, eq=False, repr=False)
class ResultData:
    """Verified covers and their histories.

    After a run has stopped, `history` repeats its last value and the other histories are NaN. Under
    a budget or `max_sets`, the best cover is the one that covers most weight, and the histories
    have that weight in place of a cost. For a `Knapsack` or a `Binary`, every cost here is the
    problem's own value, and `values`, `solutions` and `best_value` are the plainer names.

    Attributes:
        problem: The problem that was solved.
        config: The preset and the values of its options.
        seeds: Each run's seed, (runs,).
        costs: Each run's least cost, (runs,).
        covers: Each run's best cover, (runs, n).
        iterations: The iterations that each run completed, (runs,).
        history: The least cost so far, (runs, iterations + 1).
        mean_history: The population's mean cost, in the same shape.
        diversity: The population's diversity, in the same shape.
        iteration_seconds: The time of each iteration, in the same shape. Several are timed
            together.
        lower_bound: No cover costs less than this. It is None if the preset gives no bound.
        evaluations: The number of covers that all runs have evaluated.
        seconds: The time spent to "load", "compile" and "solve".
        device: The number and kind of the devices.
        interrupted: Whether Ctrl-C ended the runs.
        alternatives: Different covers as lists of names, cheapest first.
        metrics: A history for each metric of a `Method`, a selector or a `Steering`.
        upper_bound: Under a budget or `max_sets`, no cover covers more weight than this.
    """

    problem: Problem
    config: dict[str, Any]
    seeds: NDArray[np.int64]
    costs: NDArray[np.float64]
    covers: NDArray[np.bool_]
    iterations: NDArray[np.int64]
    history: NDArray[np.float64]
    mean_history: NDArray[np.float32]
    diversity: NDArray[np.float32]
    iteration_seconds: NDArray[np.float32]
    lower_bound: float | None
    evaluations: int
    seconds: dict[str, float]
    device: str
    interrupted: bool
    alternatives: list[list[Hashable]] = field(default_factory=list)
    metrics: dict[str, NDArray[np.float32]] = field(default_factory=dict)
    upper_bound: float | None = None
    # Each run's horizons, if one has followed the clock. With them a study can repeat it.
    _horizons: list[NDArray[np.int32]] = field(default_factory=list, init=False)

    @property
    def maximizes(self) -> bool:
        """Whether larger `values` are better."""
        return self.problem.goal.maximizes

    @cached_property
    def values(self) -> NDArray[np.float64]:
        """What each run's solution is worth, (runs,): its cost, or under a budget its weight."""
        weights = map(self.problem.covered_weight, self.covers)
        return np.array([*weights]) if self.maximizes else self.costs

    @property
    def solutions(self) -> NDArray[np.bool_]:
        """Each run's best solution, (runs, n)."""
        return self.covers

    @cached_property
    def _best_run(self) -> int:
        return int(np.lexsort((self.costs, -self.values if self.maximizes else self.values))[0])

    @property
    def best_value(self) -> float:
        return float(self.values[self._best_run])

    @property
    def best_cost(self) -> float:
        return float(self.costs[self._best_run])

    @property
    def best_columns(self) -> NDArray[np.intp]:
        """The best cover, as 0-based indices."""
        return np.flatnonzero(self.covers[self._best_run])

    @property
    def new_columns(self) -> NDArray[np.intp]:
        """The best cover without the existing columns, as 0-based indices."""
        return np.flatnonzero(self.covers[self._best_run] & ~self.problem.existing)

    @property
    def best_names(self) -> list[Hashable]:
        """The best cover, by the problem's own names."""
        return self.problem.names(self.covers[self._best_run])

    @cached_property
    def covered_weight(self) -> float:
        """The weight of the rows that the best cover covers."""
        return self.problem.covered_weight(self.covers[self._best_run])

    @cached_property
    def is_covered(self) -> NDArray[np.bool_]:
        """For each row, whether the best cover covers it."""
        return self.problem.is_covered(self.covers[self._best_run])

    @property
    def uncovered(self) -> list[Hashable]:
        """The names of the rows that the best cover leaves out."""
        return self.problem.uncovered(self.covers[self._best_run])

    @property
    def contributions(self) -> dict[Hashable, float]:
        """For each column of the best cover, the weight that would be left out without it."""
        problem, cover = self.problem, self.covers[self._best_run]
        at_stake = problem.weights * (problem.counts(cover) == problem.demands)
        alone = problem.matrix[:, cover].T @ at_stake
        return dict(zip(self.best_names, alone.tolist(), strict=True))

    @property
    def gap(self) -> float | None:
        """How far apart the best cover and the bound are, as a fraction of the larger."""
        if self.upper_bound is not None:
            return 1 - self.covered_weight / self.upper_bound if self.upper_bound else 0.0
        if self.lower_bound is None:
            return None
        return 1 - self.lower_bound / self.best_cost if self.best_cost else 0.0

    @property
    def optimal(self) -> bool:
        """Whether the bound proves the best cover optimal."""
        if self.upper_bound is not None:
            return self.upper_bound <= self.covered_weight
        return self.lower_bound is not None and self.lower_bound >= self.best_cost

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `jaxbaoa solve --json` prints."""
        return {
            "format_version": RESULT_FORMAT,
            **self._what_was_solved(),
            "best_cost": plain_number(self.best_cost),
            "best_columns": self.best_names,
            "alternatives": self.alternatives,
            "best_known": best_known(self.problem),
            "lower_bound": None if self.lower_bound is None else plain_number(self.lower_bound),
            "gap": self.gap,
            "optimal": self.optimal,
            **self._coverage(),
            "runs": list(map(self._run_as_dict, range(len(self.costs)))),
            **self._how_it_went(),
        }

    def _what_was_solved(self) -> dict[str, Any]:
        return {
            "instance": self.problem.name,
            "rows": self.problem.shape[0],
            "columns": self.problem.shape[1],
            "fingerprint": self.problem.fingerprint,
            "reading": self.problem.reading,
            "warnings": list(self.problem.warnings),
            "config": dict(self.config),
        }

    def _how_it_went(self) -> dict[str, Any]:
        return {
            "evaluations": self.evaluations,
            "seconds": dict(self.seconds),
            "device": self.device,
            "interrupted": self.interrupted,
        }

    def _run_as_dict(self, i: int) -> dict[str, Any]:
        run = {
            "seed": int(self.seeds[i]),
            "cost": plain_number(self.costs[i]),
            "columns": self.problem.names(self.covers[i]),
            "iterations": int(self.iterations[i]),
        }
        if not self.problem.goal.is_plain:
            run["covered_weight"] = plain_number(self.problem.covered_weight(self.covers[i]))
        return run

    def _coverage(self) -> dict[str, Any]:
        """Return the fields that only a problem with a goal, a radius or existing columns has."""
        problem, goal = self.problem, self.problem.goal
        if not problem.is_a_plan:
            return {}
        demands = np.unique(goal.demands).tolist()
        today = {
            "existing": problem.names(problem.existing),
            "covered_before": plain_number(problem.covered_weight(problem.existing)),
        }
        return {
            "goal": {name: plain_number(x) for name, x in goal.limit.items()}
            | {"demands": demands[0] if len(demands) == 1 else "varied"},
            "covered_weight": plain_number(self.covered_weight),
            "total_weight": plain_number(goal.total_weight),
            "upper_bound": None if self.upper_bound is None else plain_number(self.upper_bound),
            "contributions": list(map(plain_number, self.contributions.values())),
            "uncovered": self.uncovered,
            "uncoverable": problem.uncovered(np.ones(problem.shape[1], bool)),
        } | (today if problem.existing.any() else {})

    def __repr__(self) -> str:
        best, runs = f"best cost {plain_number(self.best_cost)}", len(self.costs)
        if self.problem.goal.maximizes:
            best = f"covered weight {plain_number(self.covered_weight)}"
        return f"<Result for {self.problem.name}: {best} in {counted(runs, 'run')}>"
