"""What the runtime is asked to run, and how runs are stacked into a program's arguments."""

import itertools
import math
import operator
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import jax
import numpy as np

from jaxbaoa.covering import layout
from jaxbaoa.covering.backends import portable_on
from jaxbaoa.covering.backends.base import Backend
from jaxbaoa.covering.instance import Instance
from jaxbaoa.covering.layout import lay_out, padded_sizes
from jaxbaoa.covering.model import Mask
from jaxbaoa.covering.scale import Scale
from jaxbaoa.engine.batching import Batching
from jaxbaoa.engine.config import Config
from jaxbaoa.operators import error_flags
from jaxbaoa.problems.instance import BinaryInstance, batching_on
from jaxbaoa.problems.model import BinaryProblem, Limbs
from jaxbaoa.runtime import preparation
from jaxbaoa.runtime.clock import Horizons
from jaxbaoa.runtime.programs import ChunkLog, Inputs, RunSignature
from jaxbaoa.runtime.run import Run, Status


@dataclass(frozen=True, eq=False, kw_only=True)
class Job(ABC):
    """Some runs of one method, with one set of options, on one problem."""

    problem: Any
    scale: Limbs  # of the problem's costs
    config: Config
    code: str | None  # a digest of the user's own operators
    initial: Mask | None  # a solution to start from
    target: float | None  # the cost at which a run stops, offset included
    runs: Sequence[Run]  # filled in as they advance
    offset: float = 0.0  # a constant that the user's costs have on top of this problem's
    horizons: Horizons | None = None  # an earlier run's, to be followed in place of the clock

    @property
    @abstractmethod
    def padded_sizes(self) -> tuple[int, int, int]:
        """Rows, columns and nonzeros."""

    @abstractmethod
    def choose(self, jobs: Sequence[Self], devices: list[Any]) -> tuple[Batching, list[Any]]:
        """Choose the kernel and the devices for some jobs, of which this is the first."""

    @abstractmethod
    def instance(self, backend: Any) -> Any: ...

    @abstractmethod
    def kind_of(self, instance: Any) -> Hashable:
        """Return a key that is equal for instances that can be stacked into one batch."""

    def digest(self, instance: Any) -> str | None:
        """Return a digest of the user's code in its program."""
        return self.code

    def status(self, share: float, cost: float) -> Status:
        """Return what the user is told of a cost that a run has recorded, offset included."""
        return Status(share, cost)

    def raise_error(self, flags: int, instance: Any) -> None:
        error_flags.raise_first(flags, self.config.plan.own_code)

    def target_total(self) -> Any:
        """Return the target as the device compares with it: without the offset, and in limbs."""
        target = self.target
        if target is not None and self.offset:
            target = target - self.offset + math.ulp(target)
        return self.scale.at_most(target)

    def record(self, runs: Sequence[Run], log: ChunkLog, seconds: float) -> None:
        """Add a chunk to the records of some runs.

        The log has an axis for those runs. A GPU waits meanwhile, so little is done for each one.
        """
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


class CoveringJob(Job):
    scale: Scale

    @cached_property
    def padded_sizes(self) -> tuple[int, int, int]:
        return padded_sizes(self.problem, coarse=self.config.plan.algorithm.slow_to_compile)

    def choose(self, jobs: Sequence[Self], devices: list[Any]) -> tuple[Batching, list[Any]]:
        plan = self.config.plan
        backend = plan.kernel.on(devices[0])
        if not plan.algorithm.suits_gpu and backend.for_core_problems() is not backend:
            backend = portable_on(devices[0])
        sizes = {job.problem: job.padded_sizes for job in jobs}.values()
        return preparation.choose(backend, sizes, devices)

    def instance(self, backend: Backend) -> Instance:
        coarse = self.config.plan.algorithm.slow_to_compile or backend.fills_batches
        return lay_out(self.problem, self.scale, self.padded_sizes, backend, self.initial, coarse)

    def kind_of(self, instance: Instance) -> Hashable:
        return layout.kind_of(instance)


class BinaryJob(Job):
    """A job on a knapsack or a user's objective. Its costs are negated under `maximize`."""

    problem: BinaryProblem

    @property
    def padded_sizes(self) -> tuple[int, int, int]:
        return *self.problem.shape, self.problem.nonzeros

    def choose(self, jobs: Sequence[Self], devices: list[Any]) -> tuple[Batching, list[Any]]:
        return batching_on(devices[0], self.problem.host), devices

    def instance(self, backend: Batching) -> BinaryInstance:
        return self.problem.lay_out(self.initial)

    def kind_of(self, instance: BinaryInstance) -> Hashable:
        leaves, structure = jax.tree.flatten(instance)
        return structure, tuple((leaf.shape, leaf.dtype) for leaf in leaves)

    def digest(self, instance: BinaryInstance) -> str | None:
        """An objective's own digest is in the structure of its instance."""
        return instance.unsaved_code + (self.code or "") or None

    def status(self, share: float, cost: float) -> Status:
        return Status(share, self.problem.sign * cost, is_value=True)

    def raise_error(self, flags: int, instance: BinaryInstance) -> None:
        """A mistake of an operator comes first, since it may have caused the objective's."""
        super().raise_error(flags & ~instance.own_flags, instance)
        instance.raise_error(flags)


def batches_of(jobs: Sequence[Job], backend: Batching) -> list["Batches"]:
    """Lay out jobs that have one plan and one padded shape, in groups that share a program."""
    laid_out: dict[Any, Any] = {}
    kinds: dict[Any, dict[Job, Any]] = defaultdict(dict)
    for job in jobs:
        key = job.problem, None if job.initial is None else job.initial.tobytes()
        if key not in laid_out:
            laid_out[key] = job.instance(backend)
        kinds[job.kind_of(laid_out[key])][job] = laid_out[key]
    return [Batches(instances, backend) for instances in kinds.values()]


class Batches:
    """The inputs of some jobs that share a program.

    In a batch, an input gets a leading axis only if it differs between the jobs. The seed always
    does. Different instances are stacked, so each goes to the device once, whatever its runs.
    """

    def __init__(self, instances: dict[Job, Any], backend: Batching) -> None:
        first = next(iter(instances))
        self.job_of = {run: job for job in instances for run in job.runs}
        self.plan, self.columns = (
            first.config._with_static(kernel=backend).plan,
            first.padded_sizes[1],
        )
        self._instances, self._code = instances, first.digest(instances[first])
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
        """Add a batch's chunk, which took so many seconds, to the records of its runs.

        Raises `InputError` if a run has an error flag.
        """
        if not log.length.ndim:  # a batch of one has no axis for its runs
            log = jax.tree.map(operator.itemgetter(None), log)
        end = 0
        for job, group in itertools.groupby(runs, self.job_of.__getitem__):
            own = list(group)
            start, end = end, end + len(own)
            part = operator.itemgetter(slice(start, end))
            for flags in filter(None, part(log.errors).tolist()):
                job.raise_error(flags, self._instances[job])
            job.record(own, jax.tree.map(part, log), seconds / len(runs))
