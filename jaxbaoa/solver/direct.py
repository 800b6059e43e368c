"""A request's runs on a knapsack or a user's objective, which are searched as they are given."""

import logging
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from jaxbaoa.problems.model import BinaryProblem
from jaxbaoa.runtime.run import Run, Status
from jaxbaoa.solver.request import Request

if TYPE_CHECKING:
    from jaxbaoa.runtime.jobs import Job

_ROUNDING = 1e-3  # of a value; float32 sums and a GPU's matrix products differ by less

notices = logging.getLogger(__name__)


class DirectSearch:
    """Works like `Search`. Its runs record costs, which under `maximize` are negated values."""

    is_solved = False

    def __init__(self, request: Request, problem: BinaryProblem) -> None:
        self.request, self.problem = request, problem
        self.runs = [Run(seed) for seed in request.seeds]
        self._values_of: Callable[..., NDArray[np.float64]] = problem.values_of

    def job(self) -> "Job":
        from jaxbaoa.runtime import contexts
        from jaxbaoa.runtime.jobs import BinaryJob

        self._values_of = contexts.carried(self._values_of)  # postsolve has a thread of its own
        problem, settings, target = self.problem, self.request.settings, self.request.target
        return BinaryJob(
            problem=problem,
            scale=problem.scale,
            config=settings.config(),
            code=settings.audit.digest if settings.audit else None,
            initial=self.request.initial,
            target=None if target is None else problem.sign * target,
            runs=self.runs,
        )

    @property
    def best_cost(self) -> float:
        return min(run.best_cost for run in self.runs)

    def status(self, share: float) -> Status:
        return Status(share, self.problem.sign * self.best_cost, is_value=True)

    def checked(self) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
        """Return the runs' solutions, and their values as the problem itself computes them."""
        problem, solutions = self.problem, np.array([run.cover for run in self.runs])
        if fault := next(filter(None, map(problem.fault, solutions)), ""):
            raise RuntimeError(f"a bug in jaxbaoa: a solution is not feasible: {fault}")
        values = self._values_of(solutions)
        seen = problem.sign * np.array([run.best_cost for run in self.runs])
        scales = np.array([abs(run.mean[0][0]) for run in self.runs]) + abs(values)
        if (differs := abs(values - seen) > _ROUNDING * scales).any():
            notices.warning(
                "%s gave %.9g for a solution in the search, and %.9g when it was checked, which is "
                "what is reported; if it is random, give it a fixed seed",
                *(problem.name, seen[differs][0], values[differs][0]),
            )
        if (initial := self.request.initial) is not None:  # the search may have rounded its value
            (start,) = self._values_of(initial[None])
            is_worse = problem.sign * values > problem.sign * start
            solutions[is_worse], values[is_worse] = initial, start
        return solutions, values
