"""`solve`: from a problem and options to verified covers."""

import time
from collections.abc import Sequence
from typing import Any, Unpack

from jaxbaoa.methods.settings import shows_options
from jaxbaoa.options import Options
from jaxbaoa.problem.model import Problem
from jaxbaoa.runtime import machine
from jaxbaoa.runtime.assembly import LONGEST_PADDING, assemble
from jaxbaoa.runtime.batches import Batches, Run
from jaxbaoa.runtime.driver import Driver, Progress
from jaxbaoa.runtime.job import Job, seed_range
from jaxbaoa.runtime.result import Result


@shows_options
def solve(
    problem: Problem,
    *,
    runs: int = 1,
    seed: int = 0,
    preset: str = "paper",
    time_limit: float | None = None,
    target: float | None = None,
    progress: Progress | None = None,
    devices: Sequence[Any] | None = None,
    workers: int | None = None,
    **options: Unpack[Options],
) -> Result:
    """Search for cheap covers. Run i has seed `seed + i`, and that seed alone fixes it.

    A run stops once it costs `target` or less. All runs share `time_limit` seconds, compilation
    apart. `progress(share_done, best)` is called a few times a second. Ctrl-C returns the runs
    begun so far, marked `interrupted`.
    """
    stops = {"preset": preset, "time_limit": time_limit, "target": target}
    job = Job(problem, seed_range(seed, runs), {**options, **stops}, devices)
    job.settings.warn_if_frozen()
    return solve_together([job], workers, progress)[0]


def solve_together(
    jobs: Sequence[Job], workers: int | None, progress: Progress | None
) -> list[Result]:
    """A result for each of some jobs that share a compiled program, devices and a time limit."""
    began, first = time.perf_counter(), jobs[0]
    count = sum(len(job.seeds) for job in jobs)
    iterations = max(job.settings.values["iterations"] for job in jobs)
    machine.check_results_fit(count, first.sizes[1], min(iterations, LONGEST_PADDING))
    batches, runs = Batches(jobs), {job: [Run(job, seed) for seed in job.seeds] for job in jobs}
    loaded = time.perf_counter()
    driver = Driver(batches, count, workers)
    ready = time.perf_counter()
    driver([run for job in jobs for run in runs[job]], first.time_limit, progress)
    begun = [[run for run in runs[job] if run.best] for job in jobs]
    if not all(begun):
        raise KeyboardInterrupt
    seconds = {
        "load": loaded - began,
        "compile": ready - loaded,
        "solve": time.perf_counter() - ready,
    }
    device = f"{len(driver.devices)} × {first.devices[0].device_kind}"
    pairs = zip(jobs, begun, strict=True)
    return [assemble(job, own, seconds, device, driver.interrupted) for job, own in pairs]
