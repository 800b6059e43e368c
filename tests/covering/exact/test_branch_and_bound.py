import pytest

from jaxbaoa.covering.exact.branch_and_bound import BranchAndBound
from jaxbaoa.covering.exact.deadline import NEVER
from jaxbaoa.covering.exact.presolved import Presolved
from tests.helpers import COSTS, minimal_covers, random_problem


@pytest.mark.parametrize("costs", COSTS)
def test_branching_finds_the_cheapest_covers(costs):
    for seed in range(10):
        problem = random_problem(seed, 14, 12, costs, 0.3)
        tree = BranchAndBound(Presolved.of(problem), [], count=1 + seed)
        assert tree.run(10**6, NEVER)
        expected = sorted(map(problem.cost, minimal_covers(problem)))[: 1 + seed]
        assert list(map(problem.cost, tree.covers)) == pytest.approx(expected, 1e-15)
    assert not BranchAndBound(Presolved.of(problem), []).run(1, NEVER)
