"""Where tasks are computed: on this machine's cores or devices, or on a Dask cluster."""

import contextlib
import functools
import itertools
import logging
import pickle
import queue
import threading
from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from typing import Any

import jax

from jaxbaoa._errors import InputError
from jaxbaoa.api import solve_requests
from jaxbaoa.kernels import layout
from jaxbaoa.options import OPERATORS
from jaxbaoa.presets import preset_of
from jaxbaoa.problem.model import Problem
from jaxbaoa.runtime import contexts, host, machine, preparation
from jaxbaoa.runtime.resources import Resources
from jaxbaoa.runtime.run import Progress, Status
from jaxbaoa.solver.request import Request
from jaxbaoa.solver.search import Search
from jaxbaoa.study import store
from jaxbaoa.study.design import Task

Outcomes = Generator[tuple[Task, bytes | BaseException], None, None]
Bundle = list[Task]  # tasks that are computed together

_BUNDLE_RUNS = 1024  # enough to fill a GPU, and not too many to lose in a crash

log = logging.getLogger(__name__)


def bundles(tasks: list[Task], accelerators: int, threads: int) -> list[Bundle]:
    """Join the tasks that can share a batch on the packed kernel. Each other task stays alone.

    A large group is split, so that all `threads` have work.
    """
    groups: dict[Any, Bundle] = defaultdict(list)
    instance_kinds: dict[Any, Any] = {}
    for index, task in enumerate(tasks):
        options = task.variant.options
        kernel = str(options.get("kernel", "auto")).lower()
        preset = preset_of(options["preset"])
        packed = kernel == "packed" or (
            kernel == "auto" and accelerators and preset.algorithm.suits_gpu
        )
        job = None
        if packed and options["time_limit"] is None and not preset.presolves:
            with contextlib.suppress(InputError):  # the task will fail by itself
                job = Search.without_presolve(Request(task.problem, task.seeds, options)).job()
        if job and preparation.can_pack([job.padded_sizes], None):
            if (padded := (task.problem, job.padded_sizes)) not in instance_kinds:
                instance_kinds[padded] = layout.kind_of(job.instance("packed"))
            numbers, outline = jax.tree.flatten(job.config_for("packed"))
            types = tuple(number.dtype for number in numbers)
            groups[outline, types, job.code, instance_kinds[padded]].append(task)
        else:
            groups[index].append(task)
    result = []
    for group in groups.values():
        parts = max(
            -(-sum(len(task.seeds) for task in group) // _BUNDLE_RUNS), threads // len(groups)
        )
        size = -(-len(group) // parts)
        result += [group[k : k + size] for k in range(0, len(group), size)]
    return result


def compute(
    bundle: Bundle, devices: Sequence[Any], progress: Progress | None = None
) -> list[bytes]:
    """Run some tasks, with one thread for each device. Returns the bytes of each one's piece."""
    requests = [Request(task.problem, task.seeds, task.variant.options) for task in bundle]
    results = solve_requests(
        requests, Resources(devices, len(devices), compiles_first=True), progress
    )
    return [
        store.encode(result, task.variant.settings, request.settings.comparable_evaluations())
        for result, task, request in zip(results, bundle, requests, strict=True)
    ]


def locally(tasks: list[Task], resources: Resources) -> Outcomes:
    """Compute a bundle at a time on each core or device, and yield each task's piece or error.

    Tasks that need different devices, such as CPU and GPU, are done one group after the other.
    """
    by_devices: dict[tuple[Any, ...], list[Task]] = defaultdict(list)
    for task in tasks:
        by_devices[tuple(_devices_for(task))].append(task)
    for devices, own in by_devices.items():
        yield from _on_devices(devices, own, resources.workers)


def on_cluster(tasks: list[Task], address: str) -> Outcomes:
    """As `locally`, on Dask. Problems go to the workers and pieces come back: no disk is shared."""
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask; install jaxbaoa with its extra [dask]") from None
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        if tasks and not client.nthreads():
            log.warning("the scheduler has no workers; waiting for one: dask worker %s", address)
            client.wait_for_workers(1)
        accelerators = sum(n for n in client.run(_accelerators, on_error="ignore").values())
        # Each problem is the result of a Dask task. So it is sent once, and unlike scattered data
        # it can be had again if its worker dies.
        problems = {task.problem.name: task.problem for task in tasks}
        sent = {name: client.submit(_same, one, pure=False) for name, one in problems.items()}
        pending = {}
        for k, bundle in enumerate(bundles(tasks, accelerators, len(client.nthreads()))):
            own = [sent[task.problem.name] for task in bundle]
            future = client.submit(_on_worker, _Message(bundle), *own, pure=False, priority=-k)
            pending[future] = bundle
        yield from _collect(pending, functools.partial(distributed.as_completed, loop=client.loop))


def _on_devices(devices: Sequence[Any], tasks: list[Task], workers: int | None) -> Outcomes:
    threads, stop = queue.SimpleQueue[Any](), threading.Event()
    for device in machine.thread_devices(devices, workers):
        threads.put(device)

    def give_up_if_stopped(status: Status) -> None:
        if stop.is_set():
            raise CancelledError

    @contexts.carried
    def work(bundle: Bundle) -> list[bytes]:
        device = threads.get()
        try:
            return compute(bundle, [device], give_up_if_stopped)
        finally:
            threads.put(device)

    joined = bundles(tasks, sum(device.platform != "cpu" for device in devices), threads.qsize())
    pool = ThreadPoolExecutor(threads.qsize())
    try:
        with host.short_turns():
            pending = {pool.submit(work, bundle): bundle for bundle in joined}
            yield from _collect(pending, as_completed)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


class _Message:
    """A bundle without its problems, in an object that Dask doesn't look into.

    A user's functions travel as bytes, which a worker unpickles only once. A new copy for each task
    would be a new function to JAX, and would be compiled again.
    """

    def __init__(self, bundle: Bundle) -> None:
        import cloudpickle

        self.parts = [
            (_with_own_code(task.variant, cloudpickle.dumps), task.seeds) for task in bundle
        ]


def _with_own_code(variant: Any, change: Callable[[Any], Any]) -> Any:
    own = {name: x for name, x in variant.options.items() if name in ("preset", *OPERATORS)}
    changed = {name: change(x) for name, x in own.items() if not isinstance(x, str | None)}
    return variant._replace(options=variant.options | changed)


_unpickled = functools.lru_cache(maxsize=256)(pickle.loads)
_unpickling, _counter = threading.Lock(), itertools.count()


def _on_worker(message: _Message, *problems: Problem) -> list[bytes]:
    with _unpickling:
        bundle = [
            Task(problem, _with_own_code(variant, _unpickled), seeds)
            for problem, (variant, seeds) in zip(problems, message.parts, strict=True)
        ]
    devices = _devices_for(bundle[0])
    first = next(_counter) % len(devices)  # so that tasks of one run each use all devices
    return compute(bundle, devices[first:] + devices[:first])


def _devices_for(task: Task) -> list[Any]:
    return machine.devices_for(preset_of(task.variant.options["preset"]).algorithm)


def _accelerators() -> int:
    return sum(device.platform != "cpu" for device in jax.local_devices())


def _same(problem: Problem) -> Problem:
    return problem


def _collect(pending: dict[Any, Bundle], as_finished: Callable[[list[Any]], Any]) -> Outcomes:
    for future in as_finished(list(pending)):
        bundle = pending.pop(future)
        try:
            outcomes = future.result()
        except Exception as error:
            outcomes = [error] * len(bundle)
        yield from zip(bundle, outcomes, strict=True)
