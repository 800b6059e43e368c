"""From requests to verified results. JAX is imported only if something is left to search."""

import time
from collections.abc import Sequence
from typing import Any

from jaxbaoa._errors import whole
from jaxbaoa.problem.exact import Budget
from jaxbaoa.runtime import host
from jaxbaoa.runtime.assembly import LONGEST_PADDING, Conditions, assemble
from jaxbaoa.runtime.request import Progress, Request
from jaxbaoa.runtime.result import Result
from jaxbaoa.runtime.run import Run

_SEARCHING = 0.9  # the share of a time limit, if alternatives are wanted afterwards


def answer(
    requests: Sequence[Request],
    devices: Sequence[Any] | None,
    workers: int | None,
    progress: Progress | None,
) -> list[Result]:
    """A result for each of some requests that share a compiled program and a time limit."""
    first, began = requests[0], time.perf_counter()
    first.settings.warn_if_frozen()
    if workers is not None:
        whole("workers", workers, 1, 4096)
    count = sum(len(request.seeds) for request in requests)
    iterations = max(request.settings.values["iterations"] for request in requests)
    host.check_results_fit(count, first.problem.shape[1], min(iterations, LONGEST_PADDING))
    limit = first.time_limit * (_SEARCHING if first.settings.values.get("distinct", 1) > 1 else 1)
    for request in requests:
        request.prepare(Budget(began + limit))
    prepared = time.perf_counter() - began
    runs = [_runs_of(request) for request in requests]
    conditions = Conditions({"load": 0.0, "compile": 0.0, "solve": 0.0}, "1 × cpu", False)
    if waiting := [run for own in runs for run in own if not run.best]:
        conditions = _search(waiting, limit - prepared, devices, workers, progress)
    elif progress:
        progress(1.0, first.spent + float(runs[0][0].best[0][0]))
    conditions.seconds["solve"] += prepared
    begun = [[run for run in own if run.best] for own in runs]
    if not all(begun):
        raise KeyboardInterrupt
    for run in (run for own in begun for run in own):
        run.seconds[0] += prepared / len(requests)
    return [assemble(own, conditions) for own in begun]


def _runs_of(request: Request) -> list[Run]:
    if request.start and request.is_solved:
        return [Run.of_host(request, seed, request.start.cover) for seed in request.seeds]
    return [Run(request, seed) for seed in request.seeds]


def _search(
    runs: list[Run],
    seconds: float,
    devices: Sequence[Any] | None,
    workers: int | None,
    progress: Progress | None,
) -> Conditions:
    from jaxbaoa.runtime.batches import Batches
    from jaxbaoa.runtime.driver import Driver
    from jaxbaoa.runtime.job import Job

    jobs = [Job(request, devices) for request in dict.fromkeys(run.request for run in runs)]
    began = time.perf_counter()
    batches = Batches(jobs)
    loaded = time.perf_counter()
    driver = Driver(batches, len(runs), workers)
    ready = time.perf_counter()
    driver(runs, seconds, progress)
    spans = {
        "load": loaded - began,
        "compile": ready - loaded,
        "solve": time.perf_counter() - ready,
    }
    device = f"{len(driver.devices)} × {jobs[0].devices[0].device_kind}"
    return Conditions(spans, device, driver.interrupted)
