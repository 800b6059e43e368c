"""Runs the searches of `auto` on threads, while the caller shows progress and awaits Ctrl-C."""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from typing import Any, Protocol

from jaxbaoa import _terminal
from jaxbaoa.auto.finish import Finish
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.runtime import host
from jaxbaoa.runtime.resources import Resources
from jaxbaoa.runtime.run import Progress, Stats, Status


class Searcher(Protocol):
    def run_round(self, deadline: Deadline) -> None: ...


class Setup(Protocol):
    """What all searchers on one problem share. They can begin once `awaited` are ready."""

    device: Any
    awaited: list[Future[Any]]
    searcher_bytes: int  # about the memory that each needs

    def prepare_the_rest(self) -> None: ...

    def searcher(self, team: Any, index: int) -> Searcher: ...


class Workers:
    """The threads of one call. Within a time limit, those with no run of their own join one.

    There is a finish for each run, which knows its team. `set_up` imports JAX.
    """

    def __init__(
        self,
        finishes: Sequence[Finish],
        set_up: Callable[[], Setup],
        resources: Resources,
        progress: Progress | None,
    ) -> None:
        self._finishes, self._teams = finishes, [finish.team for finish in finishes]
        self._make_setup, self._resources, self._progress = set_up, resources, progress
        self._stop, self._stats = threading.Event(), Stats()
        self._deadline: Deadline | None = None  # until the search begins

    def run(self, deadline: Deadline) -> Stats:
        """Search until the deadline, which is put off by the wait for JAX and the first program."""
        if self._teams[0].is_settled or deadline.has_passed():
            return self._stats._replace(evaluations=0)
        threads, began = self._resources.workers or host.cores(), time.perf_counter()
        with host.short_turns(), ThreadPoolExecutor(threads) as pool:
            try:
                setup = self._set_up(pool)
                self._deadline = Deadline(
                    deadline.end + self._stats.compile_seconds, self._stop.is_set
                )
                self._work_through(pool, setup, threads, self._deadline)
            except KeyboardInterrupt:
                self._stats = self._stats._replace(interrupted=True)
            finally:
                self._stop.set()
        for team in self._teams:
            team.close()
        return self._stats._replace(
            solve_seconds=time.perf_counter() - began - self._stats.compile_seconds,
            evaluations=sum(team.evaluations for team in self._teams),
        )

    def _set_up(self, pool: ThreadPoolExecutor) -> Setup:
        """JAX is imported on another thread, since Ctrl-C would leave it half imported."""
        began = time.perf_counter()
        try:
            with _terminal.compiling():
                [setup] = self._wait_for([pool.submit(self._make_setup)])
                self._wait_for(setup.awaited)
        finally:
            self._stats = Stats(compile_seconds=time.perf_counter() - began)
        setup.prepare_the_rest()
        return setup

    def _work_through(
        self, pool: ThreadPoolExecutor, setup: Setup, threads: int, deadline: Deadline
    ) -> None:
        runs = len(self._teams)
        room = host.USABLE_SHARE * host.free_memory() // setup.searcher_bytes
        threads = max(min(threads, int(room), threads if deadline.is_timed else runs), 1)
        # A searcher for each run, and further ones while threads are left over.
        waiting = deque(divmod(k, runs) for k in range(max(threads, runs)))
        lock = threading.Lock()

        def work() -> None:
            while not deadline.has_passed():
                with lock:
                    if not waiting:
                        return
                    index, run = waiting.popleft()
                    # The runs that wait for this thread get equal parts of the time left.
                    own = deadline.within(deadline.seconds_left() / (1 + len(waiting) // threads))
                team = self._teams[run]
                searcher, finish = setup.searcher(team, index), self._finishes[run]
                while not own.has_passed() and team.begin_round():
                    searcher.run_round(own)
                    finish.try_if_due(False, own)
                finish.try_if_due(True, own)
                team.leave()

        self._stats = self._stats._replace(device=f"{threads} × {setup.device.device_kind}")
        self._wait_for([pool.submit(work) for _ in range(threads)])

    def _wait_for(self, futures: Sequence[Future[Any]]) -> list[Any]:
        """Return the tasks' results. The first error is raised at once."""
        while True:
            done, others = wait(futures, 0.1, FIRST_EXCEPTION)
            for future in done:
                future.result()
            if not others:
                return [future.result() for future in futures]
            if self._progress:
                self._progress(self._status())

    def _status(self) -> Status:
        teams, seconds = self._teams, self._teams[0].request.search_seconds
        share = sum(team.run.share_done for team in teams) / len(teams)
        if self._deadline and self._deadline.is_timed:
            share = max(share, 1 - self._deadline.seconds_left() / seconds)
        value = min(team.value for team in teams)
        return teams[0].status(share, value, min(max(t.incumbent.bound for t in teams), value))
