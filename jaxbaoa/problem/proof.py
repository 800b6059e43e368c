"""The lower bound that a result reports: float64, over all columns, and rounded to be safe."""

import math

import numpy as np
from numpy.typing import NDArray

from jaxbaoa.problem.model import Problem
from jaxbaoa.problem.scale import Scale


def lower_bound(
    problem: Problem, scale: Scale, multipliers: NDArray[np.float32], cover: NDArray[np.bool_]
) -> float:
    """The Lagrangian bound of `multipliers`, which are in units. It is valid whatever they are.

    It equals the cost of `cover` just when it proves that cover optimal.
    """
    m, n = problem.shape
    u = np.nan_to_num(multipliers[:m].astype(np.float64), posinf=0).clip(min=0)
    costs = scale.units if scale.exact else problem.costs / scale.unit  # a power of two
    loads = problem.matrix.T @ u
    value = u.sum() + np.minimum(costs - loads, 0).sum()
    rounding = 2.0**-52 * (m + math.log2(n) + 8) * (u.sum() + loads[loads >= 0.999 * costs].sum())
    value = max(float(value - rounding), 0.0)
    if not scale.exact:
        return value * scale.unit
    units = math.ceil(value)  # every cover costs a whole number of units
    return (
        problem.cost(cover)
        if units >= scale.units[cover].sum()
        else units * scale.multiple / scale.divisor
    )
