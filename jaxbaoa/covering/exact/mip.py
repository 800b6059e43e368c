"""Improving a solution exactly: by HiGHS, and by branch and bound where HiGHS may err."""

import math
from fractions import Fraction

import numpy as np
from scipy import sparse

from jaxbaoa.covering.exact import branch_and_bound, greedy, highs
from jaxbaoa.covering.exact.bounds import Bound, Incumbent
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.presolve import presolve
from jaxbaoa.covering.exact.presolved import Floats, Presolved
from jaxbaoa.covering.model import Mask

# Up to this whole coefficient and this objective, HiGHS's tolerances can't hide a step of 1.
_TRUSTED_COEFFICIENT, _TRUSTED_OBJECTIVE = 10**6, 10**8
# Any other objective is scaled to this, and its bound is lowered by far more than the tolerances.
_SCALED_OBJECTIVE, _MARGIN = 1e7, 0.1

_BASE = 2**12  # of the digits in which HiGHS is given a limit
_MOST_NODES = 2000  # of our branch and bound


def what_may_beat(problem: Presolved, value: float, bound: Bound) -> Presolved:
    """Return what reduced-cost fixing leaves of a problem, for the solutions below `value`."""
    settled = bound.settled(problem.just_below(value))
    too_costly = (problem.costs > value) & (not problem.has_budget)
    return problem.restricted(~settled & ~too_costly, settled & (bound.reduced < 0))


def improve(problem: Presolved, part: Presolved, best: Mask, deadline: Deadline) -> Incumbent:
    """Look for a better solution than `best` in a `restricted` part of a problem.

    The bound that is returned holds for the whole problem only if the part has all such solutions.
    """
    value, part = problem.value(best), presolve(part, deadline)
    # A sum that isn't whole may have been rounded down.
    ceiling = value if problem.unit.is_whole else value + 2 * math.ulp(value)
    to_beat = float((Fraction(ceiling) - part.offset) / part.unit.size)
    is_feasible = part.value(np.full(len(part.costs), not part.has_budget)) < math.inf
    if to_beat <= 0 or not is_feasible:
        return Incumbent(best, math.inf)
    found = Incumbent(greedy.solution_from(part, best[part.columns], deadline), math.inf)
    if part.value(found.cover) and len(part.costs):
        found = _solved(part, found.cover, to_beat, deadline)
    cover = part.postsolve(found.cover)
    bound = found.bound if found.proved else part.original_value(found.bound) * (1 - 2.0**-50)
    return Incumbent(cover if problem.value(cover) < value else best, bound)


def can_prove(problem: Presolved, value: float) -> bool:
    """Return whether HiGHS tells all objectives apart, up to this value."""
    largest = min(problem.variables.objective.max(initial=0), value)
    return problem.unit.is_whole and largest <= _TRUSTED_COEFFICIENT and value <= _TRUSTED_OBJECTIVE


def _solved(problem: Presolved, start: Mask, to_beat: float, deadline: Deadline) -> Incumbent:
    """Here `proved` means that no solution is better than both the one returned and `to_beat`."""
    to_beat = min(to_beat, problem.value(start))
    is_exact = can_prove(problem, to_beat)
    unit, margin = (1, 1e-3) if is_exact else (to_beat / _SCALED_OBJECTIVE, _MARGIN)
    cutoff = problem.just_below(to_beat) + 0.5 if is_exact else _SCALED_OBJECTIVE + _MARGIN / 2
    model = _model(problem, unit, cutoff)
    (point, bound), best, is_sound = highs.solve(model, deadline), start, True
    if point is not None:
        # A bound counts only if HiGHS's own solution passes our check, at the value that it claims.
        chosen = point[: len(start)] > 0.5
        claimed = float(model.costs @ point)
        is_sound = min(problem.value(chosen) / unit, cutoff) <= claimed + _MARGIN / 2
        best = min(greedy.solution_from(problem, chosen, deadline), start, key=problem.value)
    bound = max(bound - margin, 0) * unit if is_sound else 0
    bound = math.ceil(bound) if problem.unit.is_whole else bound
    if bound >= min(problem.value(best), to_beat):
        return Incumbent(best, math.inf)
    if (is_exact and is_sound) or not branch_and_bound.fits(problem):
        return Incumbent(best, bound)
    tree = branch_and_bound.BranchAndBound(problem, [best])
    is_complete = tree.run(_MOST_NODES, deadline)
    return Incumbent(tree.covers[0], math.inf if is_complete else bound)


def _model(problem: Presolved, unit: float, cutoff: float) -> highs.Model:
    matrix, objective, sizes = problem.variables
    costs, lower = np.minimum(objective / unit, 2 * cutoff), problem.demands.astype(float)
    upper = np.ones(len(costs))
    if sizes.any():
        rows, carries, limits = _in_digits(sizes, problem.limit, problem.limit_unit.is_whole)
        matrix = sparse.block_array([[matrix, None], [-rows, -carries]], format="csc")
        more = np.ones(carries.shape[1])
        costs, upper = np.r_[costs, 0 * more], np.r_[upper, len(sizes) * more]
        lower = np.r_[lower, -limits]
    return highs.Model(matrix, costs, lower, upper, cutoff)


def _in_digits(sizes: Floats, limit: float, is_whole: bool) -> tuple[Floats, Floats, Floats]:
    """Write `sizes @ z <= limit` as in long addition: a row for each digit, with whole carries.

    HiGHS's tolerance times a large size would let a point break the limit unnoticed. Digits are too
    small for that. Sizes that aren't whole are rounded down to three digits, which loses no
    solution. Returns the digits of the sizes, the coefficients of the carries, and the limit's.
    """
    numbers = np.r_[sizes, limit]
    bits, width = math.frexp(sizes.max())[1], int(math.log2(_BASE))
    count = -(-bits // width) if is_whole else 3
    # The first digit is a full one, and the last one counts in ones if the sizes are whole.
    places = 2.0 ** (bits - width * np.arange(1, count + 1))
    places = np.maximum(places, 1) if is_whole else places
    digits, bases = np.floor(numbers / places[:, None]), places[:-1] / places[1:]
    digits[1:] -= digits[:-1] * bases[:, None]
    carries = np.eye(count, count - 1) - np.eye(count, count - 1, -1) * bases
    return digits[:, :-1], carries, digits[:, -1]
