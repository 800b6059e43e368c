"""What the runtime is asked to run, and how runs are stacked into a program's arguments."""

import itertools
import math
import operator
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import jax
import numpy as np

from jaxbaoa.covering import layout
from jaxbaoa.covering.backends.base import Backend
from jaxbaoa.covering.instance import Instance
from jaxbaoa.covering.layout import lay_out, padded_sizes
from jaxbaoa.covering.model import Mask, Problem
from jaxbaoa.covering.scale import Scale
from jaxbaoa.engine.config import Config
from jaxbaoa.operators import error_flags
from jaxbaoa.runtime.clock import Horizons
from jaxbaoa.runtime.programs import ChunkLog, Inputs, RunSignature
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
    horizons: Horizons | None = None  # an earlier run's, to be followed in place of the clock

    @cached_property
    def padded_sizes(self) -> tuple[int, int, int]:
        """Rows, columns and nonzeros."""
        return padded_sizes(self.problem, coarse=self.config.plan.algorithm.slow_to_compile)

    def instance(self, backend: Backend) -> Instance:
        coarse = self.config.plan.algorithm.slow_to_compile or backend.fills_batches
        return lay_out(self.problem, self.scale, self.padded_sizes, backend, self.initial, coarse)

    def target_total(self) -> Any:
        """Return the target as the device compares with it: without the offset, and in limbs."""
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


def batches_of(jobs: Sequence[Job], backend: Backend) -> list["Batches"]:
    """Lay out jobs that have one plan and one padded shape, in groups that share a program."""
    laid_out: dict[Any, Instance] = {}
    kinds: dict[Any, dict[Job, Instance]] = defaultdict(dict)
    for job in jobs:
        key = job.problem, None if job.initial is None else job.initial.tobytes()
        if key not in laid_out:
            laid_out[key] = job.instance(backend)
        kinds[layout.kind_of(laid_out[key])][job] = laid_out[key]
    return [Batches(instances, backend) for instances in kinds.values()]


class Batches:
    """The inputs of some jobs that share a program.

    In a batch, an input gets a leading axis only if it differs between the jobs. The seed always
    does. Different instances are stacked, so each goes to the device once, whatever its runs.
    """

    def __init__(self, instances: dict[Job, Instance], backend: Backend) -> None:
        first = next(iter(instances))
        self.job_of = {run: job for job in instances for run in job.runs}
        self.plan, self.columns = (
            first.config._with_static(kernel=backend).plan,
            first.padded_sizes[1],
        )
        self._code = first.code
        distinct = {id(instance): instance for instance in instances.values()}
        is_stacked = len(distinct) > 1
        shared = backend.stack([*distinct.values()]) if is_stacked else instances[first]
        self._leaves: dict[Job, list[Any]] = {}
        for job, instance in instances.items():
            member = np.int32([*distinct].index(id(instance))) if is_stacked else None
            config = job.config._with_static(kernel=backend)
            inputs = Inputs(np.uint32(0), job.target_total(), shared, member, config)
            self._leaves[job], self._structure = jax.tree.flatten(inputs)
        self._first, *others = self._leaves.values()
        self._differs = [
            k == 0 or not all(x is other[k] or np.array_equal(x, other[k]) for other in others)
            for k, x in enumerate(self._first)
        ]

    def signature(self, size: int) -> RunSignature:
        """Return the signature of the program for a batch of `size` runs."""
        pairs = zip(self._first, self._differs, strict=True)
        leaves = tuple((x.shape, x.dtype, differs and size > 1) for x, differs in pairs)
        return RunSignature(self._structure, leaves, size, self._code)

    def inputs(self, runs: Sequence[Run], size: int) -> list[Any]:
        """Return the batch's inputs. If there are fewer than `size` runs, they are repeated."""
        each = [[np.uint32(run.seed), *self._leaves[self.job_of[run]][1:]] for run in runs]
        if size == 1:
            return each[0]
        return [
            np.stack([each[k % len(each)][leaf] for k in range(size)]) if differs else each[0][leaf]
            for leaf, differs in enumerate(self._differs)
        ]

    def record(self, runs: Sequence[Run], log: ChunkLog, seconds: float) -> None:
        """Add a batch's chunk, which took so many seconds, to the records of its runs."""
        if not log.length.ndim:  # a batch of one has no axis for its runs
            log = jax.tree.map(operator.itemgetter(None), log)
        end = 0
        for job, group in itertools.groupby(runs, self.job_of.__getitem__):
            own = list(group)
            start, end = end, end + len(own)
            part = operator.itemgetter(slice(start, end))
            job.record(own, jax.tree.map(part, log), seconds / len(runs))
