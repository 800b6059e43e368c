"""A request's runs on its presolved problem. JAX is imported only if something is left to run."""

import math
import time
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from jaxbaoa.covering.exact import greedy
from jaxbaoa.covering.exact.bounds import Incumbent, lagrangian_bound
from jaxbaoa.covering.exact.presolved import Presolved
from jaxbaoa.covering.model import Mask, Problem
from jaxbaoa.covering.scale import Scale
from jaxbaoa.runtime.resources import Resources
from jaxbaoa.runtime.run import Progress, Run, Stats, Status, completed
from jaxbaoa.solver.request import Request

if TYPE_CHECKING:
    from jaxbaoa.runtime.jobs import Job


class Search:
    """A run for each seed of a request. Covers, costs and bounds here are those of `presolved`.

    Every run starts from `start`, if there is one. If that is proved optimal, the runs are
    complete from the outset.
    """

    def __init__(self, request: Request, presolved: Presolved, start: Incumbent | None) -> None:
        self.request, self.presolved, self.start = request, presolved, start
        self.offset = request.problem.cost(presolved.fixed)  # what the fixed columns cost
        self.runs = [Run(seed) for seed in request.seeds]
        if self.is_solved:
            self.runs = completed(self.runs, self.unsearched, False, 0.0)

    @classmethod
    def without_presolve(cls, request: Request) -> "Search":
        """Search on all the columns that the user leaves free."""
        return cls(request, request.free, warm_start(request.free, request.initial))

    @property
    def is_solved(self) -> bool:
        """Whether the optimum was known before any run."""
        return bool(self.start and self.start.proved)

    @cached_property
    def problem(self) -> Problem:
        """`presolved` as a `Problem`: the user's own, if nothing was fixed or removed."""
        original = self.request.problem
        return original if self.presolved.matrix is original.matrix else self.presolved.problem()

    @cached_property
    def scale(self) -> Scale:
        return Scale.of(self.presolved.costs)

    @property
    def unsearched(self) -> tuple[Mask, float, float]:
        """The cover, cost and bound of a run that has only `start`."""
        assert self.start
        return self.start.cover, math.fsum(self.presolved.costs[self.start.cover]), self.start.bound

    def job(self) -> "Job":
        """Return the runs, as the runtime takes them."""
        from jaxbaoa.runtime.jobs import Job

        settings = self.request.settings
        return Job(
            problem=self.problem,
            scale=self.scale,
            offset=self.offset,
            config=settings.config(),
            code=settings.audit.digest if settings.audit else None,
            initial=self.start.cover if self.start else None,
            target=self.request.target,
            runs=self.runs,
        )

    def incumbent(self, run: Run) -> Incumbent:
        """Return a run's best cover, with the host's bound or that of its duals."""
        costs = self.presolved.costs
        best = Incumbent(run.cover, run.bound or 0.0).merged(self.start, costs)
        if run.duals is None:
            return best
        return best.merged(
            lagrangian_bound(self.problem, self.scale, run.duals, best.cover)[0], costs
        )


def warm_start(presolved: Presolved, initial: Mask | None) -> Incumbent | None:
    """Carry the user's initial cover, if there is one, over to the presolved problem.

    If no row is left to cover, the empty cover is returned, proved optimal.
    """
    if presolved.is_solved:
        return Incumbent(np.zeros(len(presolved.costs), bool), math.inf)
    if initial is None:
        return None
    chosen = initial[presolved.columns]  # presolve may have removed some of its columns
    return Incumbent(greedy.cover_from(presolved.matrix, presolved.costs, chosen))


def run_searches(
    searches: Sequence[Search],
    began: float,
    resources: Resources,
    progress: Progress | None,
) -> Stats:
    """Run the searches that aren't solved yet. They share a compiled program and a time limit.

    The limit counts from `began`, a reading of `time.perf_counter`. Runs that Ctrl-C kept from
    starting are dropped, and if that leaves a search with none, `KeyboardInterrupt` is raised.
    """
    first, spent = searches[0], time.perf_counter() - began
    stats = Stats()
    if unsolved := [search for search in searches if not search.is_solved]:
        from jaxbaoa.runtime.driver import run_jobs

        jobs, seconds = [search.job() for search in unsolved], first.request.search_seconds - spent
        stats = run_jobs(jobs, seconds, resources, progress)
    elif progress:
        progress(Status(1.0, first.offset + first.runs[0].best_cost))
    for search in searches:
        search.runs = [run for run in search.runs if run.has_started]
        if not search.runs:
            raise KeyboardInterrupt
        for run in search.runs:
            run.seconds[0] += spent / len(searches)
    return stats._replace(solve_seconds=stats.solve_seconds + spent)
