import numpy as np
import pytest

from jaxbaoa.covering.exact import greedy
from jaxbaoa.covering.exact.deadline import Deadline
from tests.helpers import COSTS, random_problem


def by_votes(matrix, costs, chosen, shares):
    chosen, ties = chosen.copy(), 1 + 1e-9 * np.random.default_rng(0).random(len(costs))
    for share in shares:
        left = matrix[~(matrix @ chosen)]
        gains = left.sum(axis=0)
        ratios = np.where(left, costs * ties / np.maximum(gains, 1), np.inf)
        votes = (ratios == ratios.min(axis=1, keepdims=True)).sum(axis=0)
        chosen |= votes >= np.maximum(share * gains, 1)
    return chosen


@pytest.mark.parametrize("costs", COSTS)
def test_a_quick_cover_is_that_of_plain_voting(costs):
    for seed in range(8):
        problem = random_problem(seed, 10 + 20 * seed, 90, costs, 0.02 + 0.03 * seed)
        given = problem.matrix, problem.costs
        start = np.random.default_rng(seed).random(90) < 0.05 * (seed % 2)
        voted = by_votes(problem.matrix.toarray(), problem.costs, start, greedy._VOTE_SHARES)
        cover = greedy.quick_cover(*given, start)
        assert not problem.uncovered(cover)
        np.testing.assert_array_equal(cover, greedy.prune(*given, voted))


def test_after_the_deadline_a_long_pass_is_the_last(monkeypatch):
    problem, none = random_problem(0, 150, 90, "tied"), np.zeros(90, bool)
    given = problem.matrix, problem.costs
    usual = greedy.quick_cover(*given, none, Deadline(end=0))
    monkeypatch.setattr(greedy, "_LONG_PASS", 0)
    hurried = greedy.quick_cover(*given, none, Deadline(end=0))
    voted = by_votes(problem.matrix.toarray(), problem.costs, none, [0])
    np.testing.assert_array_equal(hurried, greedy.prune(*given, voted))
    assert problem.cost(usual) < problem.cost(hurried)
