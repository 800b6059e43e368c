"""Where pieces are computed: on this machine's cores or devices, or on a Dask cluster."""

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
from jaxbaoa.kernels import layout
from jaxbaoa.methods import METHODS
from jaxbaoa.methods.settings import OPERATORS
from jaxbaoa.problem.model import Problem
from jaxbaoa.runtime import machine
from jaxbaoa.runtime.job import Job
from jaxbaoa.runtime.request import Progress, Request
from jaxbaoa.runtime.solver import answer
from jaxbaoa.study import store
from jaxbaoa.study.design import Task

Outcomes = Generator[tuple[Task, bytes | BaseException], None, None]
Bundle = list[Task]  # pieces that are computed together

_BUNDLE_RUNS = 1024  # enough to fill a GPU, and not too many to lose in a crash

log = logging.getLogger(__name__)


def bundles(tasks: list[Task], accelerators: int, slots: int) -> list[Bundle]:
    """Join the pieces that can share a batch on the packed kernel. Others stay by themselves."""
    groups: dict[Any, Bundle] = defaultdict(list)
    kinds: dict[Any, Any] = {}
    for place, task in enumerate(tasks):
        options = task.method.options
        kernel = str(options.get("kernel", "auto")).lower()
        preset = METHODS[options["preset"]]
        packed = kernel == "packed" or (
            kernel == "auto" and accelerators and preset.method.suits_gpu
        )
        if packed and options["time_limit"] is None and not preset.searches_by:
            job = Job(Request(task.problem, task.seeds, options | {"kernel": "packed"}))
            if (task.problem, job.sizes) not in kinds:
                kinds[task.problem, job.sizes] = layout.kind_of(job.lay_out())
            groups[job.config.plan, kinds[task.problem, job.sizes]].append(task)
        else:
            groups[place].append(task)
    result = []
    for group in groups.values():
        parts = max(
            -(-sum(len(task.seeds) for task in group) // _BUNDLE_RUNS), slots // len(groups)
        )
        size = -(-len(group) // parts)
        result += [group[k : k + size] for k in range(0, len(group), size)]
    return result


def compute(
    bundle: Bundle, devices: Sequence[Any], progress: Progress | None = None
) -> list[bytes]:
    """Some pieces, with one thread for each device, as the bytes of their files."""
    requests = [Request(task.problem, task.seeds, task.method.options) for task in bundle]
    results = answer(requests, devices, len(devices), progress)
    pairs = zip(results, bundle, strict=True)
    return [store.encode(result, task.method.settings) for result, task in pairs]


def locally(tasks: list[Task], workers: int | None) -> Outcomes:
    """A bundle at a time on each core or device. Methods that need other devices take turns."""
    by_devices: dict[tuple[Any, ...], list[Task]] = defaultdict(list)
    for task in tasks:
        by_devices[tuple(_devices_for(task))].append(task)
    for devices, own in by_devices.items():
        yield from _on(devices, own, workers)


def on_cluster(tasks: list[Task], address: str) -> Outcomes:
    """Problems travel to the workers and pieces travel back, so no disk is shared."""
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
        # As a task's result a problem is sent once, and unlike scattered data outlives a worker.
        problems = {task.problem.name: task.problem for task in tasks}
        sent = {name: client.submit(_same, one, pure=False) for name, one in problems.items()}
        pending = {}
        for k, bundle in enumerate(bundles(tasks, accelerators, len(client.nthreads()))):
            own = [sent[task.problem.name] for task in bundle]
            pending[client.submit(_unpack, _Parcel(bundle), *own, pure=False, priority=-k)] = bundle
        yield from _collect(pending, functools.partial(distributed.as_completed, loop=client.loop))


def _on(devices: Sequence[Any], tasks: list[Task], workers: int | None) -> Outcomes:
    slots, stop = queue.SimpleQueue[Any](), threading.Event()
    for device in machine.slots(devices, workers):
        slots.put(device)

    def give_up_if_stopped(share: float, best: float) -> None:
        if stop.is_set():
            raise CancelledError

    def work(bundle: Bundle) -> list[bytes]:
        device = slots.get()
        try:
            return compute(bundle, [device], give_up_if_stopped)
        finally:
            slots.put(device)

    joined = bundles(tasks, sum(device.platform != "cpu" for device in devices), slots.qsize())
    pool = ThreadPoolExecutor(slots.qsize())
    try:
        yield from _collect({pool.submit(work, bundle): bundle for bundle in joined}, as_completed)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


class _Parcel:
    """A bundle without its problems, in a form that Dask doesn't take apart.

    Operators travel as bytes that a worker unpickles once. A new copy for each piece would be
    a new function to JAX, and be compiled again.
    """

    def __init__(self, bundle: Bundle) -> None:
        import cloudpickle

        self.parts = [
            (_with_operators(task.method, cloudpickle.dumps), task.seeds) for task in bundle
        ]


def _with_operators(variant: Any, change: Callable[[Any], Any]) -> Any:
    own = {name: x for name, x in variant.options.items() if name in OPERATORS}
    changed = {name: change(x) for name, x in own.items() if not isinstance(x, str | None)}
    return variant._replace(options=variant.options | changed)


_unpickled = functools.lru_cache(maxsize=256)(pickle.loads)
_unpickling, _turns = threading.Lock(), itertools.count()


def _unpack(parcel: _Parcel, *problems: Problem) -> list[bytes]:
    with _unpickling:
        bundle = [
            Task(problem, _with_operators(variant, _unpickled), seeds)
            for problem, (variant, seeds) in zip(problems, parcel.parts, strict=True)
        ]
    devices = _devices_for(bundle[0])
    first = next(_turns) % len(devices)  # pieces of a single run take turns on the devices
    return compute(bundle, devices[first:] + devices[:first])


def _devices_for(task: Task) -> list[Any]:
    return machine.devices_for(METHODS[task.method.options["preset"]].method)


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
