"""What all searchers on one problem share."""

import functools
from concurrent.futures import Future
from typing import Any

import numpy as np

from jaxbaoa.auto.search import programs
from jaxbaoa.auto.search.columns import Columns
from jaxbaoa.covering.exact.goals.model import GoalProblem
from jaxbaoa.runtime import machine
from jaxbaoa.runtime.resources import Resources
from jaxbaoa.solver.request import Request
from jaxbaoa.solver.search import Search

_MOST_ROWS_TO_DIVE = 50_000  # with more, a dive can afford too few sweeps
_LONG_ROW = 12  # columns


def device_for(request: Request, resources: Resources) -> Any:
    return machine.devices_for(request.settings.preset.algorithm, resources.devices)[0]


class Setup:
    """Making one starts to compile the programs. The search can begin once `awaited` are ready."""

    def __init__(self, search: Search, resources: Resources) -> None:
        settings, self.problem, self.scale = search.request.settings, search.presolved, search.scale
        self.options = settings.values
        self.scale.warn_if_coarse(self.problem.costs)
        self.device = device_for(search.request, resources)
        self.columns = Columns(self.problem, self.scale, self.options["core"])
        self.programs = programs.Programs(self.problem, self.scale, self.columns.room, self.device)
        self.dives = self._dives_may_pay() or not self.options["lanes"]
        used: list[Any] = [programs.search, programs.relax]
        if not self.options["lanes"]:
            used = [programs.dive, programs.relax]
        elif self.dives:
            used.append(programs.dive)
        self._preparations = [functools.partial(self.programs.prepare, one) for one in used]
        self.swaps: tuple[GoalProblem, programs.SwapProgram] | None = None
        if self._swaps_may_pay():
            program = programs.SwapProgram(self.problem.matrix, self.columns.room, self.device)
            self.swaps = GoalProblem.of(search.problem), program
            self._preparations.insert(1, functools.partial(program.prepare, programs.swap))
        # A third program would hold up the first.
        begun = self._preparations if resources.compiles_first else self._preparations[:2]
        futures = [prepare() for prepare in begun]
        self.awaited: list[Future[Any]] = futures if resources.compiles_first else futures[:1]
        m, n = self.problem.matrix.shape
        diving = 1000 * self.columns.room + 3000 * m
        self.searcher_bytes = 10**8 + 50 * n + 200 * m + diving * self.dives

    def _dives_may_pay(self) -> bool:
        """Dives don't pay with very many rows, or with equal costs and no core to choose."""
        is_flat = self.columns.is_its_own_core and np.ptp(self.problem.costs) == 0
        return not is_flat and self.problem.matrix.shape[0] <= _MOST_ROWS_TO_DIVE

    def _swaps_may_pay(self) -> bool:
        """Return whether there is no core to choose, and long rows slow the local search."""
        is_dense = self.problem.matrix.nnz >= _LONG_ROW * self.problem.matrix.shape[0]
        return self.columns.is_its_own_core and is_dense and bool(self.options["lanes"])

    def prepare_the_rest(self) -> None:
        """Compile the other programs, while the first one searches."""
        for prepare in self._preparations:
            prepare()
