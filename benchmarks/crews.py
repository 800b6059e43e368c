"""Solves a generated problem that is shaped like OR-Library's rail4284, and prints the figures.

python -m benchmarks.crews COLUMNS SECONDS
"""

import json
import sys
import time

import numpy as np
from scipy import sparse

import jaxbaoa as jb

ROWS = 4300


def crews(columns: int) -> jb.Problem:
    """A column costs 1 or 2, and has 4 to 12 rows, in steps of 1 to 59 from a random one."""
    rng = np.random.default_rng(0)
    sizes = rng.integers(4, 13, columns)
    starts = np.r_[0, sizes.cumsum()].astype(np.int32)
    walk = rng.integers(1, 60, starts[-1], dtype=np.int32).cumsum(dtype=np.int32)
    walk += np.repeat(rng.integers(ROWS, size=columns, dtype=np.int32) - walk[starts[:-1]], sizes)
    matrix = sparse.csc_array((np.ones(len(walk), bool), walk % ROWS, starts), (ROWS, columns))
    return jb.Problem(matrix, rng.integers(1, 3, columns))


if __name__ == "__main__":
    problem, seen, began = crews(int(sys.argv[1])), [], time.perf_counter()
    result = jb.solve(
        problem,
        preset="auto",
        time_limit=float(sys.argv[2]),
        progress=lambda _, cost: seen.append((cost, time.perf_counter() - began)),
    )
    print(json.dumps([*seen[0], result.best_cost, result.lower_bound, time.perf_counter() - began]))
