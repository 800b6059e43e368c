"""What `auto` does with a goal, from top to bottom."""

import math
import time
from typing import TYPE_CHECKING

import numpy as np

from jaxbaoa.auto.bound import brief_part_of
from jaxbaoa.auto.goals.postsolve import postsolve
from jaxbaoa.auto.goals.team import GoalFinish, GoalTeam, status_of, try_to_prove
from jaxbaoa.auto.workers import Workers
from jaxbaoa.covering.exact.bounds import Incumbent
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.goals import greedy
from jaxbaoa.covering.exact.goals.bounds import Bound
from jaxbaoa.covering.exact.goals.model import GoalProblem
from jaxbaoa.covering.exact.goals.presolve import presolve, presolve_trivially
from jaxbaoa.covering.exact.goals.relaxation import Relaxation
from jaxbaoa.covering.model import Mask
from jaxbaoa.runtime.resources import Resources
from jaxbaoa.runtime.run import Progress, Run, Stats, Status, completed
from jaxbaoa.solver.request import Request
from jaxbaoa.solver.result import Result

if TYPE_CHECKING:
    from jaxbaoa.auto.goals.searcher import GoalSetup

# The most that each step gets of the time that is left.
_PRESOLVE_SHARE, _RELAXATION_SHARE, _ROUNDING_SHARE = 0.08, 0.3, 0.03
_RELAXATION_WORK, _RELAXATION_PASSES = 1e9, 500  # the larger of them, if there is no time limit
_ROUNDINGS = (0.5, 0.3, 0.7)  # the relaxation's values above which a first solution has a column


def solve(request: Request, resources: Resources, progress: Progress | None) -> Result:
    """Make a first solution, and then presolve, bound, search, finish and postsolve."""
    began = time.perf_counter()
    deadline = Deadline(began + request.time_limit)

    # A first solution, on the host. From here on Ctrl-C has something to return.
    free = request.fixings.free_goal(request.problem)
    problem = presolve_trivially(free)
    start = Incumbent(_solution_from(problem, request.initial))
    known, runs = problem.postsolve(start.cover), [Run(seed) for seed in request.seeds]
    first = status_of(request, problem, 0.0, problem.value(start.cover), 0.0)
    report = first.never_worse(progress)
    try:
        report(first)

        # Presolve: fix and remove the rows and columns that need no search.
        presolved = presolve(problem, deadline.part(_PRESOLVE_SHARE))
        problem, start = presolved, Incumbent(_solution_from(presolved, known))

        # Bound: the relaxation, which is also rounded to a solution. Then HiGHS gets a brief try
        # at a small problem. After a proof JAX is never imported.
        start, bound = _relaxed(problem, start.cover, deadline)
        start = try_to_prove(problem, start, bound, brief_part_of(deadline))
    except KeyboardInterrupt:
        stats = Stats(interrupted=True, evaluations=0)
    else:
        # Search by swaps, and finish: HiGHS looks among what reduced-cost fixing leaves.
        def set_up() -> "GoalSetup":
            from jaxbaoa.auto.goals.searcher import GoalSetup

            return GoalSetup(request, problem, bound, resources)

        teams = [GoalTeam(request, run, problem, start, bound) for run in runs]
        stats = Workers(list(map(GoalFinish, teams)), set_up, resources, report).run(deadline)

    # Postsolve: map solutions and bound back to the user's problem, and check them there.
    seconds = time.perf_counter() - began - stats.compile_seconds
    unsearched = start.cover, problem.value(start.cover), start.bound
    runs = completed(runs, unsearched, stats.interrupted, seconds - stats.solve_seconds)
    result = postsolve(request, free, problem, runs, known, stats._replace(solve_seconds=seconds))
    if free.has_budget:
        last = Status(1.0, result.covered_weight, result.upper_bound, maximizes=True)
    else:
        last = Status(1.0, result.best_cost, result.lower_bound)
    if not stats.interrupted:
        report(last)
    return result


def _solution_from(problem: GoalProblem, start: Mask | None) -> Mask:
    """Return a greedy solution, made from `start` if there is one.

    That is a solution of the user's problem.
    """
    chosen = np.zeros(len(problem.costs), bool) if start is None else start[problem.columns]
    return greedy.solution_from(problem, chosen)


def _relaxed(problem: GoalProblem, solution: Mask, deadline: Deadline) -> tuple[Incumbent, Bound]:
    """Return the relaxation's bound, with the best of a solution and the relaxation's roundings."""
    if problem.is_solved:
        return Incumbent(solution, math.inf), Bound.of(problem, np.zeros(0))
    relaxation, n = Relaxation(problem, solution), len(solution)
    work = max(_RELAXATION_WORK, _RELAXATION_PASSES * problem.matrix.nnz)
    work = math.inf if deadline.is_timed else work
    relaxation.improve(work, problem.value(solution), deadline.part(_RELAXATION_SHARE))
    rounding = deadline.part(_ROUNDING_SHARE)
    for least in _ROUNDINGS:
        if not rounding.has_passed():
            rounded = greedy.solution_from(problem, relaxation.primal[:n] > least)
            solution = min(solution, rounded, key=problem.value)
    bound = relaxation.bound.rounded(problem)
    is_proved = bound >= problem.value(solution)
    return Incumbent(solution, math.inf if is_proved else bound), relaxation.bound
