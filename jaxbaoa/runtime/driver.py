"""Runs jobs: batch by batch and chunk by chunk, on a thread for each core or device."""

import functools
import logging
import math
import threading
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from jaxbaoa import _jax_internals
from jaxbaoa.engine.config import Plan
from jaxbaoa.runtime import compiler, contexts, machine, programs
from jaxbaoa.runtime.clock import Clock
from jaxbaoa.runtime.compiler import Program
from jaxbaoa.runtime.jobs import Batches, Job, batches_of
from jaxbaoa.runtime.pool import Pool
from jaxbaoa.runtime.resources import Resources
from jaxbaoa.runtime.run import Progress, Run, Stats

_CHUNK_SECONDS = 0.25  # how long Ctrl-C and the progress bar may have to wait

notices = logging.getLogger(__name__)


def run_jobs(
    jobs: Sequence[Job],
    seconds: float,
    pool: Pool,
    resources: Resources,
    progress: Progress | None,
) -> Stats:
    """Lay out, compile and run jobs that have one plan. `seconds` limits only the running."""
    plan, asked = jobs[0].config.plan, time.perf_counter()
    devices = machine.devices_for(plan.algorithm, resources.devices, jobs[0].problem.prefers_cpu)
    backend, devices = jobs[0].choose(jobs, devices)
    began = time.perf_counter()
    groups = batches_of(jobs, backend)
    loaded, solving = time.perf_counter(), 0.0
    for batches in groups:
        driver, spent = _run(batches, devices, resources.workers, seconds - solving, pool, progress)
        solving += spent
        if pool.interrupted:
            break
    return Stats(
        load_seconds=loaded - began,
        compile_seconds=time.perf_counter() - loaded - solving + began - asked,  # and any trial
        solve_seconds=solving,
        device=f"{len(driver.devices)} × {devices[0].device_kind}",
    )


def _run(
    batches: Batches,
    devices: list[Any],
    workers: int | None,
    seconds: float,
    pool: Pool,
    progress: Progress | None,
) -> tuple["Driver", float]:
    """Compile and run. Returns the driver that has done so, and the seconds of its running."""
    while True:
        driver = Driver(batches, devices, workers, pool)
        compiled = time.perf_counter()
        try:
            driver.run(seconds, progress)
        except compiler.BadEntry:  # it has been dropped, so the next driver compiles
            pool.has_failed = False
            for run in batches.job_of:
                run.restart()
        else:
            return driver, time.perf_counter() - compiled


