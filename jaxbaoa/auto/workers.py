"""Runs the searches of `auto` on threads, while the caller's thread reports and waits for Ctrl-C."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from typing import TYPE_CHECKING, Any

from jaxbaoa import _terminal
from jaxbaoa.auto.finish import Finish
from jaxbaoa.auto.team import Team
from jaxbaoa.exact.deadline import Deadline
from jaxbaoa.runtime import host
from jaxbaoa.runtime.resources import Resources
from jaxbaoa.runtime.run import Progress, Stats, Status
from jaxbaoa.solver.search import Search

if TYPE_CHECKING:
    from jaxbaoa.auto.search.workshop import Workshop


def run_searches(search: Search, deadline: Deadline, resources: Resources, progress: Progress | None) -> Stats:
    teams, stop = [Team(search, run) for run in search.runs], threading.Event()
    began = time.perf_counter()
    waited, interrupted, device = 0.0, False, "1 × cpu"
    limit = search.request.search_seconds

    def watch(futures: Sequence[Future[Any]], waiting: bool) -> None:
        while wait(futures, 0.1, FIRST_EXCEPTION).not_done and not any(f.done() and f.exception() for f in futures):
            if progress:
                left = (deadline.end - began) if waiting else deadline.seconds_left()
                share = 1 - left / limit if deadline.is_timed else 0.0
                progress(Status(share, search.offset + min(t.cost for t in teams), search.offset + max(min(t.incumbent.bound, t.cost) for t in teams)))
        for f in futures:
            if f.done():
                f.result()

    def open_workshop() -> "Workshop":
        from jaxbaoa.auto.search.workshop import Workshop

        return Workshop(search, resources)

    threads = resources.workers or host.cores()
    if not deadline.is_timed:
        threads = min(threads, len(teams))
    finishes = {team: Finish(team) for team in teams}
    seats = deque((teams[k % len(teams)], k // len(teams)) for k in range(max(threads, len(teams))))

    def work() -> None:
        while not stop.is_set():
            try:
                team, index = seats.popleft()
            except IndexError:
                return
            own = deadline.part(1 / (1 + len(seats) // threads))._replace(node_share=1.0)
            searcher, finish = shop.searcher(team, index), finishes[team]
            while not own.has_passed() and team.begin_round():
                searcher.run_round(own)
                finish.try_if_due(False, own)
            finish.try_if_due(True, own)
            team.close()

    if not teams[0].is_settled and not deadline.has_passed():
        with ThreadPoolExecutor(threads) as pool, host.short_turns():
            try:
                opening = pool.submit(open_workshop)
                watch([opening], True)
                shop = opening.result()
                watch(shop.needed, True)
                waited = time.perf_counter() - began
                deadline = Deadline(deadline.end + waited, stop.is_set)
                watch([pool.submit(work) for _ in range(threads)], False)
                device = f"{threads} × {shop.device.device_kind}"
            except KeyboardInterrupt:
                interrupted = True
            finally:
                stop.set()
    search.runs = [run if run.has_started else search.unsearched(run.seed) for run in search.runs]
    return Stats(0.0, waited, 0.0, device, interrupted, sum(t.evaluations for t in teams))
