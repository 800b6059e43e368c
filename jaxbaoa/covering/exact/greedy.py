"""A greedy solution of any goal, on the host, in a number of passes that hardly grows with size."""

import itertools
import math

import numpy as np

from jaxbaoa.covering.exact.deadline import NEVER, Deadline
from jaxbaoa.covering.exact.presolved import Floats, Presolved
from jaxbaoa.covering.exact.selection import Indices, first_of_rows, least
from jaxbaoa.covering.model import Mask

_NEARLY = 0.9  # of the best gain for the cost, and of a column's own gain
_CAREFUL_PASSES, _HASTY_PASSES = 60, 20
_RANKED, _RANKED_SHARE = 200_000, 0.12  # the most that a careful pass ranks: nonzeros, or of all
_LONG_PASS = 10**6  # nonzeros; past the deadline, a larger problem gets only hasty passes


def solution_from(
    problem: Presolved, chosen: Mask, deadline: Deadline = NEVER, prices: Floats | None = None
) -> Mask:
    """Complete the `chosen` columns to a solution, and prune it. The problem must have one.

    Under a budget that they exceed, it starts from none. `prices` rank the columns in place of
    their costs.
    """
    is_solution = problem.value(chosen) < math.inf
    if is_solution and not problem.has_budget:
        return prune(problem, chosen)
    if problem.has_budget and not is_solution:
        chosen = problem.no_columns()
    found = complete(problem, chosen, deadline, prices)
    if problem.value(found) == math.inf:  # running sums were rounded the wrong way
        found = np.full_like(chosen, not problem.has_budget)
    return prune(problem, found)


def complete(
    problem: Presolved, chosen: Mask, deadline: Deadline = NEVER, prices: Floats | None = None
) -> Mask:
    """Add the columns that gain most for their price, until the goal is met or the budget is spent.

    A column gains the weight of each short row. Where rows may be missed, that is divided by the
    columns that the row still lacks. A column with an infinite price is never added.

    A pass ranks the columns that are nearly the best. Each short row votes for as many as it lacks,
    and a column is taken if its voters make up nearly all of its gain. After many passes, or past
    the deadline, "nearly" soon comes to mean "at all".
    """
    chosen, lacking, costs = chosen.copy(), problem.lacking(chosen), problem.costs
    prices = np.maximum(costs if prices is None else prices, 1e-100)
    columns, matrix = np.arange(len(costs)), problem.variables.matrix
    left = problem.sure_limit - math.fsum(costs[chosen]) if problem.has_budget else math.inf
    may_miss = 0 if problem.has_budget else problem.sure_limit
    level, nearly = math.inf, _NEARLY
    for number in itertools.count():
        at_stake = problem.weights * (lacking > 0)
        if (wanted := at_stake.sum() - may_miss) <= 0:
            break
        worth = at_stake if problem.needs_all_rows else at_stake / np.maximum(lacking, 1)
        gains = (matrix.T @ worth)[: len(columns)] * (~chosen[columns] & (costs[columns] <= left))
        if 2 * np.count_nonzero(gains) < len(columns):
            useful = np.flatnonzero(gains)
            columns, matrix, gains = columns[useful], matrix[:, useful], gains[useful]
        ratios = np.minimum(gains, wanted) / prices[columns]
        if not (most := ratios.max(initial=0)):
            break
        if problem.matrix.nnz > _LONG_PASS and deadline.has_passed():
            nearly /= 2
        elif number >= _CAREFUL_PASSES:
            nearly = max(nearly - _NEARLY / _HASTY_PASSES, 0)
        level = nearly * min(level, most)
        best = np.flatnonzero((ratios >= level) & (ratios > 0))
        room = max(len(costs) * _RANKED_SHARE / (nearly + 0.01), _RANKED / problem.lengths.mean())
        best = best[least(-ratios[best] / most, math.ceil(room))]
        taken = elected(problem, columns[best], lacking, worth, nearly * gains[best])
        taken = taken[np.cumsum(costs[taken]) <= left]
        if may_miss:
            taken = _as_many_as_needed(problem, taken, lacking, wanted)
        chosen[taken], left = True, left - costs[taken].sum()
        lacking -= np.bincount(problem.rows_of(taken), minlength=len(lacking))
    return chosen


def elected(
    problem: Presolved, ranked: Indices, lacking: Indices, worth: Floats, needed: Floats
) -> Indices:
    """Let each row vote with its `worth` for the first `ranked` columns, as many as it lacks.

    Returns the columns that win more than they need.
    """
    rows, voted = first_of_rows(problem.matrix[:, ranked], lacking.clip(min=0))
    return ranked[np.bincount(voted, worth[rows], len(ranked)) > needed]


def _as_many_as_needed(
    problem: Presolved, columns: Indices, lacking: Indices, wanted: float
) -> Indices:
    """Return the first `columns`, up to the one with which they cover the `wanted` weight."""
    rows, suppliers = first_of_rows(problem.matrix[:, columns], lacking.clip(min=0))
    supplied = np.bincount(rows, minlength=len(lacking))
    is_covered = (supplied == lacking) & (lacking > 0)
    last_suppliers = suppliers[np.cumsum(supplied)[is_covered] - 1]
    gains = np.bincount(last_suppliers, problem.weights[is_covered], len(columns))
    return columns[: np.searchsorted(np.cumsum(gains), wanted) + 1]


def prune(problem: Presolved, solution: Mask) -> Mask:
    """Drop columns, the costliest first, as long as that makes a solution no worse."""
    chosen, lacking, weights = solution.copy(), problem.lacking(solution), problem.weights
    may_miss = 0 if problem.has_budget else problem.sure_limit
    spare = at_first = may_miss and max(may_miss - math.fsum(weights[lacking > 0].tolist()), 0)
    members, starts, indices = np.flatnonzero(chosen), problem.matrix.indptr, problem.matrix.indices
    members = members[problem.matrix[:, members].T @ (weights * (lacking == 0)) <= spare]
    for j in members[np.argsort(-problem.costs[members], kind="stable")].tolist():
        rows = indices[starts[j] : starts[j + 1]]
        if (loss := weights[rows] @ (lacking[rows] == 0)) <= spare * (problem.costs[j] > 0):
            chosen[j], spare = False, spare - loss
            lacking[rows] += 1
    return solution if spare < at_first and problem.value(chosen) == math.inf else chosen
