"""Exact work on a goal: by HiGHS, and by branch and bound where HiGHS's tolerances may err."""

import math

import numpy as np
from scipy import sparse

from jaxbaoa.covering.exact import highs
from jaxbaoa.covering.exact.bounds import Incumbent
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.goals import branch_and_bound, greedy
from jaxbaoa.covering.exact.goals.bounds import Bound, Variables
from jaxbaoa.covering.exact.goals.model import GoalProblem
from jaxbaoa.covering.exact.goals.presolve import presolve
from jaxbaoa.covering.model import Mask

_FEW_COLUMNS = 60


def what_may_beat(problem: GoalProblem, value: float, bound: Bound) -> GoalProblem:
    """Return what reduced-cost fixing leaves of a problem, for the solutions below `value`."""
    settled = bound.settled(problem.just_below(value))
    return restricted(problem, ~settled, settled & (bound.reduced < 0))


def restricted(problem: GoalProblem, free: Mask, fixed: Mask) -> GoalProblem:
    """Return the problem of the `free` columns, with others `fixed` to 1.

    It leads back to `problem`.
    """
    kept = free | fixed
    return problem.as_original().keeping(columns=kept).fixing(fixed[kept])


def is_small(part: GoalProblem, most_nonzeros: int) -> bool:
    """Return whether it has no more nonzeros, or so few columns that most rows will merge."""
    return part.matrix.nnz <= most_nonzeros or len(part.costs) <= _FEW_COLUMNS


def improve(problem: GoalProblem, part: GoalProblem, best: Mask, deadline: Deadline) -> Incumbent:
    """Look for a better solution than `best` in a `restricted` part of a problem.

    The bound that is returned holds for the whole problem only if the part has all such solutions.
    """
    value, part = problem.value(best), presolve(part, deadline)
    to_beat = value - part.offset
    if part.limit < 0 or to_beat <= 0:
        return Incumbent(best, math.inf)
    found = Incumbent(greedy.solution_from(part, best[part.columns]))
    is_trusted = part.unit.is_whole and highs.is_trusted(Variables.of(part).objective, to_beat)
    if not branch_and_bound.can_enumerate(part):
        found = _by_highs(part, found.cover, to_beat, is_trusted, deadline)
    if branch_and_bound.can_enumerate(part) or (
        not (found.proved or is_trusted) and len(part.costs) <= branch_and_bound.MOST_COLUMNS
    ):
        found = branch_and_bound.improve(part, found, deadline)
    cover = part.postsolve(found.cover)
    bound = found.bound if found.proved else min(part.offset + found.bound, value)
    return Incumbent(cover if problem.value(cover) < value else best, bound)


def _by_highs(
    problem: GoalProblem, start: Mask, to_beat: float, is_trusted: bool, deadline: Deadline
) -> Incumbent:
    """Here `proved` means that no solution is better than both the one returned and `to_beat`."""
    n, (objective, sizes, upper) = len(start), Variables.of(problem)
    used, to_beat = upper > 0, min(to_beat, problem.value(start))
    misses = sparse.diags_array(problem.demands.astype(float))
    rows, lower = sparse.hstack([problem.matrix, misses], "csc"), problem.demands.astype(float)
    if sizes.any():
        # A limit that HiGHS can't tell exactly is loosened, which keeps the bound true.
        limited = problem.cost_unit if problem.has_budget else problem.weight_unit
        is_exact = limited.is_whole and highs.is_trusted(sizes, problem.limit)
        scale = 1 if is_exact else 1e3 / problem.limit
        rows = sparse.vstack([rows, sparse.csc_array(-scale * sizes[None])], "csc")
        lower = np.r_[lower, -scale * problem.limit - 1e-4 * (not is_exact)]
    unit = 1 if is_trusted else objective.max() / highs.TRUSTED_COST
    cutoff = to_beat - 0.5 if is_trusted else math.inf
    model = highs.Model(rows[:, used], objective[used] / unit, lower, cutoff, near=False)
    solution, best = highs.solve(model, deadline), start
    if solution.cover is not None:
        best = min(greedy.solution_from(problem, solution.cover[:n]), start, key=problem.value)
    value = problem.value(best)
    bound = solution.safe_bound(value / unit, is_trusted) * unit
    return Incumbent(best, math.inf if bound >= min(value, to_beat) else bound)
