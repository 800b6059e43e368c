"""Jobs that share a compiled program, and how their runs are stacked into its arguments."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from jaxbaoa.kernels import layout
from jaxbaoa.runtime.job import Job
from jaxbaoa.runtime.programs import Inputs, Signature
from jaxbaoa.runtime.run import Run


class Batches:
    """The inputs of some jobs that have one plan and one padded shape.

    In a batch, an input gets a leading axis only if it differs between the jobs. The seed always
    does. So a matrix that all runs share goes to the device once.
    """

    def __init__(self, jobs: Sequence[Job], kernel: str) -> None:
        first, configs = jobs[0], {job: job.config_for(kernel) for job in jobs}
        self.job_of = {run: job for job in jobs for run in job.runs}
        self.plan, self.columns = configs[first].plan, first.padded_sizes[1]
        self._code = first.code
        distinct = {job.problem: job for job in jobs}
        laid_out = layout.stackable([job.instance(kernel) for job in distinct.values()])
        instances = dict(zip(distinct, laid_out, strict=True))
        self._leaves: dict[Job, list[Any]] = {}
        for job in jobs:
            inputs = Inputs(np.uint32(0), job.target_total(), instances[job.problem], configs[job])
            self._leaves[job], self._structure = jax.tree.flatten(inputs)
        self._first, *others = self._leaves.values()
        self._differs = [
            k == 0 or not all(x is other[k] or np.array_equal(x, other[k]) for other in others)
            for k, x in enumerate(self._first)
        ]

    def signature(self, size: int) -> Signature:
        """That of the program for a batch of `size` runs."""
        pairs = zip(self._first, self._differs, strict=True)
        leaves = tuple((x.shape, x.dtype, differs and size > 1) for x, differs in pairs)
        return Signature(self._structure, leaves, size, self._code)

    def inputs(self, runs: Sequence[Run], size: int) -> list[Any]:
        """That program's inputs. If there are fewer than `size` runs, they are repeated."""
        each = [[np.uint32(run.seed), *self._leaves[self.job_of[run]][1:]] for run in runs]
        if size == 1:
            return each[0]
        return [
            np.stack([each[k % len(each)][leaf] for k in range(size)]) if differs else each[0][leaf]
            for leaf, differs in enumerate(self._differs)
        ]
