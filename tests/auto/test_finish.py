"""When the finish calls HiGHS. The runs here are made by hand, so nothing is compiled."""

import time

import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.auto.finish import Finish
from jaxbaoa.exact import mip
from jaxbaoa.exact.deadline import Deadline
from jaxbaoa.solver.request import Request
from jaxbaoa.solver.search import Search

# Ten triangles, and twenty rows of one column each. The optimum is 40, and `DUALS` bound it by 35.
PROBLEM = jb.Problem.from_sets(
    [[(k, i), (k, (i + 1) % 3)] for k in range(10) for i in range(3)] + [[k] for k in range(20)]
)
OPTIMAL = np.r_[np.tile([True, True, False], 10), np.ones(20, bool)]
DUALS = np.r_[np.full(30, 0.5), np.ones(20)]


def finish_of(cover=OPTIMAL, duals=DUALS, rounds=1, **arguments):
    """A finish, and a run that has had `cover` for some rounds."""
    search = Search.without_presolve(Request(PROBLEM, range(1), {"preset": "auto", **arguments}))
    [run] = search.runs
    run.cover, run.duals, run.best = cover, duals, [np.full(rounds, PROBLEM.cost(cover))]
    return Finish(search), run


def in_a_minute():
    return Deadline(time.perf_counter() + 60)


@pytest.fixture
def tries(monkeypatch):
    """The costs at which HiGHS was called. Here it never finds or proves anything."""
    costs = []

    def improve(problem, incumbent, candidates, deadline):
        costs.append(PROBLEM.cost(incumbent.cover))
        return incumbent

    monkeypatch.setattr(mip, "improve", improve)
    return costs


def test_without_a_time_limit_it_waits_for_the_end_and_then_proves():
    finish, run = finish_of(rounds=50)
    assert [finish(run, ended, Deadline()) for ended in (False, True)] == [False, True]


@pytest.mark.parametrize(("rounds", "expected"), [(4, []), (5, [40])])
def test_within_a_time_limit_it_waits_for_a_stall(tries, rounds, expected):
    finish, run = finish_of(rounds=rounds)
    assert (finish(run, False, in_a_minute()), tries) == (False, expected)


def test_it_tries_once_at_each_cost(tries):
    finish, run = finish_of(OPTIMAL | (np.arange(50) == 2), rounds=5)
    for cover in (run.cover, run.cover, OPTIMAL, OPTIMAL):
        run.cover = cover
        finish(run, False, in_a_minute())
    assert tries == [41, 40]


@pytest.mark.parametrize(
    ("given", "deadline"),
    [({"target": 40}, Deadline()), ({"duals": DUALS / 2}, Deadline()), ({}, Deadline(end=0))],
    ids=["the target is reached", "the gap is wide", "the time is up"],
)
def test_it_is_not_tried(tries, given, deadline):
    finish, run = finish_of(**given)
    assert (finish(run, True, deadline), tries) == (False, [])
