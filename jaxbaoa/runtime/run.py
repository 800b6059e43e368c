"""What running a program leaves on the host. Nothing here imports JAX."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxbaoa.exact.deadline import Deadline
from jaxbaoa.problem.model import Mask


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

    @classmethod
    def without_iterations(cls, seed: int, cover: Mask, cost: float) -> "Run":
        """The record of a run that wasn't needed, since the optimum was already known."""
        mean, diversity = np.array([cost], np.float32), np.zeros(1, np.float32)
        return cls(seed, [np.array([cost])], [mean], [diversity], [0.0], 1.0, cover)

    @property
    def has_started(self) -> bool:
        return bool(self.best)

    @property
    def best_cost(self) -> float:
        return float(self.best[-1][-1])

    @property
    def iterations(self) -> int:
        """Those completed, not counting the first population."""
        return sum(map(len, self.best)) - 1

    def iterations_at_best(self) -> int:
        """How many iterations have ended at the current best cost."""
        return int((np.concatenate(self.best) == self.best_cost).sum())

    def restart(self) -> None:
        for chunks in (self.best, self.mean, self.diversity, self.metrics, self.seconds):
            chunks.clear()


class Stats(NamedTuple):
    """How running some jobs went. The defaults are those of a call that had nothing to run."""

    load_seconds: float = 0.0
    compile_seconds: float = 0.0
    solve_seconds: float = 0.0
    device: str = "1 × cpu"
    interrupted: bool = False


# Gets the share of all the work that is done, and the best cost so far.
Progress = Callable[[float, float], None]

# Work on the host between two chunks. It gets a run, whether that run's batch has ended, and the
# batch's deadline. It returns whether the run can stop, and is then not called for it again.
AfterChunk = Callable[[Run, bool, Deadline], bool]
