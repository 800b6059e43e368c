"""Where pieces are computed: on this machine's cores or devices, or on a Dask cluster."""

import queue
import threading
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from typing import Any

import jax

from jaxbaoa._errors import InputError
from jaxbaoa.problem.model import Problem
from jaxbaoa.runtime import machine
from jaxbaoa.runtime.solver import solve
from jaxbaoa.study import store
from jaxbaoa.study.design import Task, Variant

Outcomes = Generator[tuple[Task, bytes | BaseException], None, None]


def compute(problem: Problem, method: Variant, seeds: range, **placement: Any) -> bytes:
    """One piece, on one thread, as the bytes of its file."""
    result = solve(
        problem, runs=len(seeds), seed=seeds[0], workers=1, **method.options, **placement
    )
    return store.encode(result, method.settings)


def locally(tasks: list[Task], workers: int | None) -> Outcomes:
    """A piece at a time on each core or device."""
    slots, stop = queue.SimpleQueue[Any](), threading.Event()
    for device in machine.slots(jax.local_devices(), workers):
        slots.put(device)

    def give_up_if_stopped(share: float, best: float) -> None:
        if stop.is_set():
            raise CancelledError

    def work(task: Task) -> bytes:
        device = slots.get()
        try:
            return compute(*task, devices=[device], progress=give_up_if_stopped)
        finally:
            slots.put(device)

    pool = ThreadPoolExecutor(slots.qsize())
    try:
        yield from _collect({pool.submit(work, task): task for task in tasks}, as_completed)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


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
        # As a task's result a problem is sent once, and unlike scattered data outlives a worker.
        problems = {task.problem.name: task.problem for task in tasks}
        sent = {
            name: client.submit(_same, problem, pure=False) for name, problem in problems.items()
        }
        pending = {
            client.submit(
                _unpack, sent[task.problem.name], _Parcel(task), pure=False, priority=-k
            ): task
            for k, task in enumerate(tasks)
        }
        yield from _collect(
            pending, lambda futures: distributed.as_completed(futures, loop=client.loop)
        )


class _Parcel:
    """Keeps Dask from taking the options' dictionaries and tuples apart."""

    def __init__(self, task: Task) -> None:
        self.method, self.seeds = task.method, task.seeds


def _same(problem: Problem) -> Problem:
    return problem


def _unpack(problem: Problem, parcel: _Parcel) -> bytes:
    return compute(problem, parcel.method, parcel.seeds)


def _collect(pending: dict[Any, Task], in_finishing_order: Callable[[list[Any]], Any]) -> Outcomes:
    for future in in_finishing_order(list(pending)):
        try:
            outcome = future.result()
        except Exception as error:
            outcome = error
        yield pending.pop(future), outcome
