"""What all searchers on one problem share."""

from concurrent.futures import Future
from typing import Any

import numpy as np

from jaxbaoa.auto.search import programs
from jaxbaoa.auto.search.columns import Columns
from jaxbaoa.runtime import machine
from jaxbaoa.runtime.resources import Resources
from jaxbaoa.solver.search import Search

_MOST_ROWS_TO_DIVE = 50_000  # with more, a dive can afford too few sweeps


class Setup:
    """Making one starts to compile the programs. The search can begin once `awaited` are ready."""

    def __init__(self, search: Search, resources: Resources) -> None:
        settings, self.problem, self.scale = search.request.settings, search.presolved, search.scale
        self.options = settings.values
        self.scale.warn_if_coarse(self.problem.costs)
        self.device = (resources.devices or machine.devices_for(settings.preset.algorithm))[0]
        self.columns = Columns(self.problem, self.scale, self.options["core"])
        self.programs = programs.Programs(self.problem, self.scale, self.columns.room, self.device)
        self.dives = self._dives_may_pay() or not self.options["lanes"]
        self._used: list[Any] = [programs.search, programs.relax, *[programs.dive] * self.dives]
        if not self.options["lanes"]:
            self._used = [programs.dive, programs.relax]
        # The relaxation is quick to compile. A third program would hold up the first.
        begun = self._used if resources.compiles_first else self._used[:2]
        futures = [self.programs.prepare(function) for function in begun]
        self.awaited: list[Future[Any]] = futures if resources.compiles_first else futures[:1]

    def _dives_may_pay(self) -> bool:
        """Not where all costs are equal and there is no core to choose, nor with very many rows."""
        is_flat = self.columns.is_its_own_core and np.ptp(self.problem.costs) == 0
        return not is_flat and self.problem.matrix.shape[0] <= _MOST_ROWS_TO_DIVE

    @property
    def searcher_bytes(self) -> int:
        """About the memory that each searcher needs."""
        m, n = self.problem.matrix.shape
        return 10**8 + 50 * n + (1000 * self.columns.room + 3000 * m) * self.dives + 200 * m

    def prepare_the_rest(self) -> None:
        """Compile the other programs, while the first one searches."""
        for function in self._used:
            self.programs.prepare(function)
