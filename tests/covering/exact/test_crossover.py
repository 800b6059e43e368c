import numpy as np
import pytest
from scipy import sparse

import jaxbaoa as jb
from jaxbaoa.covering.exact import crossover, greedy
from jaxbaoa.covering.exact.presolved import Presolved
from tests.helpers import COSTS, random_problem


def some_cover(problem, rng):
    n = problem.shape[1]
    return greedy.prune(Presolved.of(problem.replace(costs=rng.random(n))), np.ones(n, bool))


@pytest.mark.parametrize("costs", COSTS)
def test_each_independent_part_gets_its_cheaper_side(costs):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        parts = [random_problem(4 * seed + k, 12, 20, costs, 0.15) for k in range(4)]
        sides = [[some_cover(part, rng) for part in parts] for _ in range(2)]
        matrix = sparse.block_diag([part.matrix for part in parts])
        whole = jb.Problem(matrix, np.concatenate([part.costs for part in parts]))
        cover = crossover.combine(Presolved.of(whole), *map(np.concatenate, sides))
        cheaper = sum(min(map(part.cost, pair)) for part, *pair in zip(parts, *sides, strict=True))
        assert not whole.uncovered(cover)
        assert whole.cost(cover) <= cheaper * (1 + 1e-15)


def test_a_row_that_both_cover_alike_joins_nothing_and_a_tie_goes_to_the_new():
    sets = {"a": "1x", "A": "1", "b": "2x", "B": "2", "c": "3", "C": "3", "both": "4x"}
    costs = dict(zip(sets, [1, 2, 2, 1, 1, 1, 1], strict=True))
    problem = jb.Problem.from_sets({name: list(rows) for name, rows in sets.items()}, costs)
    old, new = (problem.mask([*names, "both"]) for names in ("abc", "ABC"))
    for other, expected in ((new, ["a", "B", "C", "both"]), (old, ["a", "b", "c", "both"])):
        cover = crossover.combine(Presolved.of(problem), old, other)
        assert problem.names(cover) == expected


def test_a_row_that_the_common_columns_leave_short_joins_the_others():
    problem = jb.Problem(
        [[1, 1, 0, 0, 1], [0, 0, 1, 1, 1], [1, 0, 0, 1, 1]], [2, 1, 1, 2, 1], demands=2
    )
    old, new = np.array([[1, 0, 1, 0, 1], [0, 1, 0, 1, 1]], bool)
    assert not problem.uncovered(crossover.combine(Presolved.of(problem), old, new))
