"""Budgets, shares and demands, against the peers' results on record.

    python -m benchmarks.goals [NAME ...]

JAXBAOA_COVERING names a folder of NAME.npz files. Each has a matrix by columns (indptr, indices
and shape), with costs, weights, demands, budget and share. The folder's catalog.csv has the columns
name, best_known, highs, cpsat and greedy. A name that starts with max- has a budget, and one that
starts with part- a share.
"""

import argparse
import csv
import os
import statistics
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

import jaxbaoa as jb
from benchmarks.harness import describe_machine, isolated, table

SECONDS = 10
_PEERS = ("highs", "cpsat", "greedy")


def load(path: Path) -> jb.Problem:
    """With its rows and columns shuffled."""
    arrays, kind = np.load(path), path.name.split("-")[0]
    entries = np.ones(len(arrays["indices"]), bool), arrays["indices"], arrays["indptr"]
    matrix = sparse.csc_array(entries, tuple(arrays["shape"]))
    rows, columns = map(np.random.default_rng(0).permutation, matrix.shape)
    goal = {name: arrays[name][rows] for name in ("demands", "weights")}
    if limit := {"max": "budget", "part": "share"}.get(kind):
        goal[limit] = float(arrays[limit])
    return jb.Problem(matrix[rows][:, columns], arrays["costs"][columns], **goal)


def solve(path: Path) -> tuple[float, Any, float]:
    """The covered weight or the cost, its bound, and the seconds of the whole call."""
    problem, began = load(path), time.perf_counter()
    result = jb.solve(problem, preset="auto", time_limit=SECONDS)
    seconds = time.perf_counter() - began
    if problem.budget is None:
        return result.best_cost, "proved" if result.optimal else result.lower_bound, seconds
    return result.covered_weight, "proved" if result.optimal else result.upper_bound, seconds


def rows(folder: Path, names: list[str]) -> Iterator[list[Any]]:
    behind, level = [], 0
    for entry in csv.DictReader((folder / "catalog.csv").read_text().splitlines()):
        name, known = entry["name"], int(entry["best_known"])
        if name in names or not names:
            (value, bound, seconds), _ = isolated(solve, folder / f"{name}.npz", cores=1)
            sign = -1 if name.startswith("max-") else 1
            level += all(sign * value <= sign * int(entry[x]) for x in _PEERS if entry[x])
            behind.append(100 * sign * (value - known) / known)
            yield [name, known, *map(entry.get, _PEERS), value, bound, behind[-1], seconds]
    yield [f"level with every peer on {level}", *[""] * 6, statistics.mean(behind), ""]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="all by default")
    chosen = parser.parse_args().names
    if not (covering := os.environ.get("JAXBAOA_COVERING")):
        sys.exit("Set JAXBAOA_COVERING to the folder of problems")
    describe_machine()
    header = ["problem", "best known", *_PEERS, "auto", "its bound", "% behind", "whole call, s"]
    table(f"A limit of {SECONDS} s on one core", header, rows(Path(covering), chosen))
