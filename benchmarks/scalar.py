"""The rival: preset `paper` (V3-ELIT) as sparse scalar code, compiled by Numba.

It draws only on the best cover's columns, keeps gains up to date as rows get covered, and
looks only at the columns that greedy repair can ever pick.
"""

import time
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

import jaxbaoa as jb
from jaxbaoa.engine.prepare import lay_out
from jaxbaoa.engine.scale import Scale

POPULATION = 200
Indices = NDArray[np.uint32]


class Lists(NamedTuple):
    starts: Indices
    items: Indices


@numba.njit
def _of(lists: Lists, k: int) -> Indices:
    return lists.items[lists.starts[k] : lists.starts[k + 1]]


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
    cover: Indices, size: int, costs: NDArray[np.float64], rows: Lists, columns: Lists
) -> Indices:
    """Repair and prune the first `size` columns of `cover`."""
    counts, gains = np.zeros(len(columns.starts) - 1, np.int32), np.zeros(len(costs), np.int32)
    for k in range(size):
        for i in _of(rows, cover[k]):
            counts[i] += 1
    bare = np.flatnonzero(counts == 0)
    for i in bare:
        for j in _of(columns, i):
            gains[j] += 1
    left = len(bare)
    while left:
        winner, record = 0, 0.0
        for j in range(len(costs)):
            if gains[j] / costs[j] > record:
                winner, record = j, gains[j] / costs[j]
        left -= gains[winner]
        cover[size], size = winner, size + 1
        for i in _of(rows, winner):
            if counts[i] == 0:
                for j in _of(columns, i):
                    gains[j] -= 1
            counts[i] += 1
    chosen = np.sort(cover[:size])
    stays = np.zeros(size, np.bool_)
    for k in range(size):
        for i in _of(rows, chosen[k]):
            stays[k] |= counts[i] == 1
        if not stays[k]:
            for i in _of(rows, chosen[k]):
                counts[i] -= 1
    return chosen[stays]


@numba.njit(fastmath=True)
def _search(iterations: int, costs: NDArray[np.float64], rows: Lists, columns: Lists) -> float:
    np.random.seed(0)
    best, best_cost = np.arange(len(costs)).astype(np.uint32), np.inf
    cover = np.empty(len(costs), np.uint32)
    for t in range(iterations + 1):
        parent, progress = best, t / iterations
        step = 1 - progress**0.2
        for _ in range(POPULATION):
            size = np.int64(0)
            for j in parent:
                cover[size] = j
                size += _survives(progress, step)
            child = _complete(cover, size, costs, rows, columns)
            cost = costs[child].sum()
            if cost < best_cost:
                best, best_cost = child, cost
    return best_cost


def measure(path: str | Path, iterations: int) -> tuple[float, float]:
    """One run's best cost and its seconds per evaluation, compilation apart."""
    problem = jb.load(path)
    candidates = np.asarray(lay_out(problem, Scale.of(problem.costs)).candidates)
    candidates = candidates[candidates < problem.shape[1]]
    matrix = problem.matrix[:, candidates]
    lists = [
        Lists(a.indptr.astype(np.uint32), a.indices.astype(np.uint32))
        for a in (matrix, matrix.tocsr())
    ]
    _search(1, problem.costs[candidates], *lists)
    began = time.perf_counter()
    cost = _search(iterations, problem.costs[candidates], *lists)
    return cost, (time.perf_counter() - began) / (POPULATION * (iterations + 1))
