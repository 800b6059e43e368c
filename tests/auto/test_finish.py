"""When the finish calls HiGHS. The runs here are made by hand, so nothing is compiled."""

import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.auto.finish import Finish
from jaxbaoa.auto.team import Team
from jaxbaoa.covering.exact import mip
from jaxbaoa.covering.exact.bounds import Bound, Incumbent
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.relaxation import Relaxation
from jaxbaoa.runtime.run import Run
from jaxbaoa.solver.request import Request

# Ten triangles, and twenty rows of one column each. The optimum is 40, and `DUALS` bound it by 35.
PROBLEM = jb.Problem.from_sets(
    [[(k, i), (k, (i + 1) % 3)] for k in range(10) for i in range(3)] + [[k] for k in range(20)]
)
OPTIMAL = np.r_[np.tile([True, True, False], 10), np.ones(20, bool)]
DUALS = np.r_[np.full(30, 0.5), np.ones(20)]


def finish_of(cover=OPTIMAL, duals=DUALS, rounds=1, **arguments):
    """A finish, and a team that has had `cover` for some rounds."""
    request = Request(PROBLEM, range(1), {"preset": "auto", **arguments})
    bound = Bound.of(request.free, duals)
    team = Team(request, request.free, Incumbent(cover, bound.rounded(request.free)), Run(0))
    team.relaxation = Relaxation(request.free, cover)
    team.relaxation.bound = bound
    for _ in range(rounds):
        team.end_round(team.value, 1)
    return Finish(team), team


def in_a_minute():
    return Deadline().within(60)


@pytest.fixture
def tries(monkeypatch):
    """The costs at which HiGHS was called. Here it never finds or proves anything."""
    costs = []

    def improve(problem, part, best, deadline):
        costs.append(PROBLEM.cost(best))
        return Incumbent(best)

    monkeypatch.setattr(mip, "improve", improve)
    return costs


def test_without_a_time_limit_it_waits_for_the_end_and_then_proves():
    finish, team = finish_of(rounds=50)
    for has_ended in (False, True):
        finish.try_if_due(has_ended, Deadline())
        assert team.incumbent.proved == has_ended


@pytest.mark.parametrize(("rounds", "expected"), [(4, []), (5, [40])])
def test_within_a_time_limit_it_waits_for_a_stall(tries, rounds, expected):
    finish_of(rounds=rounds)[0].try_if_due(False, in_a_minute())
    assert tries == expected


def test_it_tries_once_at_each_cost(tries):
    finish, team = finish_of(OPTIMAL | (np.arange(50) == 2), rounds=5)
    for _ in range(2):
        finish.try_if_due(False, in_a_minute())
        finish.try_if_due(False, in_a_minute())
        team.offer_cover(OPTIMAL)
    assert tries == [41, 40]


def test_meanwhile_the_others_search_on_and_can_end_it(monkeypatch):
    def improve(problem, part, best, deadline):
        finish.try_if_due(False, in_a_minute())  # as another thread would
        seen.append(deadline.has_passed())
        team.offer_cover(OPTIMAL)
        seen.append(deadline.has_passed())
        return Incumbent(best)

    seen, (finish, team) = [], finish_of(OPTIMAL | (np.arange(50) == 2), rounds=5, target=40)
    monkeypatch.setattr(mip, "improve", improve)
    finish.try_if_due(False, in_a_minute())
    assert (seen, team.value) == ([False, True], 40)


@pytest.mark.parametrize(
    ("given", "deadline"),
    [({"target": 40}, Deadline()), ({"duals": DUALS / 2}, Deadline()), ({}, Deadline(end=0))],
    ids=["the target is reached", "the gap is wide", "the time is up"],
)
def test_it_is_not_tried(tries, given, deadline, monkeypatch):
    monkeypatch.setattr("jaxbaoa.auto.finish._FEW_COLUMNS", 0)
    finish_of(**given)[0].try_if_due(True, deadline)
    assert tries == []
