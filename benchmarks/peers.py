"""Other solvers. An `Outcome` times only their own solving, and their covers are checked."""

import math
import time
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import optimize

import jaxbaoa as jb


class Outcome(NamedTuple):
    cost: float
    proved: bool
    seconds: float
    cpu_seconds: float


def pycft(problem: jb.Problem, **options: float) -> Outcome:
    from pycft import SetCoverSolver

    used = np.diff(problem.matrix.indptr) > 0  # it refuses an empty set
    problem = jb.Problem(problem.matrix[:, used], problem.costs[used], name=problem.name)
    solver, matrix = SetCoverSolver(), problem.matrix
    for (start, stop), cost in zip(pairwise(matrix.indptr), problem.costs, strict=True):
        # Its `add_set` copies all costs at each call, which can take longer than solving does.
        solver._instance.add(matrix.indices[start:stop].tolist(), cost)
    wall, cpu = time.perf_counter(), time.process_time()
    solver.solve(verbose=0, **options)
    times = time.perf_counter() - wall, time.process_time() - cpu
    if problem.uncovered(solver.get_solution()):
        raise RuntimeError(f"pycft gave no cover of {problem.name}")
    cost = problem.cost(solver.get_solution())
    return Outcome(cost, math.ceil(solver.get_lower_bound() - 1e-3) >= cost, *times)


def highs(problem: jb.Problem, seconds: float = 10) -> Outcome:
    wall, cpu = time.perf_counter(), time.process_time()
    found = optimize.milp(
        problem.costs,
        constraints=optimize.LinearConstraint(problem.matrix.astype(float), lb=1),
        integrality=1,
        bounds=optimize.Bounds(0, 1),
        options={"time_limit": seconds, "mip_rel_gap": 0},
    )
    cost = math.inf if found.x is None else problem.cost(found.x > 0.5)
    return Outcome(cost, found.success, time.perf_counter() - wall, time.process_time() - cpu)
