"""What all searchers on one plain problem share."""

import functools
from concurrent.futures import Future
from typing import Any

from jaxbaoa.auto.search import programs
from jaxbaoa.auto.search.cores import Cores
from jaxbaoa.covering.exact.presolved import Presolved
from jaxbaoa.covering.scale import Scale
from jaxbaoa.runtime import host, machine
from jaxbaoa.runtime.resources import Resources
from jaxbaoa.solver.request import Request

_MOST_ROWS_TO_DIVE = 50_000  # with more, a dive can afford too few sweeps
_LONG_ROW = 12  # columns


def device_for(request: Request, resources: Resources) -> Any:
    return machine.devices_for(request.settings.preset.algorithm, resources.devices)[0]


class Setup:
    """Making one starts to compile the programs. The search can begin once `awaited` are ready."""

    def __init__(self, request: Request, problem: Presolved, resources: Resources) -> None:
        self.problem, self.options = problem, request.settings.values
        self.scale, self.device = Scale.of(problem.costs), device_for(request, resources)
        self.scale.warn_if_coarse(problem.costs)
        self.cores = Cores(problem, self.options["core"], self.scale.unit)
        self.programs = programs.Programs(problem, self.scale, self.cores.room, self.device)
        self.swaps: programs.SwapProgram | None = None
        self.dives = self._dives_may_pay() or not self.options["lanes"]
        self._preparations = []
        if self.options["lanes"]:
            self._preparations.append(functools.partial(self.programs.prepare, programs.search))
        if self._swaps_may_pay():
            self.swaps = programs.SwapProgram(problem.matrix, self.cores.room, self.device)
            self._preparations.append(functools.partial(self.swaps.prepare, programs.swap))
        if self.dives:
            self._preparations.append(functools.partial(self.programs.prepare, programs.dive))
        # On one core, compiling beside the search would halve both, and a short run would end
        # before the program could be kept. Elsewhere, a third program would hold up the first.
        awaits_all = resources.compiles_first or host.cores() == 1
        futures = [prepare() for prepare in self._preparations[: None if awaits_all else 2]]
        self.awaited: list[Future[Any]] = futures if awaits_all else futures[:1]
        m, n = self.problem.matrix.shape
        diving = 1000 * self.cores.room + 3000 * m
        self.searcher_bytes = 10**8 + 50 * n + 200 * m + diving * self.dives

    def _dives_may_pay(self) -> bool:
        """Dives don't pay with very many rows, or with equal costs and no core to choose."""
        return not self.problem.is_flat and self.problem.matrix.shape[0] <= _MOST_ROWS_TO_DIVE

    def _swaps_may_pay(self) -> bool:
        """Return whether there is no core to choose, and long rows slow the local search."""
        is_dense = self.problem.matrix.nnz >= _LONG_ROW * self.problem.matrix.shape[0]
        return self.problem.is_its_own_core and is_dense and bool(self.options["lanes"])

    def prepare_the_rest(self) -> None:
        """Compile the other programs, while the first one searches."""
        for prepare in self._preparations:
            prepare()
