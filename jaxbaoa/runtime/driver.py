"""Batches of runs, advanced chunk by chunk on a thread for each core or device."""

import logging
import math
import operator
import threading
import time
from collections import deque
from collections.abc import Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any

import jax

from jaxbaoa.problem.exact import Budget
from jaxbaoa.runtime import compiler, machine, programs
from jaxbaoa.runtime.batches import Batches
from jaxbaoa.runtime.compiler import Program
from jaxbaoa.runtime.request import Progress
from jaxbaoa.runtime.run import Run

_CHUNK_SECONDS = 0.25  # how long Ctrl-C and the progress bar may have to wait

notices = logging.getLogger(__name__)


class Driver:
    """Compiles when it is made, and runs when it is called."""

    def __init__(self, batches: Batches, runs: int, workers: int | None) -> None:
        def bytes_for(batch: int) -> int:
            return compiler.compiled(batches.shape(batch), job.devices[0]).bytes

        job, self._batches = batches.first, batches
        where = job.sizes[1], job.config.plan, job.devices, workers
        self.devices, self._size = machine.place(runs, *where, bytes_for)
        for device in dict.fromkeys(self.devices):
            compiler.compiled(batches.shape(self._size), device)
        self._stop = threading.Event()
        self.interrupted = False

    def __call__(self, runs: Sequence[Run], time_limit: float, progress: Progress | None) -> None:
        """Afterwards every run has a cover, unless Ctrl-C came before it began."""
        waiting, threads = deque(runs), len(self.devices)
        deadline, taking = time.perf_counter() + time_limit, threading.Lock()

        def work(device: Any) -> None:
            while not self._stop.is_set():
                with taking:
                    size = self._size
                    batch = [waiting.popleft() for _ in range(min(size, len(waiting)))]
                if not batch:
                    return
                program = compiler.compiled(self._batches.shape(size), device)
                try:
                    with machine.reserved(device, program.bytes):
                        # The batches that wait for this thread get equal parts of the time left.
                        turns, now = 1 + -(-len(waiting) // size) // threads, time.perf_counter()
                        self._run(program, batch, size, device, now + (deadline - now) / turns)
                except jax.errors.JaxRuntimeError as error:
                    self._halve(size, batch, error)
                    waiting.extendleft(reversed(batch))

        with ThreadPoolExecutor(threads) as pool:
            try:
                workers = [pool.submit(work, device) for device in self.devices]
                while wait(workers, 0.1, FIRST_EXCEPTION).not_done and not any(
                    worker.done() and worker.exception() for worker in workers
                ):
                    bests = [run.best[-1][-1] + run.request.spent for run in runs if run.best]
                    if progress and bests:
                        progress(sum(run.share for run in runs) / len(runs), float(min(bests)))
            except KeyboardInterrupt:
                self.interrupted, workers = True, []
            finally:
                self._stop.set()
        for worker in workers:
            worker.result()

    def _halve(self, size: int, batch: Sequence[Run], error: Exception) -> None:
        """Another process may have taken the memory. The batch starts again in smaller ones."""
        if not machine.ran_out(error):
            raise error
        if size == 1:
            raise MemoryError(f"the device has no room for one run: {error}") from None
        notices.warning("the device ran out of memory with %d runs at once; halving them", size)
        self._size = min(self._size, -(-size // 2))
        for run in batch:
            run.forget()

    def _run(
        self, program: Program, batch: Sequence[Run], size: int, device: Any, deadline: float
    ) -> None:
        inputs = jax.device_put(self._batches.inputs(batch, size), device)
        iterations = max(1, *(run.request.settings.values["iterations"] for run in batch))
        began = mark = time.perf_counter()
        states, log = program.start(inputs)
        count, done = 0, 0
        while True:
            now = time.perf_counter()
            over = log.finished.all() or now >= deadline or self._stop.is_set()
            share = max(float(over), done / iterations, (now - began) / max(deadline - began, 1e-9))
            for k, run in enumerate(batch):
                own = jax.tree.map(operator.itemgetter(k), log) if size > 1 else log
                run.note(own, (now - mark) / len(batch), share)
            rate = max(count, 1) / (now - mark)
            for run in (run for run in batch if run.request.is_exact and not run.is_proved):
                run.try_to_finish(bool(over), Budget(deadline, self._stop.is_set))
                now = time.perf_counter()
            late = rate * (deadline - now) < 0.5  # the next iteration would mostly be overtime
            if over or late or self._stop.is_set() or all(run.is_proved for run in batch):
                return
            affordable = rate * min(_CHUNK_SECONDS, deadline - now)
            count = max(min(math.ceil(affordable), 16 * max(count, 1), programs.CHUNK), 1)
            done, mark = done + count, now
            states, log = program.advance(states, inputs, count)
