"""What running a program leaves on the host. Nothing here imports JAX."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxbaoa.covering.model import Mask
from jaxbaoa.options import UNLIMITED
from jaxbaoa.runtime.clock import Horizons


@dataclass(eq=False)
class Run:
    """The record of one seed's run, which advances by *chunks* of iterations.

    Each list has an entry for each chunk: its iterations' best costs, mean costs, diversities and
    metrics, and its seconds.
    """

    seed: int
    best: list[NDArray[np.float64]] = field(default_factory=list)
    mean: list[NDArray[np.float32]] = field(default_factory=list)
    diversity: list[NDArray[np.float32]] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    share_done: float = 0.0
    cover: Any = None  # the best so far, as a mask of the job's columns
    duals: Any = None  # those that gave the best bound, if the method has any
    metrics: list[dict[str, NDArray[np.float32]]] = field(default_factory=list)
    bound: float | None = None  # one that the host has proved; infinite if `cover` is optimal
    # Those of each chunk that followed the clock, by the number of its first iteration.
    horizons: dict[int, Horizons] = field(default_factory=dict)

    @classmethod
    def without_iterations(cls, seed: int, cover: Mask, cost: float, bound: float) -> "Run":
        """Return the record of a run that has only the cover that it was to start from."""
        run = cls(seed, share_done=1.0, cover=cover, bound=bound)
        run.add_round(cost, cost, 0.0)
        return run

    @property
    def has_started(self) -> bool:
        return bool(self.best)

    @property
    def best_cost(self) -> float:
        return float(self.best[-1][-1])

    @property
    def iterations(self) -> int:
        """The iterations completed, not counting the first population."""
        return sum(map(len, self.best)) - 1

    def add_round(self, best: float, own: float, seconds: float) -> None:
        """Record an iteration that has no population. `own` is the cost of the cover it made."""
        self.best.append(np.array([best]))
        self.mean.append(np.array([own], np.float32))
        self.diversity.append(np.zeros(1, np.float32))
        self.seconds.append(seconds)

    def restart(self) -> None:
        for chunks in (self.best, self.mean, self.diversity, self.metrics, self.seconds):
            chunks.clear()
        self.horizons.clear()

    def horizon_row(self, width: int) -> Horizons:
        """Return the horizon of each of so many iterations, from the first population on."""
        row = np.full(width, UNLIMITED, np.int32)
        for first, horizons in self.horizons.items():
            row[first : first + len(horizons)] = horizons[: max(width - first, 0)]
        return row


def completed(
    runs: list[Run], start: tuple[Mask, float, float], interrupted: bool, spent: float
) -> list[Run]:
    """Give the runs that never began the cover, value and bound that they were to `start` from.

    After Ctrl-C they are dropped instead, unless none began. The seconds `spent` before the search
    count for each run's first iteration.
    """
    if interrupted:
        runs = [run for run in runs if run.has_started] or runs[:1]
    runs = [run if run.has_started else Run.without_iterations(run.seed, *start) for run in runs]
    for run in runs:
        run.seconds[0] += spent
    return runs


class Stats(NamedTuple):
    """How running some jobs went. The defaults are those of a call that had nothing to run."""

    load_seconds: float = 0.0
    compile_seconds: float = 0.0
    solve_seconds: float = 0.0
    device: str = "1 × cpu"
    evaluations: int | None = None  # None if they follow from the iterations


class Status(NamedTuple):
    """How far a call has come, in the terms of the user's problem."""

    share: float  # of all the work
    best: float  # the least cost so far, or with `maximizes` the most covered weight
    bound: float | None = None
    maximizes: bool = False
    is_value: bool = False  # whether `best` is the value of a problem other than set covering


Progress = Callable[[Status], None]
