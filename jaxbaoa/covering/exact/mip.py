"""Improving a cover exactly: by HiGHS, and by branch and bound where HiGHS's tolerances may err."""

import math

import numpy as np

from jaxbaoa.covering.exact import branch_and_bound, greedy, highs
from jaxbaoa.covering.exact.bounds import Incumbent
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.presolve import presolve
from jaxbaoa.covering.exact.presolved import Presolved
from jaxbaoa.covering.model import Mask
from jaxbaoa.covering.scale import Scale

_NEAR = 0.997  # a bound of this share of the cost is near enough for cuts to close the gap

_MOST_NODES = 30_000  # of our branch and bound, where there is no time limit


def improve(
    problem: Presolved, incumbent: Incumbent, candidates: Mask, deadline: Deadline
) -> Incumbent:
    """Look for a cover that is cheaper than the incumbent, or prove that there is none.

    The caller guarantees that any such cover has only columns from `candidates`.
    """
    matrix, costs = problem.matrix, problem.costs
    cost = math.fsum(costs[incumbent.cover])
    candidates = candidates & (costs <= cost)
    if not (matrix @ candidates).all():
        return Incumbent(incumbent.cover, math.inf)
    small = presolve(Presolved.of(problem).keeping(columns=candidates), deadline)
    offset = math.fsum(costs[small.fixed])
    if small.is_solved:
        return incumbent.merged(Incumbent(small.fixed, math.inf), costs)
    to_beat = math.fsum([*costs[incumbent.cover], *-costs[small.fixed]])
    # Decimal costs are a little off in binary, which must not pass for a saving.
    to_beat -= min(2.0**-50 * cost, 1e-6 * small.costs.min())
    scale = Scale.of(small.costs)
    found = _by_highs(small, scale, to_beat, incumbent.bound > _NEAR * cost, deadline)
    if not found.proved and not _is_trusted(scale, to_beat):
        found = _by_branch_and_bound(small, found, deadline)
    bound = found.bound if found.proved else min(offset + found.bound, math.nextafter(cost, 0))
    return incumbent.merged(Incumbent(small.postsolve(found.cover), bound), costs)


def _is_trusted(scale: Scale, cost: float) -> bool:
    """Return whether a proof by HiGHS can be believed, for covers that cost up to `cost`."""
    return scale.exact and highs.is_trusted(scale.units, cost / scale.unit)


def _by_highs(
    problem: Presolved, scale: Scale, to_beat: float, near: bool, deadline: Deadline
) -> Incumbent:
    """Here `proved` means that no cover is cheaper than both the one returned and `to_beat`."""
    matrix, trusted = problem.matrix, _is_trusted(scale, to_beat)
    unit = scale.unit if trusted else problem.costs.max() / highs.TRUSTED_COST
    costs = scale.units.astype(float) if trusted else problem.costs / unit
    # A cheaper cover has at most `limit` units. `to_beat` need not be a whole number of them.
    limit = math.ceil(to_beat / unit) - 1
    cutoff = limit + 0.5 if trusted else math.inf
    solution = highs.solve(highs.Model(matrix, costs, 1.0, cutoff, near), deadline)
    start = np.zeros(len(costs), bool) if solution.cover is None else solution.cover
    cover = greedy.cover_from(matrix, problem.costs, start)
    cost = costs[cover].sum()
    bound = solution.safe_bound(cost, trusted)
    return Incumbent(cover, math.inf if trusted and bound >= min(cost, limit + 1) else bound * unit)


def _by_branch_and_bound(problem: Presolved, incumbent: Incumbent, deadline: Deadline) -> Incumbent:
    if math.prod(problem.matrix.shape) > branch_and_bound.MOST_CELLS:
        return incumbent
    tree = branch_and_bound.BranchAndBound(problem.matrix, problem.costs, [incumbent.cover])
    complete = tree.run(2**62 if deadline.is_timed else _MOST_NODES, deadline.has_passed)
    return Incumbent(tree.covers[0], math.inf if complete else incumbent.bound)
