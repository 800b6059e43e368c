"""The check that postsolve makes, and the alternatives that it adds."""

import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.covering import generators
from jaxbaoa.covering.exact import alternatives, greedy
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
    with pytest.raises(RuntimeError, match="1 uncovered row: 2"):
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


def test_alternatives_heed_the_time_limit(caplog):
    result = jb.solve(jb.load("demo"), preset="auto", distinct=50, time_limit=0)
    assert result.alternatives == [result.best_names]
    assert "time for only 1 of the 50" in caplog.text


@pytest.mark.parametrize("preset", ["auto", "hybrid"])
def test_ctrl_c_among_the_alternatives_keeps_those_found(preset, monkeypatch):
    def press(*_):
        if len(neighbours) > 5:
            raise KeyboardInterrupt

    neighbours, cheapest, complete = [], alternatives.cheapest, greedy.complete

    def listing(*given):
        monkeypatch.setattr(
            greedy, "complete", lambda *x, **y: neighbours.append(1) or complete(*x, **y)
        )
        return cheapest(*given)

    monkeypatch.setattr(alternatives, "cheapest", listing)
    result = jb.solve(jb.load("demo"), preset=preset, distinct=10**4, patience=1, progress=press)
    assert (result.interrupted, len(result.alternatives) > 1) == (True, True)
