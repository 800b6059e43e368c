"""The cores of a plain problem, chosen on the host by reduced costs. See `covering.search.pricing`.

Only a core's columns go to a program, so the others are never laid out, however many they are.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxbaoa.auto.team import Team
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.presolved import Presolved
from jaxbaoa.covering.exact.selection import Indices, best_of_rows, least, part_of
from jaxbaoa.covering.model import Mask
from jaxbaoa.covering.search import pricing
from jaxbaoa.covering.search.schedule import CoreChoice

_LEAST_ROOM = 2**14  # for columns, in a core


class Neighbourhood(NamedTuple):
    """What a round searches: the covers of a core that have some columns fixed to 1."""

    columns: Indices  # those of the core
    fixed: Mask  # for each of them
    rows: Mask  # those that the fixed columns leave uncovered
    duals: NDArray[np.float32]  # in the device's unit, and 0 for the other rows


class Cores:
    """It never changes, so all searchers share it.

    `core` is the option of that name, and `unit` is that of the costs on the device.
    """

    def __init__(self, problem: Presolved, core: int, unit: float) -> None:
        (m, n), self._problem, self._unit = problem.matrix.shape, problem, unit
        self.have_all_columns = problem.is_its_own_core or not core
        self.room = n if self.have_all_columns else min(n, max((core + 2) * m, _LEAST_ROOM))

    def choose(
        self,
        team: Team,
        best: Mask,
        choice: CoreChoice,
        rng: np.random.Generator,
        deadline: Deadline,
    ) -> Neighbourhood:
        """Choose a core that has the `best` cover.

        With a part of that cover fixed, only the rows that it leaves uncovered get duals.
        """
        problem, relaxation, core = self._problem, team.relaxation, np.arange(len(best))
        if choice.fixes:
            fixed = part_of(best, rng.uniform(*pricing.FIXED), rng)
            steps = int(np.clip(pricing.ROUND_VISITS / 4 / problem.matrix.nnz, 10, pricing.STEPS))
            steps = steps if problem.is_its_own_core else pricing.STEPS
            relaxation = relaxation.given(fixed, steps, 2, deadline)
        fixed, rows = relaxation.fixed, relaxation.lacking > 0
        bound = relaxation.latest if choice.fixes else relaxation.bound
        if not self.have_all_columns:
            keys = bound.reduced + 1e-3 * problem.costs * rng.random(len(best))  # noise, for ties
            # No cheaper cover has a column whose reduced cost lifts the bound to the best cost.
            most = max(problem.just_below(problem.costs[best & ~fixed].sum()) - bound.value, 0)
            useful = np.where(bound.reduced <= most, keys, np.inf)
            wanted = best_of_rows(problem.matrix, useful, rows * max(int(choice.per_row), 1))
            core = np.flatnonzero(wanted | best | (relaxation.primal > 0.01))
            core = np.sort(core[least(np.where(best[core], -np.inf, keys[core]), self.room)])
        return Neighbourhood(core, fixed[core], rows, (bound.duals / self._unit).astype(np.float32))
