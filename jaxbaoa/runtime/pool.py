"""Threads that do a call's work, while the caller's own thread shows progress and awaits Ctrl-C."""

import signal
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from typing import Self, TypeVar

T = TypeVar("T")

_REPORT_SECONDS = 0.1


class Pool:
    """Tasks ask `is_stopped` often, and then end soon with the best that they have.

    Ctrl-C stops the pool, and so does an error in a task or in a report. No task is ever cut short
    by an exception. Nor is the caller: from the first task to the end of the pool's `with` block,
    a first Ctrl-C only sets `interrupted`. So a second one is needed to lose a result.
    """

    def __init__(self) -> None:
        self.interrupted = False  # by Ctrl-C
        self.has_failed = False
        self._signals: list[int] = []  # whose handler is ours

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for number in self._signals:
            signal.signal(number, signal.default_int_handler)

    def is_stopped(self) -> bool:
        return self.interrupted or self.has_failed

    def run(
        self, tasks: Sequence[Callable[[], T]], report: Callable[[], None] = lambda: None
    ) -> list[T]:
        """Return the tasks' results. Each gets a thread, and may run further tasks in this pool.

        Until they have ended, `report` is called on this thread, at first and then regularly.
        """
        self._take_signals()
        self.unless_stopped(report)
        with ThreadPoolExecutor(len(tasks)) as threads:
            try:
                futures = [threads.submit(task) for task in tasks]
                self.unless_stopped(lambda: self._watch(futures, report))
            except BaseException:
                self.has_failed = True
                raise
        return [future.result() for future in futures]

    def call(self, task: Callable[[], T], report: Callable[[], None] = lambda: None) -> T:
        """Work like `run`, for one task."""
        return self.run([task], report)[0]

    def unless_stopped(self, function: Callable[[], None]) -> None:
        """Call `function` on this thread. A `KeyboardInterrupt` from it counts as Ctrl-C."""
        try:
            if not self.is_stopped():
                function()
        except KeyboardInterrupt:
            self._interrupt()

    def _take_signals(self) -> None:
        """Handle the signals that would raise `KeyboardInterrupt`. A user's own handler stays."""
        if threading.current_thread() is threading.main_thread():
            for number in signal.SIGINT, signal.SIGTERM:
                if signal.getsignal(number) is signal.default_int_handler:
                    self._signals.append(number)
                    signal.signal(number, self._interrupt)

    def _interrupt(self, *_: object) -> None:
        if self.interrupted:
            raise KeyboardInterrupt
        self.interrupted = True

    def _watch(self, futures: list[Future[T]], report: Callable[[], None]) -> None:
        while not self.is_stopped():
            done, others = wait(futures, _REPORT_SECONDS, FIRST_EXCEPTION)
            for future in done:
                future.result()
            if not others:
                return
            report()
