"""What is known of a problem's optimum. Bounds are in float64, and rounded to be safe."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxbaoa.problem.model import Problem
from jaxbaoa.problem.reduction import Mask
from jaxbaoa.problem.scale import Scale


class Finding(NamedTuple):
    """A cover, and a cost that none is below. That is infinite if the cover is proved optimal."""

    cover: Mask
    bound: float = 0.0

    @property
    def proved(self) -> bool:
        return self.bound == math.inf

    def joined(self, other: "Finding | None", costs: NDArray[np.float64]) -> "Finding":
        """The cheaper cover, and the higher bound."""
        if other is None:
            return self
        cheaper = math.fsum([*costs[other.cover], *-costs[self.cover]]) < 0
        return Finding(other.cover if cheaper else self.cover, max(self.bound, other.bound))


def by_prices(
    problem: Problem, scale: Scale, multipliers: NDArray[np.floating], cover: Mask
) -> tuple[Finding, Mask]:
    """The Lagrangian bound of `multipliers`, and the columns that a cheaper cover may have.

    The multipliers are in the scale's units. The result is valid whatever they are.
    """
    m, n = problem.shape
    u = np.nan_to_num(multipliers[:m].astype(np.float64), posinf=0).clip(min=0)
    costs = scale.units if scale.exact else problem.costs / scale.unit  # a power of two
    loads = problem.matrix.T @ u
    rounding = 2.0**-52 * (m + math.log2(n) + 8)
    value = u.sum() + np.minimum(costs - loads, 0).sum()
    value -= rounding * (u.sum() + loads[loads >= 0.999 * costs].sum())
    # On an exact scale every cover costs a whole number of units.
    limit = math.fsum(costs[cover]) * (1 + 2.0**-52) - scale.exact
    possible = value + np.maximum(costs - loads - rounding * (costs + loads), 0) <= limit
    value = max(float(value), 0.0)
    if value > limit or not problem.cost(cover):
        return Finding(cover, math.inf), possible
    bound = math.ceil(value) * scale.multiple / scale.divisor if scale.exact else value * scale.unit
    return Finding(cover, bound), possible
