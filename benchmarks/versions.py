"""This checkout beside another one, such as the last release, on one core and in turns.

python -m benchmarks.versions OTHER_CHECKOUT [CASE ...]

Every figure is the other's over ours, so above 1 this checkout is quicker or smaller.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.harness import describe_machine, table
from benchmarks.speed import INSTANCES

CASES = {
    "paper": "",
    "adaptive": "preset='adaptive'",
    "ga": "preset='ga'",
    "STD": "rule='STD'",
    "own": "move=own_move",
}
_TURNS = 7

# It uses only what every release has. For each line that it reads, it solves once.
_WORKER = """
import json, os, resource, sys, time
os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:1])
import jaxbaoa as jb
def own_move(key, swarm, params):
    return jb.moves.aoa(key, swarm, params)
problem = jb.load({name!r})
import jax
print(json.dumps(str(jax.devices())), flush=True)
for _ in sys.stdin:
    began = time.perf_counter()
    result = jb.solve(problem, iterations={iterations}, runs={runs}, {options})
    call, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    found = dict(solve=result.seconds["solve"], call=call, peak=peak)
    print(json.dumps(found | dict(covers=result.covers.nonzero()[1].tolist())), flush=True)
"""


def compare(other: Path, script: str) -> list[Any]:
    """The ratios of the search, of the whole call, of a first call, and of the peak memory."""

    def ask(worker: Any) -> dict[str, Any]:
        print(file=worker.stdin, flush=True)
        return json.loads(worker.stdout.readline())

    with tempfile.TemporaryDirectory() as cache:
        pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        pipes["env"] = os.environ | {"JAXBAOA_CACHE": cache}
        with (
            subprocess.Popen([sys.executable, "-c", script], cwd=other, **pipes) as theirs,
            subprocess.Popen(
                [sys.executable, "-c", script], cwd=Path(__file__).parents[1], **pipes
            ) as ours,
        ):
            theirs.stdout.readline(), ours.stdout.readline()  # both have started
            first, *later = ([ask(theirs), ask(ours)] for _ in range(1 + _TURNS))

    def ratio(turns: list[Any], figure: str) -> float:
        return statistics.median(a[figure] / b[figure] for a, b in turns)

    figures = ratio(later, "solve"), ratio(later, "call"), ratio([first], "call")
    return [*figures, ratio(later[-1:], "peak"), first[0]["covers"] == first[1]["covers"]]


def rows(given: argparse.Namespace, case: str) -> Iterator[list[Any]]:
    found = []
    for name in given.instances:
        script = _WORKER.format(name=name, options=CASES[case], **vars(given))
        found.append(compare(given.other, script))
        yield [name, *found[-1]]
    *ratios, same = zip(*found, strict=True)
    yield ["geometric mean", *map(statistics.geometric_mean, ratios), all(same)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)}; all by default")
    parser.add_argument("--instances", nargs="+", default=INSTANCES)
    parser.add_argument("--iterations", type=int, default=200)
    parser.add_argument("--runs", type=int, default=4)
    arguments = parser.parse_args()
    describe_machine()
    header = ["instance", "search", "whole call", "first call", "peak memory", "same covers"]
    for one in arguments.cases or CASES:
        table(f"{one}: the other checkout over this one", header, rows(arguments, one))
