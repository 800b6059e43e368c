"""What a user of `auto` waits for, and gets: every figure is of a whole process.

    python -m benchmarks.waiting [SECTION ...]

The sections start and real read the folder JAXBAOA_REAL; see `benchmarks.real`.
"""

import argparse
import json
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks import real as problems
from benchmarks.harness import Finished, describe_machine, python, table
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


def real(folder: Path) -> None:
    """Three seeds, each on its own shuffled copy. Programs stay cached once they are compiled."""

    def rows() -> Rows:
        file, level, above = folder / "shuffled.txt", [], []
        for name, entry in listed.items():
            problem, one, two = problems.load(name), [], []
            for seed in range(101, 104):
                file.write_text(orlib.write_rows(problems.shuffled(problem, seed)))
                flags = "--seed", seed, "--format", "rows"
                one.append(_solve(file, folder / "real", 10, *flags, cores=1))
                two.append(_solve(file, folder / "real", 5, *flags))
            costs = [sorted(report["best_cost"] for report, _ in side) for side in (one, two)]
            peer, known = problems.best_peer(entry), int(entry["best_known"])
            level.append([statistics.median(side) <= peer for side in costs])
            above.append([100 * (statistics.mean(side) / known - 1) for side in costs])
            bound = statistics.median(report["lower_bound"] for report, _ in one)
            busy = statistics.median(_busy_cores(*pair) for pair in two)
            yield [name, known, peer, costs[0], bound, costs[1], busy]
        for label, values, of_all in (("level", level, sum), ("mean RPD", above, statistics.mean)):
            on_one, on_two = map(of_all, zip(*values, strict=True))
            yield [label, "", "", on_one, "", on_two, ""]

    header = ["problem", "best known", "best peer", "10 s on one core", "its bound", "5 s on two"]
    if listed := problems.entries():
        table("Shuffled copies", [*header, "cores busy while solving"], rows())


def _busy_cores(report: dict[str, Any], process: Finished) -> float:
    """All of the process's other time is taken to keep one core busy."""
    solving = report["seconds"]["solve"]
    return (process.cpu_seconds - (process.seconds - solving)) / solving


def large(folder: Path) -> None:
    def rows() -> Rows:
        for columns in (1_100_000, 110_000, 11_000):
            process = python("-m", "benchmarks.crews", columns, 20, cache=folder / str(columns))
            yield [columns, *json.loads(process.output), process.seconds, process.megabytes]

    header = ["columns", "first cover", "its seconds", "cost", "bound", "seconds in solve"]
    title = "Generated crews, with a limit of 20 s on two cores and an empty cache"
    table(title, [*header, "whole process", "peak MB"], rows())


SECTIONS = {section.__name__: section for section in (start, real, large)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; all by default")
    describe_machine()
    for section in parser.parse_args().sections or SECTIONS:
        with tempfile.TemporaryDirectory() as scratch:
            SECTIONS[section](Path(scratch))