def next_count(last: int, rate: float, seconds_left: float, plan: Plan, tried: int = 0) -> int:
    """Choose as many iterations for the next chunk as take `_CHUNK_SECONDS` at this rate.

    The rate of a short chunk may mislead. So chunks grow by steps, unless an earlier batch has
    `tried` longer ones.
    """
    stride, affordable = (
        programs.stride_of(plan),
        math.ceil(rate * min(_CHUNK_SECONDS, seconds_left)),
    )
    count = min(affordable, max(16 * max(last, stride), tried), programs.LONGEST_CHUNK)
    return max(count // stride, 1) * stride


@dataclass
class _Handover:
    """What one batch leaves to the next on its thread. It matters for very short runs."""

    given: Sequence[Any] = ()  # its inputs
    placed: list[Any] = field(default_factory=list)  # and the same, as its calls got them
    count: int = 0  # the iterations that its last chunk was allowed

    def place(self, program: Program, given: list[Any]) -> list[Any]:
        """Return a batch's inputs. Those that the last batch had too stay on the device."""
        known = {id(old): there for old, there in zip(self.given, self.placed, strict=True)}
        again = {k for k, x in enumerate(given) if id(x) in known}
        self.given = given
        self.placed = program.placed([known.get(id(x), x) for x in given], again)
        return self.placed


class Driver:
    """Making one chooses the threads and the batch size, and compiles the program."""

    def __init__(
        self, batches: Batches, devices: list[Any], workers: int | None, pool: Pool
    ) -> None:
        def bytes_for(size: int) -> int:
            return compiler.compiled(batches.signature(size), devices[0]).bytes

        self._batches, self._runs, self._pool = batches, list(batches.job_of), pool
        self.devices, self._size = machine.place(
            len(self._runs), batches.columns, batches.plan, devices, workers, bytes_for
        )
        for device in dict.fromkeys(self.devices):
            compiler.compiled(batches.signature(self._size), device)

    def run(self, seconds: float, progress: Progress | None) -> None:
        """Afterwards every run has a cover, unless Ctrl-C came before it started."""
        waiting, threads = deque(self._runs), len(self.devices)
        end, lock = time.perf_counter() + seconds, threading.Lock()

        @contexts.carried
        def work(device: Any) -> None:
            handover = _Handover()
            while not self._pool.is_stopped():
                with lock:
                    size = self._size
                    batch = [waiting.popleft() for _ in range(min(size, len(waiting)))]
                if not batch:
                    return
                program = compiler.compiled(self._batches.signature(size), device)
                try:
                    with machine.reserved(device, program.bytes):
                        # The batches that wait for this thread get equal parts of the time left.
                        parts, now = 1 + -(-len(waiting) // size) // threads, time.perf_counter()
                        self._run_batch(program, batch, size, now + (end - now) / parts, handover)
                except Exception as error:
                    self._halve(size, batch, error)
                    waiting.extendleft(reversed(batch))

        tasks = [functools.partial(work, device) for device in self.devices]
        self._pool.run(tasks, lambda: self._report(progress))

    def _report(self, progress: Progress | None) -> None:
        jobs = self._batches.job_of.items() if progress else ()
        costs = [run.best_cost + job.offset for run, job in jobs if run.has_started]
        if progress and costs:
            share = sum(run.share_done for run in self._runs) / len(self._runs)
            progress(self._batches.job_of[self._runs[0]].status(share, min(costs)))

    def _halve(self, size: int, batch: Sequence[Run], error: Exception) -> None:
        """Recover from running out of memory: the batch will start again, in smaller batches.

        The batch did fit when it was planned, but another process may have taken memory since.
        """
        if not _jax_internals.is_out_of_memory(error):
            raise error
        if size == 1:
            raise MemoryError(f"the device has no room for one run: {error}") from None
        notices.warning("the device ran out of memory with %d runs at once; halving them", size)
        self._size = min(self._size, -(-size // 2))
        for run in batch:
            run.restart()

    def _run_batch(
        self, program: Program, batch: Sequence[Run], size: int, end: float, handover: _Handover
    ) -> None:
        """Call the program until all runs have finished, or the clock reads `end`.

        A short run is quicker if each call passes the inputs. A long one places them, since
        passing each gives up the interpreter lock, which a busy thread is slow to give back.
        """
        job_of = self._batches.job_of
        inputs = handover.place(program, self._batches.inputs(batch, size))
        iterations = max(1, *(int(job_of[run].config.params.iterations) for run in batch))
        began = chunk_began = time.perf_counter()
        states, log = program.start(inputs)
        clock = Clock(end - began, iterations, job_of[batch[0]].horizons)
        count, done, horizons = 0, 0, None
        while True:
            now = time.perf_counter()
            ended = bool(log.finished.all()) or now >= end or self._pool.is_stopped()
            share = max(float(ended), done / iterations, (now - began) / max(end - began, 1e-9))
            self._batches.record(batch, log, now - chunk_began)
            for run in batch:
                run.share_done = min(share, 1.0)
                if horizons is not None:
                    run.horizons[done - count + 1] = horizons
            rate = max(count, 1) / (now - chunk_began)
            # Most of the shortest next chunk would be past the end.
            late = rate * (end - now) < 0.5 * programs.stride_of(self._batches.plan)
            if ended or late or self._pool.is_stopped():
                return
            clock.read(now - began, done, rate)
            allowed, plan = min(end - now, clock.chunk_seconds), self._batches.plan
            count = handover.count = next_count(count, rate, allowed, plan, handover.count)
            horizons, done, chunk_began = clock.horizons(count), done + count, now
            if now - began > _CHUNK_SECONDS:
                inputs = program.placed(inputs, range(len(inputs)))
            states, log = program.advance(states, inputs, count, horizons)
