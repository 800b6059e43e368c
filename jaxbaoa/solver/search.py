"""A request's runs on its presolved problem. JAX is imported only if something is left to run."""

import math
import time
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from jaxbaoa.covering.exact import greedy
from jaxbaoa.covering.exact.bounds import Bound, Incumbent
from jaxbaoa.covering.exact.presolved import Presolved
from jaxbaoa.covering.model import Mask, Problem
from jaxbaoa.covering.scale import Scale
from jaxbaoa.runtime.pool import Pool
from jaxbaoa.runtime.resources import Resources
from jaxbaoa.runtime.run import Progress, Run, Stats, Status, completed
from jaxbaoa.solver.direct import DirectSearch
from jaxbaoa.solver.request import Request

if TYPE_CHECKING:
    from jaxbaoa.runtime.jobs import Job


class Search:
    """A run for each seed of a request, on `presolved`. Covers and bounds here are in its terms.

    Every run starts from `start`, if there is one. If that is proved optimal, the runs are
    complete from the outset. No run ends worse than `known`, a solution of the user's problem.
    A run records its objectives in the user's unit, without the part that presolve has settled.
    """

    def __init__(
        self, request: Request, presolved: Presolved, start: Incumbent | None, known: Mask | None
    ) -> None:
        self.request, self.presolved, self.start, self.known = request, presolved, start, known
        self.runs = [Run(seed) for seed in request.seeds]
        if self.is_solved:
            self.runs = completed(self.runs, self.unsearched, False, 0.0)

    @classmethod
    def without_presolve(cls, request: Request) -> "Search":
        """Search on all the columns that the user leaves free."""
        free, start = request.free, None
        if free.is_solved:
            start = Incumbent(free.no_columns(), math.inf)
        elif request.initial is not None:
            start = Incumbent(greedy.prune(free, request.initial[free.columns]))
        return cls(request, free, start, free.postsolve(start.cover) if start else None)

    @property
    def is_solved(self) -> bool:
        """Whether the optimum was known before any run."""
        return bool(self.start and self.start.proved)

    @cached_property
    def problem(self) -> Problem:
        return self.request.as_a_problem(self.presolved)

    @cached_property
    def scale(self) -> Scale:
        return Scale.of(self.problem.costs)

    @property
    def best_cost(self) -> float:
        """The least cost that the runs of a plain problem have recorded."""
        return float(self.presolved.offset) + min(run.best_cost for run in self.runs)

    def status(self, share: float) -> Status:
        return Status(share, self.best_cost)

    @property
    def unsearched(self) -> tuple[Mask, float, float]:
        """The cover, objective and bound of a run that has only `start`."""
        assert self.start
        value = self.presolved.value(self.start.cover) * float(self.presolved.unit.size)
        return self.start.cover, value, self.start.bound

    def job(self) -> "Job":
        """Return the runs, as the runtime takes them."""
        from jaxbaoa.runtime.jobs import CoveringJob

        settings = self.request.settings
        return CoveringJob(
            problem=self.problem,
            scale=self.scale,
            offset=self.request.problem.cost(self.presolved.fixed),
            config=settings.config(),
            code=settings.audit.digest if settings.audit else None,
            initial=self.start.cover if self.start else None,
            target=self.request.target,
            runs=self.runs,
        )

    def bound_of(self, run: Run) -> float | None:
        """Return the host's bound for a run, or that of its duals, if it has either."""
        if run.duals is None:
            return run.bound
        presolved, to_units = self.presolved, self.scale.unit / float(self.presolved.unit.size)
        duals = run.duals[: len(presolved.demands)].astype(float) * to_units
        return Bound.of(presolved, duals).rounded(presolved)


def search_for(request: Request) -> Search | DirectSearch:
    """Return the search of a preset that doesn't presolve, on any kind of problem."""
    if isinstance(request.problem, Problem):
        return Search.without_presolve(request)
    return DirectSearch(request, request.problem)


def run_searches(
    searches: Sequence[Search | DirectSearch],
    began: float,
    pool: Pool,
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
        stats = run_jobs(jobs, seconds, pool, resources, progress)
    for search in searches:
        search.runs = [run for run in search.runs if run.has_started]
        if not search.runs:
            raise KeyboardInterrupt
        for run in search.runs:
            run.seconds[0] += spent / len(searches)
    return stats._replace(solve_seconds=stats.solve_seconds + spent)
