"""Batches of runs, advanced chunk by chunk on a thread for each core or device."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from jaxbaoa.engine.config import Config
from jaxbaoa.engine.machine import Placement
from jaxbaoa.engine.programs import CHUNK, Log, compiled
from jaxbaoa.engine.scale import Scale
from jaxbaoa.ops.instance import Instance

Progress = Callable[[float, float], None]

_CHUNK_SECONDS = 0.25  # how long Ctrl-C and the progress bar may have to wait


@dataclass
class Trace:
    """What one run leaves on the host. The lists have an entry for each chunk."""

    seed: int
    best: list[NDArray[np.float64]] = field(default_factory=list)
    mean: list[NDArray[np.float32]] = field(default_factory=list)
    diversity: list[NDArray[np.float32]] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    share: float = 0.0  # of this run that is done
    cover: NDArray[np.bool_] | None = None
    multipliers: NDArray[np.float32] | None = None


class Driver:
    """Compiles when it is made, and runs when it is called."""

    def __init__(
        self, instance: Instance, config: Config, scale: Scale, placement: Placement
    ) -> None:
        self._placement, self._scale = placement, scale
        self._iterations = int(config.params.iterations)
        devices = dict.fromkeys(placement.devices)
        self._programs = {d: compiled(instance, config, placement.batch, d) for d in devices}
        self._arguments = {d: jax.device_put((instance, config), d) for d in devices}
        self._stop = threading.Event()
        self.interrupted = False

    def __call__(
        self,
        seeds: Sequence[int],
        time_limit: float,
        target: float | None,
        progress: Progress | None,
    ) -> list[Trace]:
        """The runs that got a first population: all of them, unless Ctrl-C came."""
        traces, size = [Trace(seed) for seed in seeds], self._placement.batch
        waiting = deque(traces[k : k + size] for k in range(0, len(traces), size))
        deadline, threads = time.perf_counter() + time_limit, len(self._placement.devices)

        def work(device: Any) -> None:
            while not self._stop.is_set():
                try:
                    batch = waiting.popleft()
                except IndexError:
                    return
                # The batches that wait for this thread get equal parts of the time left.
                turns, now = 1 + len(waiting) // threads, time.perf_counter()
                self._run(batch, device, now + (deadline - now) / turns, target)

        with ThreadPoolExecutor(threads) as pool:
            try:
                workers = [pool.submit(work, device) for device in self._placement.devices]
                while wait(workers, 0.1, FIRST_EXCEPTION).not_done and not any(
                    worker.done() and worker.exception() for worker in workers
                ):
                    if progress and (bests := [t.best[-1][-1] for t in traces if t.best]):
                        progress(sum(t.share for t in traces) / len(traces), float(min(bests)))
            except KeyboardInterrupt:
                self.interrupted, workers = True, []
            finally:
                self._stop.set()
        for worker in workers:
            worker.result()
        return [trace for trace in traces if trace.cover is not None]

    def _run(self, batch: list[Trace], device: Any, deadline: float, target: float | None) -> None:
        programs = self._programs[device]
        shared = (*self._arguments[device], self._scale.at_most(target))
        seeds = np.resize(
            np.array([trace.seed for trace in batch], np.uint32), self._placement.batch
        )
        began = mark = time.perf_counter()
        state, log = programs.start(seeds, *shared)
        count, done = 0, 0
        while True:
            log, now = jax.device_get(log), time.perf_counter()
            share = max(
                done / max(self._iterations, 1), (now - began) / max(deadline - began, 1e-9)
            )
            self._note(batch, log, now - mark, share)
            if batch[0].best and (log.finished.all() or now >= deadline or self._stop.is_set()):
                break
            affordable = count / (now - mark) * min(_CHUNK_SECONDS, deadline - now)
            count, mark = max(min(math.ceil(affordable), 8 * count, CHUNK), 1), now
            done += count
            state, log = programs.advance(state, *shared, np.int32(count))
        covers = np.array(state.best_cover)
        multipliers = None if state.guide is None else np.array(state.guide.certificate)
        for k, trace in enumerate(batch):
            trace.cover, trace.share = covers[k], 1.0
            trace.multipliers = None if multipliers is None else multipliers[k]

    def _note(self, batch: list[Trace], log: Log, seconds: float, share: float) -> None:
        for k, trace in enumerate(batch):
            if length := int(log.length[k]):
                trace.best.append(self._scale.costs(np.asarray(log.best[k, :length])))
                trace.mean.append(np.array(log.mean[k, :length]))
                trace.diversity.append(np.array(log.diversity[k, :length]))
                trace.seconds.append(seconds / len(batch))
                trace.share = min(share, 1.0)
