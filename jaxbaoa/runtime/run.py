"""One seed of a request, and what it leaves on the host."""

import math
import time
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from jaxbaoa.problem import exact, proof
from jaxbaoa.problem.exact import Budget
from jaxbaoa.problem.proof import Finding
from jaxbaoa.runtime.request import Request

if TYPE_CHECKING:
    from jaxbaoa.runtime.programs import Log

# An exact finish is tried on no more rows and nonzeros, and at no wider gap.
_HOPEFUL = (1500, 30_000, 0.15)
# Within a time limit it waits for some rounds without a gain, and gets a share of the time left.
# Past these rows a proof is less likely, so the search keeps more.
_FEW_ROWS = 500
_SETTLED, _FINISHING = (4, 20), (0.9, 0.5)


@dataclass
class Run:
    """Costs are those of the request's rest. The lists have an entry for each chunk."""

    request: Request
    seed: int
    best: list[NDArray[np.float64]] = field(default_factory=list)
    mean: list[NDArray[np.float32]] = field(default_factory=list)
    diversity: list[NDArray[np.float32]] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    share: float = 0.0  # of this run that is done
    cover: Any = None
    multipliers: Any = None
    finish: Finding | None = None  # what the host added

    @classmethod
    def of_host(cls, request: Request, seed: int, cover: NDArray[np.bool_]) -> "Run":
        """One that needed no device."""
        cost, zero = np.array([math.fsum(request.rest.costs[cover])]), np.zeros(1, np.float32)
        return cls(request, seed, [cost], [np.float32(cost)], [zero], [0.0], 1.0, cover)  # type: ignore[list-item]

    @property
    def is_proved(self) -> bool:
        return bool(self.finish and self.finish.proved)

    def forget(self) -> None:
        for chunks in (self.best, self.mean, self.diversity, self.seconds):
            chunks.clear()

    def note(self, log: "Log", seconds: float, share: float) -> None:
        if length := int(log.length):
            self.best.append(self.request.scale.costs(np.asarray(log.best[:length])))
            self.mean.append(np.array(log.mean[:length]))
            self.diversity.append(np.array(log.diversity[:length]))
            self.seconds.append(seconds)
        self.cover = np.asarray(log.cover)[: len(self.request.rest.costs)]
        self.multipliers, self.share = log.multipliers, min(share, 1.0)

    def finding(self) -> tuple[Finding, NDArray[np.bool_] | None]:
        """All that is known of the rest, and the columns that a cheaper cover may have."""
        request, costs = self.request, self.request.rest.costs
        known = Finding(self.cover).joined(request.start, costs).joined(self.finish, costs)
        if self.multipliers is None:
            return known, None
        priced, possible = proof.by_prices(
            request.searched, request.scale, self.multipliers, known.cover
        )
        return known.joined(priced, costs), possible

    def try_to_finish(self, last: bool, budget: Budget) -> None:
        """Without a time limit only at the end, so that the seed alone fixes the run."""
        request, best, began = self.request, np.concatenate(self.best), time.perf_counter()
        large = int(request.rest.matrix.shape[0] > _FEW_ROWS)
        settled = (best == best[-1]).sum() > _SETTLED[large] and budget.deadline < math.inf
        if budget.is_spent() or not (last or settled):
            return
        (known, possible), rest = self.finding(), request.rest
        cost = math.fsum(rest.costs[known.cover])
        tried = self.finish and cost >= math.fsum(rest.costs[self.finish.cover])
        reached = request.target is not None and cost + request.spent <= request.target
        if known.proved:
            self.finish = known
        elif possible is not None and not tried and not reached:
            sizes = rest.matrix.shape[0], np.diff(rest.matrix.indptr)[possible].sum()
            if all(np.less_equal([*sizes, 1 - known.bound / cost], _HOPEFUL)):
                self.finish = exact.improved(rest, known, possible, budget.part(_FINISHING[large]))
        self.seconds[-1] += time.perf_counter() - began
