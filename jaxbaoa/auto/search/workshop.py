"""What all searchers on one problem share: its pricer and its programs."""

from concurrent.futures import Future
from typing import Any

from jaxbaoa.auto.search import programs
from jaxbaoa.auto.search.pricing import Pricer
from jaxbaoa.auto.search.searcher import Searcher
from jaxbaoa.auto.team import Team
from jaxbaoa.runtime import machine
from jaxbaoa.runtime.resources import Resources
from jaxbaoa.solver.search import Search


class Workshop:
    def __init__(self, search: Search, resources: Resources) -> None:
        settings = search.request.settings
        self.device = (resources.devices or machine.devices_for(settings.preset.algorithm))[0]
        self._pricer = Pricer(search.presolved, search.scale, settings.values["core"])
        self._programs = programs.Programs(search.presolved, search.scale, self._pricer.most_columns, self.device)
        first = [programs.search, programs.start]
        later = [programs.relax]
        if not (self._pricer.is_its_own_core and search.presolved.costs.min() == search.presolved.costs.max()):
            later.append(programs.dive)
        self.needed: list[Future[Any]] = [self._programs.prepare(f) for f in first + later * resources.compiles_first]
        self._later = later

    def searcher(self, team: Team, index: int) -> Searcher:
        for f in self._later:
            self._programs.prepare(f)
        return Searcher(team, index, self._pricer, self._programs)
