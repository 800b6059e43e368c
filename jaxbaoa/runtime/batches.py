"""Runs that share a compiled program, and how they are stacked into its arguments."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from jaxbaoa.kernels import layout
from jaxbaoa.runtime.job import Job
from jaxbaoa.runtime.programs import Inputs, Log, Shape


@dataclass
class Run:
    """One seed of a job, and what it leaves on the host. The lists have an entry for each chunk."""

    job: Job
    seed: int
    best: list[NDArray[np.float64]] = field(default_factory=list)
    mean: list[NDArray[np.float32]] = field(default_factory=list)
    diversity: list[NDArray[np.float32]] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    share: float = 0.0  # of this run that is done
    cover: Any = None
    multipliers: Any = None

    def forget(self) -> None:
        for chunks in (self.best, self.mean, self.diversity, self.seconds):
            chunks.clear()

    def note(self, log: Log, seconds: float, share: float) -> None:
        if length := int(log.length):
            self.best.append(self.job.scale.costs(np.asarray(log.best[:length])))
            self.mean.append(np.array(log.mean[:length]))
            self.diversity.append(np.array(log.diversity[:length]))
            self.seconds.append(seconds)
        self.cover, self.multipliers, self.share = log.cover, log.multipliers, min(share, 1.0)


class Batches:
    """Jobs of one plan and one padded shape. What they all have in common is passed only once."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self.first = jobs[0]
        self._leaves: dict[Job, list[Any]] = {}
        distinct = {job.problem: job for job in jobs}
        laid_out = layout.stackable([job.lay_out() for job in distinct.values()])
        instances = dict(zip(distinct, laid_out, strict=True))
        for job in jobs:
            inputs = Inputs(
                np.uint32(0), job.scale.at_most(job.target), instances[job.problem], job.config
            )
            self._leaves[job], self._structure = jax.tree.flatten(inputs)
        self._first, *others = self._leaves.values()
        self._differ = [
            k == 0 or not all(x is other[k] or np.array_equal(x, other[k]) for other in others)
            for k, x in enumerate(self._first)
        ]

    def shape(self, batch: int) -> Shape:
        pairs = zip(self._first, self._differ, strict=True)
        leaves = tuple((x.shape, x.dtype, differs and batch > 1) for x, differs in pairs)
        return Shape(self._structure, leaves, batch)

    def inputs(self, runs: Sequence[Run], batch: int) -> list[Any]:
        """The program's inputs. A short batch is filled up with repeats."""
        own = [[np.uint32(run.seed), *self._leaves[run.job][1:]] for run in runs]
        if batch == 1:
            return own[0]
        return [
            np.stack([own[k % len(own)][place] for k in range(batch)]) if differs else own[0][place]
            for place, differs in enumerate(self._differ)
        ]
