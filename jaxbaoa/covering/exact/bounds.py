"""The incumbent, and the Lagrangian bound. Bounds are in float64, and rounded toward safety."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxbaoa.covering.model import Mask, Problem
from jaxbaoa.covering.scale import Scale


class Incumbent(NamedTuple):
    """The best cover so far, with a lower bound on the cost of any cover.

    An infinite bound is the sign that the cover is proved optimal.
    """

    cover: Mask
    bound: float = 0.0

    @property
    def proved(self) -> bool:
        return self.bound == math.inf

    def merged(self, other: "Incumbent | None", costs: NDArray[np.float64]) -> "Incumbent":
        """Return the cheaper of two covers, with the higher of their bounds.

        On a tie this cover stays.
        """
        if other is None:
            return self
        cheaper = math.fsum([*costs[other.cover], *-costs[self.cover]]) < 0
        return Incumbent(other.cover if cheaper else self.cover, max(self.bound, other.bound))


def lagrangian_bound(
    problem: Problem, scale: Scale, duals: NDArray[np.floating], cover: Mask
) -> tuple[Incumbent, Mask]:
    """Give `cover` the bound of `duals`, and find the columns that a cheaper cover may have.

    Those *candidates* are what reduced-cost fixing leaves. The duals are in the scale's units, and
    may be padded. Both results are valid whatever the duals are.
    """
    m, n = problem.shape
    u = np.nan_to_num(duals[:m].astype(np.float64), posinf=0).clip(min=0)
    costs = scale.units if scale.exact else problem.costs / scale.unit  # a power of two
    dual_sums = problem.matrix.T @ u
    rounding = 2.0**-52 * (m + math.log2(n) + 8)
    value = u.sum() + np.minimum(costs - dual_sums, 0).sum()
    value -= rounding * (u.sum() + dual_sums[dual_sums >= 0.999 * costs].sum())
    # On an exact scale every cover costs a whole number of units.
    limit = math.fsum(costs[cover]) * (1 + 2.0**-52) - scale.exact
    candidates = value + np.maximum(costs - dual_sums - rounding * (costs + dual_sums), 0) <= limit
    value = max(float(value), 0.0)
    if value > limit or not problem.cost(cover):
        return Incumbent(cover, math.inf), candidates
    bound = math.ceil(value) * scale.multiple / scale.divisor if scale.exact else value * scale.unit
    return Incumbent(cover, bound), candidates
