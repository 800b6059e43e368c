"""Small random problems with a goal, and their optima by enumeration in exact arithmetic."""

import itertools
from fractions import Fraction
from typing import NamedTuple

import numpy as np

import jaxbaoa as jb

GOALS = ("demands", "budget", "max_sets", "share")
# Each gives costs or weights as fractions. All kinds but the last have zeros among them.
AMOUNTS = {
    "tied": lambda rng, n: [Fraction(int(k)) for k in rng.integers(0, 4, n)],
    "tenths": lambda rng, n: [Fraction(int(k), 10) for k in rng.integers(0, 9, n)],
    "floats": lambda rng, n: [Fraction(x) for x in rng.random(n) * (rng.random(n) < 0.9)],
    "huge": lambda rng, n: [Fraction(10**9 + int(k)) for k in rng.integers(0, 4, n)],
}


class Case(NamedTuple):
    """Its budget or share is exactly what some choice of columns costs or covers: a tie."""

    goal: str
    matrix: np.ndarray
    costs: list
    weights: list
    demands: np.ndarray
    limit: Fraction  # the most cost, the most sets or the least weight
    include: list
    exclude: list

    @classmethod
    def random(cls, seed, goal, amounts, rows=12, columns=9):
        rng = np.random.default_rng([seed, GOALS.index(goal)])
        matrix = rng.random((rows, columns)) < 0.3
        matrix[1], matrix[:, 1] = matrix[0], matrix[:, 0]
        matrix[2] |= matrix[3]
        matrix[4] = False  # nothing covers it
        has_demands = goal == "demands" or seed % 2
        demands = rng.integers(0, 4, rows) if has_demands else np.ones(rows, int)
        if goal == "demands":
            demands = np.minimum(demands, np.maximum(matrix.sum(axis=1) - seed % 2, 0))
        costs, weights = AMOUNTS[amounts](rng, columns), AMOUNTS[amounts](rng, rows)
        order = rng.permutation(columns).tolist()
        fixings = order[: seed % 3 == 1], order[1 : 1 + seed % 4 // 2]
        case, tie = cls(goal, matrix, costs, weights, demands, 0, *fixings), order[-1 - seed % 4 :]
        limits = {"budget": case.cost(tie), "max_sets": len(tie), "share": case.covered(tie)}
        if goal == "share" and not limits["share"]:
            return cls.random(seed + 1200, goal, amounts, rows, columns)
        return case._replace(limit=limits.get(goal, 0))

    def problem(self):
        goal = {"demands": self.demands}
        if self.goal != "demands":
            limit = self.limit / sum(self.weights) if self.goal == "share" else self.limit
            goal[self.goal] = limit if self.goal == "max_sets" else float(limit)
            goal["weights"] = np.array(self.weights, float)
        return jb.Problem(self.matrix, np.array(self.costs, float), **goal)

    def without_fixings(self):
        return self._replace(include=[], exclude=[])

    @property
    def maximizes(self):
        return self.goal in ("budget", "max_sets")

    def cost(self, columns):
        return sum(self.costs[j] for j in columns)

    def met(self, columns):
        return self.matrix[:, list(columns)].sum(axis=1) >= self.demands

    def covered(self, columns):
        return sum(itertools.compress(self.weights, self.met(columns)))

    def value(self, columns):
        """The covered weight under a budget, and else the cost. None if it is no solution."""
        if set(self.include) - set(columns) or set(self.exclude) & set(columns):
            return None
        if self.maximizes:
            spent = self.cost(columns) if self.goal == "budget" else len(columns)
            return self.covered(columns) if spent <= self.limit else None
        if self.goal == "share":
            return self.cost(columns) if self.covered(columns) >= self.limit else None
        return self.cost(columns) if self.met(columns).all() else None

    def optimum(self):
        values = (self.value(np.flatnonzero(x)) for x in choices(len(self.costs)))
        return (max if self.maximizes else min)((x for x in values if x is not None), default=None)


def choices(columns):
    """A mask for each choice among so many columns."""
    return (np.arange(2**columns)[:, None] >> np.arange(columns) & 1).astype(bool)
