"""Threads that do a call's work, while the caller's own thread shows progress and awaits Ctrl-C."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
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
        self._guarded(report)
        with ThreadPoolExecutor(len(tasks)) as threads:
            futures = [threads.submit(task) for task in tasks]

            def watch() -> None:
                while not self.is_stopped():
                    done, others = wait(futures, _REPORT_SECONDS, FIRST_EXCEPTION)
                    for future in done:
                        future.result()
                    if not others:
                        return
                    report()

            self._guarded(watch)
        return [future.result() for future in futures]

    def call(self, task: Callable[[], T], report: Callable[[], None] = lambda: None) -> T:
        """Work like `run`, for one task."""
        return self.run([task], report)[0]

    def _guarded(self, function: Callable[[], None]) -> None:
        try:
            if not self.is_stopped():
                function()
        except BaseException as error:
            self._stop.set()
            if not isinstance(error, KeyboardInterrupt):
                raise
            self.interrupted = True
