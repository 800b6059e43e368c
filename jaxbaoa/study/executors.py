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

from jaxbaoa import _preallocation
from jaxbaoa._errors import InputError
from jaxbaoa.api import solve_requests
from jaxbaoa.covering.backends import AUTO, BACKENDS, PACKED, SLICED
from jaxbaoa.covering.backends.base import Backend
from jaxbaoa.options import OPERATORS, check
from jaxbaoa.presets import preset_of
from jaxbaoa.problems.model import BinaryProblem
from jaxbaoa.runtime import contexts, host, machine, preparation
from jaxbaoa.runtime.resources import Resources
from jaxbaoa.runtime.run import Progress, Status
from jaxbaoa.solver.request import Request
from jaxbaoa.solver.search import search_for
from jaxbaoa.study import store
from jaxbaoa.study.design import Task
from jaxbaoa.study.identity import AnyProblem

Outcomes = Generator[tuple[Task, bytes | BaseException], None, None]
Bundle = list[Task]  # tasks that are computed together

_BUNDLE_RUNS = 1024  # enough to fill a GPU, and not too many to lose in a crash

log = logging.getLogger(__name__)


def bundles(tasks: list[Task], default: Backend, threads: int) -> list[Bundle]:
    """Join the tasks that can share a batch, whatever their variants and instances.

    `default` is the backend of the tasks that name none. Tasks stay alone if theirs gains nothing
    by a batch. A large group is split, so that all `threads` have work.
    """
    groups: dict[Any, Bundle] = defaultdict(list)
    for index, task in enumerate(tasks):
        options = task.variant.options
        job = None
        if _fills_batches(task, default) and options["time_limit"] is None:
            with contextlib.suppress(InputError):  # the task will fail by itself
                job = search_for(Request(task.problem, task.seeds, options)).job()
        if job and (
            task.problem.kind
            or preparation.has_room(_backend(task, default), [job.padded_sizes], None)
        ):
            numbers, outline = jax.tree.flatten(job.config)
            types = tuple(number.dtype for number in numbers)
            groups[outline, types, job.code, job.padded_sizes].append(task)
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


def _backend(task: Task, default: Backend) -> Backend:
    options = task.variant.options
    backend = BACKENDS[check("kernel", options.get("kernel") or AUTO.name)]
    suits_gpu = preset_of(options["preset"]).algorithm.suits_gpu
    return default if backend is AUTO and suits_gpu else backend


def _fills_batches(task: Task, default: Backend) -> bool:
    on_host = isinstance(task.problem, BinaryProblem) and task.problem.host
    presolves = preset_of(task.variant.options["preset"]).presolves
    return _backend(task, default).fills_batches and not (on_host or presolves)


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
        by_devices[tuple(_devices_for(task, resources.devices))].append(task)
    for devices, own in by_devices.items():
        yield from _on_devices(devices, own, resources.workers)


def on_cluster(tasks: list[Task], address: str, kind: str | None) -> Outcomes:
    """Work like `locally`, on Dask.

    Problems go to the workers and pieces come back: no disk is shared.

    `kind` is that of the devices which the workers must use, if it is chosen.
    """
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
        has_gpu = any(client.run(_has_gpu, on_error="ignore").values())
        default = PACKED if has_gpu and kind != "cpu" else SLICED  # either GPU kernel fills batches
        # Each problem is the result of a Dask task. So it is sent once, and unlike scattered data
        # it can be had again if its worker dies.
        problems = {task.problem.name: task.problem for task in tasks}
        sent = {name: client.submit(_same, one, pure=False) for name, one in problems.items()}
        pending = {}
        for k, bundle in enumerate(bundles(tasks, default, len(client.nthreads()))):
            own = [sent[task.problem.name] for task in bundle]
            future = client.submit(
                _on_worker, _Message(bundle, kind), *own, pure=False, priority=-k
            )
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

    joined = bundles(tasks, AUTO.on(devices[0]), threads.qsize())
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

    def __init__(self, bundle: Bundle, kind: str | None = None) -> None:
        import cloudpickle

        self.kind = kind
        self.parts = [
            (_with_own_code(task.variant, cloudpickle.dumps), task.seeds) for task in bundle
        ]


def _with_own_code(variant: Any, change: Callable[[Any], Any]) -> Any:
    own = {name: x for name, x in variant.options.items() if name in ("preset", *OPERATORS)}
    changed = {name: change(x) for name, x in own.items() if not isinstance(x, str | None)}
    return variant._replace(options=variant.options | changed, code=None)  # traces don't pickle


_unpickled = functools.lru_cache(maxsize=256)(pickle.loads)
_unpickling, _counter = threading.Lock(), itertools.count()


def _on_worker(message: _Message, *problems: AnyProblem) -> list[bytes]:
    _preallocation.turn_off()
    with _unpickling:
        bundle = [
            Task(problem, _with_own_code(variant, _unpickled), seeds)
            for problem, (variant, seeds) in zip(problems, message.parts, strict=True)
        ]
    devices = _devices_for(bundle[0], message.kind)
    first = next(_counter) % len(devices)  # so that tasks of one run each use all devices
    return compute(bundle, devices[first:] + devices[:first])


def _devices_for(task: Task, chosen: Sequence[Any] | str | None) -> list[Any]:
    algorithm = preset_of(task.variant.options["preset"]).algorithm
    return machine.devices_for(algorithm, chosen, task.problem.prefers_cpu)


def _has_gpu() -> bool:
    _preallocation.turn_off()
    return jax.default_backend() != "cpu"


def _same(problem: AnyProblem) -> AnyProblem:
    return problem


def _collect(pending: dict[Any, Bundle], as_finished: Callable[[list[Any]], Any]) -> Outcomes:
    for future in as_finished(list(pending)):
        bundle = pending.pop(future)
        try:
            outcomes = future.result()
        except Exception as error:
            outcomes = [error] * len(bundle)
        yield from zip(bundle, outcomes, strict=True)
