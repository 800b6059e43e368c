"""The check that postsolve makes, and the alternatives that it adds."""

import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.covering import generators
from jaxbaoa.runtime.run import Run, Stats
from jaxbaoa.solver.postsolve import postsolve
from jaxbaoa.solver.request import Request
from jaxbaoa.solver.search import Search
from tests.helpers import minimal_covers, random_problem


@pytest.mark.parametrize("faulty", [0, 63, 64, 69])
def test_a_run_that_ends_with_no_cover_is_never_reported(faulty):
    problem = jb.Problem([[1, 1, 0], [1, 1, 0], [0, 0, 1]])
    search = Search.without_presolve(Request(problem, range(70), {"preset": None}))
    covers = np.ones((70, 3), bool)
    covers[faulty, 2] = False
    search.runs = [Run.without_iterations(k, cover, 3, 0) for k, cover in enumerate(covers)]
    with pytest.raises(RuntimeError, match="left row 2 uncovered"):
        postsolve(search, Stats())


@pytest.mark.parametrize("preset", ["auto", "hybrid"])
def test_alternatives_are_the_cheapest_covers(preset):
    problem = random_problem(3, 14, 12, "wide", 0.3)
    result = jb.solve(problem, preset=preset, distinct=5, exclude=[0])
    allowed = [cover for cover in minimal_covers(problem) if not cover[0]]
    assert list(map(problem.cost, result.alternatives)) == sorted(map(problem.cost, allowed))[:5]
    assert result.alternatives[0] == result.best_names
    assert len({*map(tuple, result.alternatives)}) == 5
    assert jb.solve(jb.Problem(np.eye(2)), preset=preset, distinct=5).alternatives == [[0, 1]]


def test_alternatives_of_a_large_problem():
    problem = generators.random_problem(300, 2000, 0.01, seed=1)
    result = jb.solve(problem, preset="hybrid", distinct=20, patience=1)
    found = list(map(problem.indices, result.alternatives))
    costs = list(map(problem.cost, found))
    assert (len({*map(tuple, found)}), costs) == (20, sorted(costs))
    assert costs[-1] < 1.01 * costs[0]
    assert not any(map(problem.uncovered, found))
