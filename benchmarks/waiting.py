"""What a user of `auto` waits for, and gets.

    python -m benchmarks.waiting [SECTION ...]

The sections first, start, short and real read the folder JAXBAOA_REAL; see `benchmarks.real`.
"""

import argparse
import json
import math
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import jaxbaoa as jb
from benchmarks import real as problems
from benchmarks.harness import Finished, describe_machine, isolated, python, table
from jaxbaoa.covering import catalog
from jaxbaoa.io.numbered import orlib

Rows = Iterator[list[Any]]


def _solve(
    source: Any, cache: Path, seconds: float, *flags: Any, cores: int = 2
) -> tuple[dict[str, Any], Finished]:
    words = "-m", "jaxbaoa", "solve", source, "--preset", "auto", "--json", "--time-limit", seconds
    process = python(*words, *flags, cache=cache, cores=cores)
    return json.loads(process.output), process


def start(folder: Path) -> None:
    """The time beyond the limit and the reading, over that of a process that only imports JAX."""

    def rows() -> Rows:
        sources = {name: problems.path(name) for name in listed} | {"scpnrg1": "scpnrg1"}
        for name, source in sources.items():
            row: list[Any] = [name, python("-c", "import jax; jax.devices()").seconds]
            for _ in ("first", "again"):
                report, process = _solve(source, folder / name, 5)
                beyond = process.seconds - 5 - report["seconds"]["load"]
                row += [report["best_cost"], process.seconds, beyond / row[1]]
            yield row

    each = "cost", "seconds", "imports beyond the limit"
    header = [f"{when}: {what}" for when in ("empty cache", "again") for what in each]
    if listed := problems.entries():
        table("A limit of 5 s on two cores", ["problem", "import of JAX", *header], rows())


def first(folder: Path) -> None:
    """What the user knows after twice the time of a process that only imports JAX."""

    def rows() -> Rows:
        above = []
        for name, (source, known) in sources.items():
            moment, above_own = 2 * python("-c", "import jax").seconds, []
            for cores in (1, 2):
                began, words = time.time(), ("-m", "benchmarks.picture", "auto", source, 3)
                seen = json.loads(
                    python(*words, cache=folder / f"{name}{cores}", cores=cores).output
                )
                cost = min(
                    (cost for when, cost in seen if when - began <= moment), default=math.inf
                )
                above_own.append(100 * (cost / known - 1))
            above.append(above_own)
            yield [name, moment, *above_own]
        yield ["mean", "", *map(statistics.mean, zip(*above, strict=True))]

    weighted = {name: x for name, x in problems.entries().items() if x["weighted"] == "true"}
    sources = {name: (problems.path(name), int(x["best_known"])) for name, x in weighted.items()}
    for name in ("rail507", "rail516", *(f"scpnrg{k}" for k in range(1, 6))):
        sources[name] = name, catalog.entries()[name].best_known
    header = ["problem", "seconds", "% above the best known, on one core", "on two"]
    table("From an empty cache", header, rows())


def short(folder: Path) -> None:
    _shuffled_copies(folder, 3)


def real(folder: Path) -> None:
    _shuffled_copies(folder, problems.SECONDS)


def _shuffled_copies(folder: Path, seconds: float) -> None:
    """Three seeds on one core, each on its own copy. A run that has compiled is made again."""

    def solved(seed: int) -> dict[str, Any]:
        programs = set(folder.glob("programs/*"))
        report, _ = _solve(file, folder, seconds, "--seed", seed, "--format", "rows", cores=1)
        return report if programs == set(folder.glob("programs/*")) else solved(seed)

    def rows() -> Rows:
        level, above = 0, []
        for name, entry in listed.items():
            problem, reports = problems.load(name), []
            for seed in range(101, 104):
                file.write_text(orlib.write_rows(problems.shuffled(problem, seed)))
                reports.append(solved(seed))
            costs = sorted(report["best_cost"] for report in reports)
            peer, known = problems.best_peer(entry), int(entry["best_known"])
            level += statistics.median(costs) <= peer
            above.append(100 * (statistics.mean(costs) / known - 1))
            yield [name, known, peer, costs, statistics.median(x["lower_bound"] for x in reports)]
        yield [f"level on {level}", "", "", f"mean RPD {statistics.mean(above):.3f}", ""]

    file, header = folder / "shuffled.txt", ["problem", "best known", "best peer", "costs", "bound"]
    if listed := problems.entries():
        table(f"Shuffled copies, with {seconds} s on one core", header, rows())


def points(folder: Path) -> None:
    """Random points that each reach about 45 others, with a share of 90% and a limit of 2 s."""

    def rows() -> Rows:
        for demand, count in (2, 10**4), (2, 10**5), (2, 10**6), (5, 10**4), (5, 10**5):
            yield [demand, count, *isolated(_solve_points, count, demand)[0]]

    header = [
        "demand",
        "points",
        "seconds to the first answer",
        "to the end, less the wait for JAX",
    ]
    table("A limit of 2 s on two cores", header, rows())


def _solve_points(count: int, demand: int) -> tuple[float, float]:
    rng, seen = np.random.default_rng(0), []
    goal = {"weights": rng.integers(1, 500, count), "demands": demand, "share": 0.9}
    radius = math.sqrt(45 / count / math.pi)
    problem, solve = jb.Problem.from_points(rng.random((count, 2)), None, radius, **goal), jb.solve
    began = time.perf_counter()
    result = solve(problem, time_limit=2, progress=lambda *_: seen.append(time.perf_counter()))
    return seen[0] - began, time.perf_counter() - began - result.seconds["compile"]


def large(folder: Path) -> None:
    def rows() -> Rows:
        for columns in (1_100_000, 110_000, 11_000):
            process = python("-m", "benchmarks.crews", columns, 20, cache=folder / str(columns))
            yield [columns, *json.loads(process.output), process.seconds, process.megabytes]

    header = ["columns", "first cover", "its seconds", "cost", "bound", "seconds in solve"]
    title = "Generated crews, with a limit of 20 s on two cores and an empty cache"
    table(title, [*header, "whole process", "peak MB"], rows())


SECTIONS = {section.__name__: section for section in (first, start, short, real, points, large)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; all by default")
    describe_machine()
    for section in parser.parse_args().sections or SECTIONS:
        with tempfile.TemporaryDirectory() as scratch:
            SECTIONS[section](Path(scratch))
