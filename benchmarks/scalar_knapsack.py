"""The rival on a knapsack: preset `paper` (V3-STD) as scalar code, compiled by Numba.

It ranks the items once, skips the draws that can't give a 1, and stops testing an item at the
first capacity that it passes.
"""

import time
from typing import Any

import numba
import numpy as np

import jaxbaoa as jb
from benchmarks.scalar import POPULATION


@numba.njit(fastmath=True, inline="always")
def _bit(is_in_best: bool, progress: float, step: float) -> bool:
    """Move, V3 and STD for one item."""
    exploits = np.random.random() <= 0.2 + 0.8 * progress
    if not (exploits or is_in_best):
        return False
    w = 2 * np.random.random() - 1
    if exploits:
        x = is_in_best + step * w  # w is as likely to be negative, so no coin is needed
    else:
        x = w * (step if np.random.random() < 0.5 else 1 / (step + 1e-8))
    square = min(x * x, 1.0)
    return np.random.random() ** 2 * (1 + square) < square


@numba.njit(inline="always")
def _fits(weight: Any, slack: Any) -> bool:
    for i in range(len(slack)):  # noqa: SIM110  Numba compiles no generator
        if weight[i] > slack[i]:
            return False
    return True


@numba.njit(fastmath=True)
def _search(iterations: int, values: Any, weights: Any, capacities: Any) -> int:
    np.random.seed(0)
    (n, m), best_value = weights.shape, -1
    best, parent, bits = np.zeros(n, np.bool_), np.zeros(n, np.bool_), np.zeros(n, np.bool_)
    slack = capacities.copy()
    for t in range(iterations + 1):
        parent[:], progress = best, t / iterations
        step = 1 - progress**0.2
        for _ in range(POPULATION):
            slack[:], value = capacities, 0
            for j in range(n):
                bits[j] = _bit(parent[j], progress, step) if t else np.random.random() < 0.41
                if bits[j]:
                    value += values[j]
                    for i in range(m):
                        slack[i] -= weights[j, i]
            worst = n
            while slack.min() < 0:
                worst -= 1
                while not bits[worst]:
                    worst -= 1
                bits[worst], value = False, value - values[worst]
                for i in range(m):
                    slack[i] += weights[worst, i]
            for j in range(n):
                if not bits[j] and _fits(weights[j], slack):
                    bits[j], value = True, value + values[j]
                    for i in range(m):
                        slack[i] -= weights[j, i]
            if value > best_value:
                best[:], best_value = bits, value
    return best_value


def measure(problem: jb.Knapsack, iterations: int) -> tuple[float, float]:
    """One run's best value and its seconds per evaluation, compilation apart. Numbers are whole."""
    order = np.argsort(problem.prices / problem.values, kind="stable")
    numbers = problem.values[order], problem.weights.T[order], problem.capacities
    arrays = [np.ascontiguousarray(array, np.int32) for array in numbers]
    _search(1, *arrays)
    began = time.perf_counter()
    value = _search(iterations, *arrays)
    return value, (time.perf_counter() - began) / (POPULATION * (iterations + 1))
