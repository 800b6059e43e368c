"""Branch and bound for a small goal. Its bounds allow for rounding, so any numbers will do."""

import math

import numpy as np

from jaxbaoa.covering.exact.bounds import Incumbent
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.goals import greedy
from jaxbaoa.covering.exact.goals.model import GoalProblem
from jaxbaoa.covering.exact.goals.presolve import presolve_trivially
from jaxbaoa.covering.exact.goals.relaxation import Relaxation
from jaxbaoa.covering.model import Mask

MOST_COLUMNS = 300
_MOST_CELLS = 2**22  # of an enumeration: all choices of columns, times the rows and columns
_MOST_NODES = 500  # where there is no time limit
_NODE_WORK = 3e6  # of the relaxation


def can_enumerate(problem: GoalProblem) -> bool:
    m, n = problem.matrix.shape
    return (m + n) << min(n, 64) <= _MOST_CELLS


def improve(problem: GoalProblem, incumbent: Incumbent, deadline: Deadline) -> Incumbent:
    """Search depth-first for a better solution. If the whole tree is searched, that is a proof."""
    best, value = incumbent.cover, problem.value(incumbent.cover)
    stack = [problem.as_original()]
    nodes = math.inf if deadline.is_timed else deadline.node_share * _MOST_NODES
    while stack:
        node, nodes = presolve_trivially(stack.pop()), nodes - 1
        if node.limit < 0 or node.offset >= value:
            continue
        if not (is_leaf := can_enumerate(node)) and (nodes < 0 or deadline.has_passed()):
            return incumbent._replace(cover=best)
        none = np.zeros(len(node.costs), bool)
        chosen = _best_of_all(node) if is_leaf else greedy.solution_from(node, none)
        if (found := problem.value(node.postsolve(chosen))) < value:
            best, value = node.postsolve(chosen), found
        if not is_leaf:
            stack += _children(node, chosen, value - node.offset, deadline)
    return Incumbent(best, math.inf)


def _children(
    node: GoalProblem, solution: Mask, to_beat: float, deadline: Deadline
) -> list[GoalProblem]:
    """Return the node without its most fractional column, and with it.

    Neither, if it can't be better.
    """
    relaxation, n = Relaxation(node, solution), len(solution)
    relaxation.improve(_NODE_WORK, to_beat, deadline)
    if relaxation.bound.rounded(node) >= to_beat:
        return []
    column = np.arange(n) == np.abs(relaxation.primal[:n] - 0.55).argmin()
    others = ~relaxation.bound.settled(to_beat) | (relaxation.bound.reduced < 0) | column
    node, column = node.keeping(columns=others), column[others]
    return [node.keeping(columns=~column), node.fixing(column)]


def _best_of_all(problem: GoalProblem) -> Mask:
    """Solve by enumeration.

    Sums that are rounded only shortlist the choices, which are then checked.
    """
    n = len(problem.costs)
    choices = (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(bool)
    short = problem.matrix @ choices.T.astype(np.int32) < problem.demands[:, None]
    costs, missed = (choices * problem.costs).sum(axis=1), (short.T * problem.weights).sum(axis=1)
    limited, objective = (costs, missed) if problem.has_budget else (missed, costs)
    possible = np.flatnonzero(limited <= problem.limit * (1 + 1e-9))
    in_order = possible[np.lexsort((limited[possible], objective[possible]))]
    return next(choices[k] for k in in_order if problem.value(choices[k]) < math.inf)
