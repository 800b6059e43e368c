"""Solving on the host what can be solved exactly: before a search, and on what a search leaves."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxbaoa.problem import branching, greedy, milp, reduction
from jaxbaoa.problem.proof import Finding
from jaxbaoa.problem.reduction import Mask, Rest
from jaxbaoa.problem.scale import Scale

_CLOSE = 0.997  # a bound, relative to the cost
_TINY = 60  # columns of a part that is tried by itself
_TINY_NODES = 200
_MOST_NODES = 30_000
_MILP_WORK = 10**7  # nodes times nonzeros, where there is no time limit
_LONGEST = 120.0  # seconds of HiGHS, likewise
# HiGHS's tolerances can't hide one unit while a column and a cover cost no more units than these.
_TRUSTED = (10**6, 10**8)


class Budget(NamedTuple):
    """Without a deadline, work is counted in nodes, so that the result doesn't follow the clock."""

    deadline: float = math.inf
    interrupted: Callable[[], bool] = lambda: False
    share: float = 1.0  # of the usual nodes

    def is_spent(self) -> bool:
        return self.interrupted() or time.perf_counter() >= self.deadline

    def part(self, share: float) -> "Budget":
        now = time.perf_counter()
        return Budget(now + share * (self.deadline - now), self.interrupted, share * self.share)


def simplified(rest: Rest, budget: Budget) -> Rest:
    """Reduced, and without the tiny independent parts, whose optimal columns are taken."""
    rest = reduction.reduced(rest, budget.deadline)
    chosen, settled = np.zeros((2, len(rest.costs)), bool)
    for rows, columns in () if rest.is_solved else reduction.components(rest, _TINY):
        if budget.is_spent():
            break
        matrix, costs = rest.matrix[:, columns][rows], rest.costs[columns]
        search = branching.Search(matrix, costs, [])
        if search.run(_TINY_NODES, budget.is_spent):
            chosen[columns], settled[columns] = search.covers[0], True
    return rest.keeping(columns=chosen | ~settled).taking(chosen[chosen | ~settled])


def improved(rest: Rest, known: Finding, possible: Mask, budget: Budget) -> Finding:
    """Look among the `possible` columns for a cheaper cover, or prove that there is none."""
    matrix, costs = rest.matrix, rest.costs
    cost = math.fsum(costs[known.cover])
    possible = possible & (costs <= cost)
    if not (matrix @ possible).all():
        return Finding(known.cover, math.inf)
    small = simplified(Rest.of(rest).keeping(columns=possible), budget)
    spent = math.fsum(costs[small.taken])
    if small.is_solved:
        return known.joined(Finding(small.taken, math.inf), costs)
    room = math.fsum([*costs[known.cover], *-costs[small.taken]])
    # Decimal costs are a little off in binary, which must not pass for a saving.
    room -= min(2.0**-50 * cost, 1e-6 * small.costs.min())
    found = _by_highs(small, room, known.bound > _CLOSE * cost, budget)
    if not found.proved and not _is_trusted(Scale.of(small.costs), room):
        found = _by_branching(small, found, budget)
    bound = found.bound if found.proved else min(spent + found.bound, math.nextafter(cost, 0))
    return known.joined(Finding(small.lifted(found.cover), bound), costs)


def _is_trusted(scale: Scale, cost: float) -> bool:
    return scale.exact and scale.units.max() <= _TRUSTED[0] and cost <= _TRUSTED[1] * scale.unit


def _by_highs(rest: Rest, cost: float, close: bool, budget: Budget) -> Finding:
    """Here a proof says that no cover is cheaper than both the one found and `cost`."""
    matrix, scale = rest.matrix, Scale.of(rest.costs)
    trusted = _is_trusted(scale, cost)
    unit = scale.unit if trusted else rest.costs.max() / _TRUSTED[0]
    costs = scale.units.astype(float) if trusted else rest.costs / unit
    # A cover worth having has at most `limit` units. `cost` need not be a whole number of them.
    limit = math.ceil(cost / unit) - 1
    seconds, nodes = budget.deadline - time.perf_counter(), None
    if seconds == math.inf:
        seconds, nodes = _LONGEST, int(budget.share**2 * _MILP_WORK / matrix.nnz) + 1
    cutoff = limit + 0.5 if trusted else math.inf
    answer = milp.Answer()
    if seconds > 0:
        question = milp.Question(matrix, costs, cutoff, seconds, nodes, close)
        answer = milp.ask(question, budget.interrupted)
    start = np.zeros(len(costs), bool) if answer.cover is None else answer.cover
    cover = greedy.cover_from(matrix, rest.costs, start)
    own = costs[cover].sum()
    if not trusted:
        return Finding(cover, max(min(answer.bound, own) * (1 - 1e-5) - 10, 0) * unit)
    least = math.ceil(min(answer.bound, own) - 1e-3)
    return Finding(cover, math.inf if least >= min(own, limit + 1) else least * unit)


def _by_branching(rest: Rest, known: Finding, budget: Budget) -> Finding:
    if math.prod(rest.matrix.shape) > branching.MOST_CELLS:
        return known
    search = branching.Search(rest.matrix, rest.costs, [known.cover])
    nodes = _MOST_NODES if budget.deadline == math.inf else 2**62
    complete = search.run(nodes, budget.is_spent)
    return Finding(search.covers[0], math.inf if complete else known.bound)
