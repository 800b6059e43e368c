"""A greedy solution for any goal, on the host."""

import math

import numpy as np

from jaxbaoa.covering.exact.goals.model import GoalProblem
from jaxbaoa.covering.model import Mask

_NEARLY = 0.95  # a pass takes columns down to this share of the best gain for the cost
_NONZEROS_PER_LOOK = 2000  # a look at one column takes about as long as a product over so many


def solution_from(problem: GoalProblem, chosen: Mask) -> Mask:
    """Make a solution from the `chosen` columns, and prune it. Call `presolve_trivially` first.

    Under a budget that they exceed, it starts from none.
    """
    if problem.has_budget and problem.value(chosen) == math.inf:
        chosen = np.zeros_like(chosen)
    found = prune(problem, _complete(problem, chosen))
    if problem.value(found) < math.inf:
        return found
    return np.full_like(chosen, not problem.has_budget)  # running sums were rounded the wrong way


def prune(problem: GoalProblem, chosen: Mask) -> Mask:
    """Drop columns, the costliest first, as long as that makes the solution no worse."""
    chosen, lacking, weights = chosen.copy(), problem.lacking(chosen), problem.weights
    spare = 0 if problem.has_budget else problem.limit - math.fsum(weights[lacking > 0])
    members = np.flatnonzero(chosen)
    members = members[problem.matrix[:, members].T @ (weights * (lacking == 0)) <= spare]
    for j in members[np.argsort(-problem.costs[members], kind="stable")]:
        rows = problem.rows_of(j)
        if (loss := weights[rows] @ (lacking[rows] == 0)) <= spare * (problem.costs[j] > 0):
            chosen[j], spare = False, spare - loss
            lacking[rows] += 1
    return chosen


def _complete(problem: GoalProblem, chosen: Mask) -> Mask:
    """Add the columns that gain most for their cost, until the goal is met or the budget is spent.

    A column gains the weight of each short row, divided by the columns that the row still lacks.
    """
    chosen, lacking, weights = chosen.copy(), problem.lacking(chosen), problem.weights
    transposed, costs = problem.matrix.T.astype(float), problem.costs
    left = problem.limit - math.fsum(costs[chosen]) if problem.has_budget else math.inf
    looks = max(problem.matrix.nnz // _NONZEROS_PER_LOOK, 100)
    while True:
        wanted = math.fsum(weights[lacking > 0]) - (0 if problem.has_budget else problem.limit)
        worth = np.where(lacking > 0, weights / np.maximum(lacking, 1), 0)
        ratios = np.minimum(transposed @ worth, wanted) / costs * (~chosen & (costs <= left))
        if not (least := _NEARLY * ratios.max(initial=0)) > 0:
            return chosen
        best = np.flatnonzero(ratios >= least)
        for rank, j in enumerate(best[np.argsort(-ratios[best], kind="stable")[:looks]]):
            rows = problem.rows_of(j)
            if not rank or (
                costs[j] <= left and min(worth[rows].sum(), wanted) >= least * costs[j]
            ):
                chosen[j], left = True, left - costs[j]
                lacking[rows] -= 1
                wanted -= weights[rows] @ (lacking[rows] == 0)
                worth[rows] = weights[rows] / np.maximum(lacking[rows], 1) * (lacking[rows] > 0)
