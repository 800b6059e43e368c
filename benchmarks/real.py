"""The sections of `benchmarks.quality` on real problems.

JAXBAOA_REAL names a folder of NAME.txt.gz files, with a catalog.csv that has the columns name,
weighted and best_known, and the costs that peers reached.
"""

import csv
import os
import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import jaxbaoa as jb
from benchmarks.harness import isolated, table
from benchmarks.peers import pycft
from jaxbaoa.presets import PRESETS

SECONDS = 10
_PEERS = ("pycft", "highs", "nusc", "root", "fontan")
Rows = Iterator[list[Any]]


def entries() -> dict[str, dict[str, str]]:
    if not (folder := os.environ.get("JAXBAOA_REAL")):
        print("\nSkipped: set JAXBAOA_REAL to the folder of real problems")
        return {}
    lines = (Path(folder) / "catalog.csv").read_text().splitlines()
    return {entry["name"]: entry for entry in csv.DictReader(lines)}


def path(name: str) -> Path:
    return Path(os.environ["JAXBAOA_REAL"]) / f"{name}.txt.gz"


def load(name: str) -> jb.Problem:
    return jb.load(path(name))


def solve_each(names: list[str], options: dict[str, Any]) -> list[dict[str, Any]]:
    jb.configure("hybrid")  # imports JAX, which no problem's time should include
    reports = []
    for problem in map(load, names):
        began = time.perf_counter()
        report = jb.solve(problem, time_limit=SECONDS, **options).to_dict()
        reports.append(
            report | {"wall": time.perf_counter() - began - report["seconds"]["compile"]}
        )
    return reports


def best_peer(entry: dict[str, str]) -> int:
    return min(int(entry[solver]) for solver in _PEERS if entry[solver])


def shuffled(problem: jb.Problem, seed: int) -> jb.Problem:
    rows, columns = map(np.random.default_rng(seed).permutation, problem.shape)
    return jb.Problem(problem.matrix[rows][:, columns], problem.costs[columns])


def pycft_costs(names: list[str]) -> dict[str, float]:
    return {name: pycft(load(name), time_limit=SECONDS).cost for name in names}


def rival() -> None:
    if weighted := [name for name, entry in entries().items() if entry["weighted"] == "true"]:
        rows = isolated(pycft_costs, weighted, cores=1)[0].items()
        table(f"pycft with {SECONDS} s on one core", ["problem", "cost"], rows)


def parts() -> None:
    variants = {
        "the hybrid": {"preset": "hybrid"},
        "dives alone": {"preset": "lagrangian"},
    }
    names = ["sasd9imp2", "cvrp-X-n573-k30", "frb45-21", "pace-ds-h087"]
    rows = (
        [label, *(r["best_cost"] for r in isolated(solve_each, names, options, cores=1)[0])]
        for label, options in variants.items()
    )
    if entries():
        table(f"Costs after {SECONDS} s on one core", ["variant", *names], rows)


def heuristics() -> None:
    def rows() -> Rows:
        known = [int(listed[name]["best_known"]) for name in names]
        for preset in ("adaptive", "ga"):
            reports, _ = isolated(solve_each, names, {"preset": preset, "runs": 2})
            costs = (statistics.mean(run["cost"] for run in report["runs"]) for report in reports)
            rpd = [100 * (cost / best - 1) for cost, best in zip(costs, known, strict=True)]
            yield [preset, *rpd, statistics.mean(rpd)]

    if listed := entries():
        names = [name for name, entry in listed.items() if entry["weighted"] == "true"]
        table(f"Mean RPD of two runs of {SECONDS} s, on two cores", ["", *names, "mean"], rows())


def limits() -> None:
    def rows() -> Rows:
        for preset in PRESETS:
            reports, memory = isolated(solve_each, list(listed), {"preset": preset}, cores=1)
            slowest = max(reports, key=lambda report: report["wall"])
            yield [preset, slowest["instance"], slowest["wall"], memory]

    if listed := entries():
        table(f"A limit of {SECONDS} s", ["preset", "slowest", "its seconds", "peak MB"], rows())
