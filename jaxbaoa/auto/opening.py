"""The opening of `auto`: duals and good solutions from the host alone, before any program is ready.

A round improves the relaxation, and then *rounds* it step by step: it fixes the columns of highest
value, solves the relaxation of what they leave, and so on. Later rounds keep a random part of the
best solution. All runs of a call start from the same opening, so it has no seed.
"""

import numpy as np

from jaxbaoa.auto.team import Team
from jaxbaoa.covering.exact import greedy
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.relaxation import Relaxation
from jaxbaoa.covering.exact.selection import Indices, least, part_of
from jaxbaoa.covering.model import Mask

_RELAXATION_WORK, _RELAXATION_PASSES = 3e7, 150  # the larger of them, in each round
_STEPS = 40  # of the relaxation, after each fixing
_FIXED_SHARE = 0.2  # of the sum of the fractional values, at each fixing
_NEARLY_ONE, _NEARLY_ZERO = 0.95, 0.02
_OVERLAP = 0.11  # of its short rows, that a column may share with others fixed at the same time
_LEAST_PRICE = 0.2  # for the greedy rule, of a column whose value is 1, relative to its cost
_WIDEST_GAP = 0.3  # beyond it, the relaxation says too little to be worth rounding
_KEPT = (0.3, 0.8)  # the least and the most of the best solution that a later round keeps


class Opening:
    """It gives the team its relaxation, and offers it every solution."""

    def __init__(self, team: Team) -> None:
        self._team, self._rng, self._rounds = team, np.random.default_rng(0), 0
        team.relaxation = Relaxation(team.problem, team.incumbent.cover)

    def run(self, work: float, patience: int, deadline: Deadline) -> None:
        """Do about this much `work`, or less if `patience` rounds in a row improve nothing."""
        team, problem, idle = self._team, self._team.problem, 0
        while work > 0 and idle < patience and team.needs_search and not deadline.has_passed():
            own = max(_RELAXATION_WORK, _RELAXATION_PASSES * problem.matrix.nnz)
            work -= team.relax(min(own, work), deadline)
            is_weak = team.relaxation.has_converged and team.gap > _WIDEST_GAP
            if is_weak and (self._rounds or problem.is_flat):
                return
            if team.needs_search and not deadline.has_passed():
                share = self._rng.uniform(*_KEPT) if self._rounds else 0
                kept = part_of(team.incumbent.cover, share, self._rng)
                cover, done = self._rounded(kept, work, deadline)
                idle = 0 if team.offer_cover(cover) else idle + 1
                work, self._rounds = work - done, self._rounds + 1

    def _rounded(self, fixed: Mask, work: float, deadline: Deadline) -> tuple[Mask, float]:
        """Return a solution that has the `fixed` columns, and the work done.

        If work or time runs out, the greedy rule does the rest, guided by the relaxation.
        """
        problem, start = self._team.problem, self._team.relaxation
        now = start.given(fixed, _STEPS, 2, deadline) if fixed.any() else start
        while len(chosen := self._next_to_fix(now)):
            fixed = fixed.copy()
            fixed[chosen] = True
            if now.work - start.work > work or deadline.has_passed():
                break
            now = now.given(fixed, _STEPS, 1, deadline)
        prices = problem.costs * (1 + _LEAST_PRICE - now.primal[: len(fixed)])
        return greedy.solution_from(problem, fixed, deadline, prices), now.work - start.work

    def _next_to_fix(self, now: Relaxation) -> Indices:
        """Return columns of high value that hardly overlap, and that the budget allows."""
        problem = self._team.problem
        values, short = now.primal[: len(now.fixed)] * ~now.fixed, (now.lacking > 0).astype(float)
        if problem.weights @ short <= (0 if problem.has_budget else problem.sure_limit):
            return np.zeros(0, int)
        ranked = least(-values, int((values > _NEARLY_ZERO).sum()))
        gains = problem.matrix[:, ranked].T @ short
        ranked = greedy.elected(problem, ranked, now.lacking, short, (1 - _OVERLAP) * gains)
        count = (values[ranked] > _NEARLY_ONE).sum()
        ranked = ranked[: max(int(count + _FIXED_SHARE * values[values <= _NEARLY_ONE].sum()), 1)]
        if not problem.has_budget:
            return ranked
        left = problem.sure_limit - problem.costs[now.fixed].sum()
        return ranked[np.cumsum(problem.costs[ranked]) <= left]
