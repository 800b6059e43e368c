"""Threads that do a call's work, while the caller's own thread shows progress and awaits Ctrl-C."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from typing import TypeVar

T = TypeVar("T")

_REPORT_SECONDS = 0.1


class Pool:
    """Tasks ask `is_stopped` often, and then end soon with the best that they have.

    Ctrl-C stops the pool, and so does an error in a task or in a report. No task is ever cut short
    by an exception, so a second Ctrl-C is needed to lose a result.
    """

    def __init__(self) -> None:
        self._stop = threading.Event()
        self.interrupted = False  # by Ctrl-C

    def is_stopped(self) -> bool:
        return self._stop.is_set()

    def run(
        self, tasks: Sequence[Callable[[], T]], report: Callable[[], None] = lambda: None
    ) -> list[T]:
        """Return the tasks' results. Each gets a thread, and may run further tasks in this pool.

        Until they have ended, `report` is called on this thread, at first and then regularly.
        """
        self._until_ctrl_c(report)
        with ThreadPoolExecutor(len(tasks)) as threads:
            try:
                futures = [threads.submit(task) for task in tasks]
                self._until_ctrl_c(lambda: self._watch(futures, report))
            except BaseException:
                self._stop.set()
                raise
        return [future.result() for future in futures]

    def call(self, task: Callable[[], T], report: Callable[[], None] = lambda: None) -> T:
        """Work like `run`, for one task."""
        return self.run([task], report)[0]

    def _watch(self, futures: list[Future[T]], report: Callable[[], None]) -> None:
        while not self.is_stopped():
            done, others = wait(futures, _REPORT_SECONDS, FIRST_EXCEPTION)
            for future in done:
                future.result()
            if not others:
                return
            report()

    def _until_ctrl_c(self, function: Callable[[], None]) -> None:
        try:
            if not self.is_stopped():
                function()
        except KeyboardInterrupt:
            self.interrupted = True
            self._stop.set()
