import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.covering.exact.bounds import lagrangian_bound
from jaxbaoa.covering.scale import Scale
from tests.helpers import COSTS, optimum, random_problem


@pytest.mark.parametrize("costs", COSTS)
def test_any_duals_give_a_valid_bound_and_no_false_proof(costs):
    problem, rng = random_problem(0, 12, 10, costs, 0.3), np.random.default_rng(0)
    scale, best = Scale.of(problem.costs), optimum(problem)
    for size in (0, 0.1, 0.3, 1, 1e6, np.nan, np.inf):
        u = np.float32(size * scale.units.mean() * rng.uniform(-0.2, 1, 12))
        found, possible = lagrangian_bound(problem, scale, u, np.ones(10, bool))
        assert 0 <= found.bound <= best
        assert optimum(jb.Problem(problem.matrix[:, possible], problem.costs[possible])) == best
