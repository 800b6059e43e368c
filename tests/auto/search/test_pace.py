"""A search keeps its time limit however slow its program is. The clock here is a made-up one."""

import time

import pytest

import jaxbaoa as jb
from jaxbaoa.auto.search import local_search, programs
from jaxbaoa.auto.search.pace import Pace
from jaxbaoa.covering.exact.deadline import NEVER, Deadline
from tests.helpers import assert_sound, random_problem

SEARCH_PACE, SWAP_PACE = 7e-9, 1.6e-8  # seconds for a unit of work, as on very large problems


@pytest.fixture
def clock(monkeypatch):
    """It stands still, unless the test moves it."""
    now = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    return now


def test_the_measured_speed_replaces_the_guess_and_a_tiny_call_hardly_changes_it(clock):
    pace = Pace(first_guess=0.5)
    assert (pace.affordable(Deadline(10)), pace.affordable(NEVER)) == (20, float("inf"))
    clock[0] = 2
    pace.record(1000, began=0)
    assert pace.affordable(Deadline(10)) == pytest.approx(4000)
    pace.record(1, began=1.99)
    assert pace.affordable(Deadline(10)) == pytest.approx(4000, rel=0.01)


@pytest.mark.usefixtures("no_proofs", "no_opening")
@pytest.mark.parametrize("goal", [{}, {"demands": 2}], ids=str)
def test_a_slow_program_ends_at_the_limit(goal, clock, monkeypatch):
    search, advance = programs.Programs.search, programs.SwapProgram.advance

    def slow_search(*given):
        new, work = search(*given)
        clock[0] += SEARCH_PACE * work
        return new, work

    def slow_swaps(*given):
        clock[0] += SWAP_PACE * 400 * given[-2]  # an attempt is about so much work
        return advance(*given)

    monkeypatch.setattr(programs.Programs, "search", slow_search)
    monkeypatch.setattr(programs.SwapProgram, "advance", slow_swaps)
    monkeypatch.setattr(local_search, "LEAST_WORK", 10**4)  # as if the core were large
    problem = random_problem(0, 100, 300, "tied").replace(**goal)
    result = jb.solve(problem, preset="auto", time_limit=0.01, workers=1)
    assert_sound(problem, result)
    assert clock[0] == pytest.approx(0.01, rel=0.05)
