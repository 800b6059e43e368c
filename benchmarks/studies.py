"""The figures of docs/studies.md: python -m benchmarks.studies [clock] [replay] [chance]"""

import itertools
import os
import re
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jax
import numpy as np
import pandas as pd

import jaxbaoa as jb
from benchmarks import harness, own
from jaxbaoa.study import replay
from jaxbaoa.study.report import verdict
from jaxbaoa.study.report.contest import Contest

_TIED_COSTS = {
    "mostly one cost": lambda rng, runs: rng.binomial(2, 0.15, runs),
    "Poisson(2)": lambda rng, runs: rng.poisson(2, runs),
}


def clock() -> Iterator[list[Any]]:
    """A method that needs its schedule: with a time limit, and with as many iterations alone."""
    problem = jb.load("scp44")
    options = {"move": "gwo", "transfer": "TS1", "rule": "STD", "prune": "cost", "population": 40}
    for seed in range(5):
        timed = jb.solve(problem, seed=seed, time_limit=1, iterations=10**6, **options)
        done = int(timed.iterations[0])
        plain = jb.solve(problem, seed=seed, iterations=done, **options)
        yield [seed, done, timed.best_cost, plain.best_cost]


def _on_host(key: Any, swarm: jb.Swarm, params: jb.Params) -> Any:
    x = swarm.uniform(key)
    return jax.pure_callback(np.square, x, x, vmap_method="sequential")


_OWN = {
    "a method": {"preset": own.PBIL},
    "a move": {"move": own.own_move},
    "a callback": {"move": _on_host},
}


def _seconds_replaying(folder: str, name: str, cache: str) -> float:
    """Sweep in this process, and return the seconds that went to replays."""
    os.environ["JAXBAOA_CACHE"], spent, differs = cache, [], replay.differs

    def timed(*arguments: Any) -> bool:
        began, found = time.perf_counter(), differs(*arguments)
        spent.append(time.perf_counter() - began)
        return found

    replay.differs = timed
    runs = jb.sweep(["scp41", "scp42", "scp51", "scpa1"], folder, runs=2, **_OWN[name])
    assert len(runs) == 8
    return sum(spent)


def replays() -> Iterator[list[Any]]:
    """Resume a finished sweep in a new process: with its programs on disk, and without."""
    for name in _OWN:
        with tempfile.TemporaryDirectory() as folder:
            caches = (str(Path(folder, cache)) for cache in ("used", "used", "empty"))
            found = [harness.isolated(_seconds_replaying, folder, name, x)[0] for x in caches]
        yield [name, *found[1:]]


def false_wins(trials: int = 2000) -> Iterator[list[Any]]:
    """How often the verdict or the table of wins tells copies of one method apart."""
    for costs, (methods, instances) in itertools.product(_TIED_COSTS, [(2, 1), (2, 5), (3, 5)]):
        shares = []
        for runs in (3, 5, 31):
            rng = np.random.default_rng(runs)
            cells = itertools.product(range(instances), "abc"[:methods], range(runs))
            table = pd.DataFrame(cells, columns=["instance", "method", "seed"])
            drawn = (table.assign(rpd=_TIED_COSTS[costs](rng, len(table))) for _ in range(trials))
            shares.append(100 * float(np.mean([_claims_a_win(Contest(x)) for x in drawn])))
        yield [costs, methods, instances, *shares]


def _claims_a_win(contest: Contest) -> bool:
    in_verdict = re.search(
        "unlikely to be chance|more than chance", " ".join(verdict.findings(contest))
    )
    return bool(in_verdict) or bool((contest.by_instance()["outcome"] != "tie").any())


_TABLES = {
    "clock": ("Costs on scp44", ["seed", "iterations", "in 1 s", "without a limit"], clock),
    "replay": ("Seconds of replaying", ["code", "programs on disk", "empty cache"], replays),
    "chance": (
        "False wins (%)",
        ["costs", "methods", "instances", "3 runs", "5", "31"],
        false_wins,
    ),
}

if __name__ == "__main__":
    harness.describe_machine()
    for title, header, rows in (_TABLES[name] for name in sys.argv[1:] or _TABLES):
        harness.table(title, header, rows())
