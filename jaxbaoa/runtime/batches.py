"""Runs that share a compiled program, and how they are stacked into its arguments."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from jaxbaoa.kernels import layout
from jaxbaoa.runtime.job import Job
from jaxbaoa.runtime.programs import Inputs, Shape
from jaxbaoa.runtime.request import Request
from jaxbaoa.runtime.run import Run


class Batches:
    """Jobs of one plan and one padded shape. What they all have in common is passed only once."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self.first = jobs[0]
        self._leaves: dict[Request, list[Any]] = {}
        distinct = {job.request.searched: job for job in jobs}
        laid_out = layout.stackable([job.lay_out() for job in distinct.values()])
        instances = dict(zip(distinct, laid_out, strict=True))
        for job in jobs:
            inputs = Inputs(np.uint32(0), job.target(), instances[job.request.searched], job.config)
            self._leaves[job.request], self._structure = jax.tree.flatten(inputs)
        self._first, *others = self._leaves.values()
        self._differ = [
            k == 0 or not all(x is other[k] or np.array_equal(x, other[k]) for other in others)
            for k, x in enumerate(self._first)
        ]

    def shape(self, batch: int) -> Shape:
        pairs = zip(self._first, self._differ, strict=True)
        leaves = tuple((x.shape, x.dtype, differs and batch > 1) for x, differs in pairs)
        return Shape(self._structure, leaves, batch, self.first.operators)

    def inputs(self, runs: Sequence[Run], batch: int) -> list[Any]:
        """The program's inputs. A short batch is filled up with repeats."""
        own = [[np.uint32(run.seed), *self._leaves[run.request][1:]] for run in runs]
        if batch == 1:
            return own[0]
        return [
            np.stack([own[k % len(own)][place] for k in range(batch)]) if differs else own[0][place]
            for place, differs in enumerate(self._differ)
        ]
