import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.covering.scale import Scale
from tests.helpers import SMALL, random_problem


@pytest.mark.parametrize(
    ("costs", "units"),
    [
        ([10, 25], [2, 5]),
        ([0.1, 0.25], [2, 5]),
        ([1e-6, 3e-6], [1, 3]),
        ([1e9, 1e9 + 1], [1e9, 1e9 + 1]),
    ],
)
def test_decimal_costs_are_exact(costs, units):
    scale = Scale.of(np.array(costs, float))
    assert scale.exact
    assert scale.units.tolist() == units
    assert scale.costs(scale.limbs(scale.units)).tolist() == costs


@pytest.mark.filterwarnings("error")
def test_the_search_tells_huge_costs_apart():
    """Every cover has 20 columns, so only differences of 1 in 2e10 can guide it."""
    extra = np.random.default_rng(0).permuted(np.tile([0, 1, 2], (20, 1)), axis=1).ravel()
    problem = jb.Problem(np.repeat(np.eye(20), 3, axis=1), 1e9 + extra)
    result = jb.solve(problem, population=12, iterations=100)
    assert result.history[0, 0] > result.best_cost == 2e10


def test_costs_beyond_the_limbs_are_warned_about():
    problem = random_problem(0)
    costs = np.r_[1e18, problem.costs[1:]]
    with pytest.warns(UserWarning, match="may not tell covers apart"):
        result = jb.solve(jb.Problem(problem.matrix, costs), **SMALL)
    assert result.best_cost == costs[result.best_columns].sum()
