"""What the runtime is asked to run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jaxbaoa.covering.backends.base import Backend
from jaxbaoa.covering.instance import Instance
from jaxbaoa.covering.layout import lay_out, padded_sizes
from jaxbaoa.covering.model import Mask, Problem
from jaxbaoa.covering.scale import Scale
from jaxbaoa.engine.config import Config
from jaxbaoa.operators import error_flags
from jaxbaoa.runtime.programs import ChunkLog
from jaxbaoa.runtime.run import Run


@dataclass(frozen=True, eq=False, kw_only=True)
class Job:
    """Some runs of one method, with one set of options, on one problem."""

    problem: Problem
    scale: Scale  # of the problem's costs
    offset: float  # a constant that the user's costs have on top of this problem's
    config: Config
    code: str | None  # a digest of the user's own code
    initial: Mask | None  # a cover to start from
    target: float | None  # the cost at which a run stops, offset included
    runs: Sequence[Run]  # filled in as they advance

    @cached_property
    def padded_sizes(self) -> tuple[int, int, int]:
        """Rows, columns and nonzeros."""
        return padded_sizes(self.problem, coarse=self.config.plan.algorithm.slow_to_compile)

    def instance(self, backend: Backend) -> Instance:
        return lay_out(self.problem, self.scale, self.padded_sizes, backend, self.initial)

    def target_total(self) -> Any:
        """The target as the device compares with it: without the offset, and in limbs."""
        target = self.target
        if target is not None and self.offset:
            target = target - self.offset + math.ulp(target)
        return self.scale.at_most(target)

    def record(self, runs: Sequence[Run], log: ChunkLog, seconds: float) -> None:
        """Add a chunk to the records of some runs, or raise `InputError` if one has an error flag.

        The log has an axis for those runs. A GPU waits meanwhile, so little is done for each one.
        """
        for flags in log.errors[log.errors != 0]:
            error_flags.raise_first(int(flags), self.config.plan.own_code)
        lengths, covers = log.length.tolist(), np.asarray(log.cover)[:, : self.problem.shape[1]]

        def filled(array: Any) -> Any:
            return np.array(array[:, : max(lengths)])

        best, mean = self.scale.costs(filled(log.best)), filled(log.mean)
        diversity, metrics = filled(log.diversity), {k: filled(x) for k, x in log.metrics.items()}
        for k, (run, length) in enumerate(zip(runs, lengths, strict=True)):
            if length:
                run.best.append(best[k, :length])
                run.mean.append(mean[k, :length])
                run.diversity.append(diversity[k, :length])
                run.metrics.append({name: x[k, :length] for name, x in metrics.items()})
                run.seconds.append(seconds)
            run.cover, run.duals = covers[k], None if log.duals is None else log.duals[k]
