"""The rival: preset `paper` (V3-ELIT) as sparse scalar code, compiled by Numba.

It draws only on the best cover's columns, keeps gains up to date as rows get covered, and
looks only at the columns that greedy repair can ever pick.
"""

import time
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

import jaxbaoa as jb
from jaxbaoa.covering.layout import lay_out
from jaxbaoa.covering.scale import Scale

POPULATION = 200
Indices = NDArray[np.uint32]
Costs = NDArray[np.float64]


class Lists(NamedTuple):
    starts: Indices
    items: Indices


@numba.njit(fastmath=True)
def _survives(progress: float, step: float) -> bool:
    """Move, V3 and ELIT for one column of the best cover."""
    w, heads = np.random.uniform(-1, 1), np.random.random() < 0.5
    if np.random.random() <= 0.2 + 0.8 * progress:
        x = 1 + (step if heads else -step) * w
    else:
        x = w * (step if heads else 1 / (step + 1e-8))
    square = min(x * x, 1.0)
    return np.random.random() ** 2 * (1 + square) < square


@numba.njit(fastmath=True, error_model="numpy")
def _complete(
    cover: Indices, size: int, costs: Costs, rows: Lists, columns: Lists, scratch: tuple[Any, Any]
) -> int:
    """Repair and prune the first `size` columns of `cover` in place, and return the new size."""
    (first_row, row_of), (first_column, column_of), (counts, gains) = rows, columns, scratch
    counts.fill(0)  # and the last repair left all gains at 0
    for k in range(size):
        for e in range(first_row[cover[k]], first_row[cover[k] + 1]):
            counts[row_of[e]] += 1
    left = len(counts) - np.count_nonzero(counts)
    for i in range(len(counts)):
        for e in range(first_column[i], first_column[i + (counts[i] == 0)]):
            gains[column_of[e]] += 1
    while left:
        winner, record = 0, 0.0
        for j in range(len(costs)):
            if gains[j] > record * costs[j] and gains[j] / costs[j] > record:
                winner, record = j, gains[j] / costs[j]
        left -= gains[winner]
        cover[size], size = winner, size + 1
        for e in range(first_row[winner], first_row[winner + 1]):
            i = row_of[e]
            if counts[i] == 0:
                for f in range(first_column[i], first_column[i + 1]):
                    gains[column_of[f]] -= 1
            counts[i] += 1
    cover[:size].sort()
    stayers = 0
    for k in range(size):
        start, stop = first_row[cover[k]], first_row[cover[k] + 1]
        for e in range(start, stop):
            if counts[row_of[e]] == 1:
                cover[stayers], stayers = cover[k], stayers + 1
                break
        else:
            for e in range(start, stop):
                counts[row_of[e]] -= 1
    return stayers


@numba.njit(fastmath=True)
def _search(iterations: int, costs: Costs, rows: Lists, columns: Lists) -> float:
    np.random.seed(0)
    best, best_cost = np.arange(len(costs)).astype(np.uint32), np.inf
    cover = np.empty(len(costs), np.uint32)
    scratch = np.zeros(len(columns.starts) - 1, np.int32), np.zeros(len(costs), np.int32)
    for t in range(iterations + 1):
        parent, progress = best, t / iterations
        step = 1 - progress**0.2
        for _ in range(POPULATION):
            size = np.int64(0)
            for j in parent:
                cover[size] = j
                size += _survives(progress, step)
            size = _complete(cover, size, costs, rows, columns, scratch)
            cost = costs[cover[:size]].sum()
            if cost < best_cost:
                best, best_cost = cover[:size].copy(), cost
    return best_cost


def measure(path: str | Path, iterations: int) -> tuple[float, float]:
    """One run's best cost and its seconds per evaluation, compilation apart."""
    problem = jb.load(path)
    instance = lay_out(problem, Scale.of(problem.costs))
    candidates = np.unique(instance.offer_columns[: instance.offer_count])
    matrix = problem.matrix[:, candidates]
    lists = [
        Lists(a.indptr.astype(np.uint32), a.indices.astype(np.uint32))
        for a in (matrix, matrix.tocsr())
    ]
    _search(1, problem.costs[candidates], *lists)
    began = time.perf_counter()
    cost = _search(iterations, problem.costs[candidates], *lists)
    return cost, (time.perf_counter() - began) / (POPULATION * (iterations + 1))
