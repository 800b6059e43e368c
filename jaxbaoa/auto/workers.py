"""Runs the searches of `auto` on threads, once JAX and the first program are ready."""

import threading
import time
from collections import deque
from concurrent.futures import Future, wait
from typing import Any, Protocol

from jaxbaoa import _terminal
from jaxbaoa.auto.finish import Finish
from jaxbaoa.auto.opening import Opening
from jaxbaoa.auto.team import Team
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.runtime import host
from jaxbaoa.runtime.pool import Pool
from jaxbaoa.runtime.resources import Resources
from jaxbaoa.runtime.run import Run, Stats, Status

_WAITING_WORK, _WAITING_PATIENCE = 1e10, 20  # of the opening, while it has a core to itself


class Searcher(Protocol):
    def run_round(self, deadline: Deadline) -> None: ...


class Setup(Protocol):
    """What all searchers on one problem share. They can begin once `awaited` are ready."""

    device: Any
    awaited: list[Future[Any]]
    searcher_bytes: int  # about the memory that each needs

    def prepare_the_rest(self) -> None: ...

    def searcher(self, team: Team, index: int) -> Searcher: ...


class Workers:
    """The threads of one call. Within a time limit, those with no run of their own join one.

    `lead` is the team that has the work before the search, from which every run starts.
    """

    def __init__(self, first: Team, pool: Pool, resources: Resources, deadline: Deadline) -> None:
        self.lead, self._first, self._teams = first, first, list[Team]()
        self._pool, self._resources, self._deadline = pool, resources, deadline
        self._share, self._is_waiting = 0.0, False

    @property
    def best(self) -> Team:
        teams = self._teams or [self.lead]
        return min(teams, key=lambda team: (team.value, -team.incumbent.bound))

    def status(self) -> Status:
        """It never gets worse, even if presolve removes some columns of the first solution."""
        teams, deadline, seconds = self._teams, self._deadline, self.lead.request.search_seconds
        self._share = max(self._share, sum(team.run.share_done / len(teams) for team in teams))
        if deadline.is_timed and seconds and not self._is_waiting:
            self._share = max(self._share, 1 - deadline.seconds_left() / seconds)
        now, first = self.best.status(self._share), self._first.status(0)
        return now._replace(best=(max if now.maximizes else min)(now.best, first.best))

    def run(self, opening: Opening, runs: list[Run]) -> Stats:
        """Search until the deadline, which is put off by the wait for JAX and the first program."""
        threads, began = self._resources.workers or host.cores(), time.perf_counter()
        self._is_waiting = True
        setup = self._set_up(opening, has_a_core_to_spare=min(threads, host.cores()) > 1)
        stats = Stats(compile_seconds=time.perf_counter() - began, evaluations=0)
        self._deadline = self._deadline._replace(end=self._deadline.end + stats.compile_seconds)
        self._is_waiting = False
        if not setup:
            return stats
        setup.prepare_the_rest()
        room = host.USABLE_SHARE * host.free_memory() // setup.searcher_bytes
        threads = max(min(threads, int(room), threads if self._deadline.is_timed else len(runs)), 1)
        self._teams = [self.lead.for_run(run) for run in runs]
        self._work_through(setup, threads, self._deadline)
        return stats._replace(
            solve_seconds=time.perf_counter() - began - stats.compile_seconds,
            device=f"{threads} × {setup.device.device_kind}",
            evaluations=sum(team.evaluations for team in self._teams),
        )

    def _set_up(self, opening: Opening, has_a_core_to_spare: bool) -> Setup | None:
        """Import JAX and wait for the first program, unless the search becomes needless.

        The opening goes on meanwhile, except where the clock must not decide what a run gets.
        """
        lead, resources, has_ended = self.lead, self._resources, threading.Event()
        needed = Deadline().unless(lambda: self._pool.is_stopped() or not lead.needs_search)

        def wait_for_programs() -> Setup | None:
            try:
                from jaxbaoa.auto.search.cover_searcher import CoverSetup
                from jaxbaoa.auto.search.goal_searcher import GoalSetup

                if needed.has_passed():
                    return None
                kind = CoverSetup if lead.problem.is_plain else GoalSetup
                setup = kind(lead.request, lead.problem, resources)
                while wait(setup.awaited, 0.02).not_done:
                    if needed.has_passed():
                        return None
                for future in setup.awaited:
                    future.result()
                return setup
            finally:
                has_ended.set()

        def open_on() -> None:
            if has_a_core_to_spare and self._deadline.is_timed and not resources.compiles_first:
                opening.run(_WAITING_WORK, _WAITING_PATIENCE, needed.unless(has_ended.is_set))

        with _terminal.compiling():
            return self._pool.run([wait_for_programs, open_on])[0]

    def _work_through(self, setup: Setup, threads: int, deadline: Deadline) -> None:
        finishes, lock = [Finish(team) for team in self._teams], threading.Lock()
        # A searcher for each run, and further ones while threads are left over.
        waiting = deque(divmod(k, len(finishes)) for k in range(max(threads, len(finishes))))

        def work() -> None:
            while not deadline.has_passed():
                with lock:
                    if not waiting:
                        return
                    index, run = waiting.popleft()
                    # The runs that wait for this thread get equal parts of the time left.
                    own = deadline.within(deadline.seconds_left() / (1 + len(waiting) // threads))
                team, finish = self._teams[run], finishes[run]
                searcher = setup.searcher(team, index)
                while not own.has_passed() and team.begin_round():
                    searcher.run_round(own)
                    finish.try_if_due(False, own)
                finish.try_if_due(True, own)
                team.leave()

        self._pool.run([work] * threads)
