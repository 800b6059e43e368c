"""The greedy rule, against one that takes a column at a time."""

import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.covering.exact import greedy
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.presolve import presolve_trivially
from jaxbaoa.covering.exact.presolved import Presolved
from tests.helpers import random_problem

GOALS = [{}, {"demands": 2}, {"budget": 20}, {"share": 0.8}, {"demands": 2, "share": 0.8}]


def one_by_one(problem):
    matrix, chosen = problem.matrix.toarray(), problem.no_columns()
    while True:
        lacking = (problem.demands - matrix[:, chosen].sum(axis=1)).clip(min=0)
        wanted = problem.weights @ (lacking > 0) - (0 if problem.has_budget else problem.limit)
        parts = 1 if problem.needs_all_rows else lacking.clip(min=1)
        gains = np.minimum((problem.weights * (lacking > 0) / parts) @ matrix, wanted)
        fits = problem.costs + problem.costs[chosen].sum() <= problem.limit
        ratios = gains / problem.costs * ~chosen * (fits if problem.has_budget else 1)
        if ratios.max() <= 0:
            return chosen
        chosen[ratios.argmax()] = True


def passes_of(problem, monkeypatch, deadline=Deadline()):  # noqa: B008
    passes, elected, left = [], greedy.elected, presolve_trivially(Presolved.of(problem))
    with monkeypatch.context() as patch:
        patch.setattr(greedy, "elected", lambda *given: passes.append(1) or elected(*given))
        found = greedy.solution_from(left, left.no_columns(), deadline)
    assert not problem.fault(left.postsolve(found))
    return len(passes)


@pytest.mark.parametrize("goal", GOALS, ids=str)
def test_it_is_about_as_good_as_one_column_at_a_time(goal):
    values = []
    for seed in range(8):
        given = random_problem(seed, 150, 200, "fractional", 0.06).replace(**goal)
        problem = presolve_trivially(Presolved.of(given))
        found = greedy.solution_from(problem, problem.no_columns())
        values.append([*map(problem.value, (found, greedy.prune(problem, one_by_one(problem))))])
        np.testing.assert_array_equal(found, greedy.prune(problem, found))
    ours, plain = np.sum(values, axis=0)
    assert ours <= 1.03 * plain


@pytest.mark.parametrize("goal", [{"demands": 5, "share": 0.9}, {"max_sets": 300}], ids=str)
def test_its_passes_do_not_grow_with_the_problem_and_heed_the_deadline(goal, monkeypatch):
    rng = np.random.default_rng(0)
    points, weights = rng.random((20_000, 2)), rng.integers(1, 500, 20_000)
    problem = jb.Problem.from_points(points, radius=0.02, weights=weights, **goal)
    usual = passes_of(problem, monkeypatch)
    monkeypatch.setattr(greedy, "_LONG_PASS", 0)
    assert passes_of(problem, monkeypatch, Deadline(end=0)) <= 5 < usual
    assert usual < 90


def test_a_pass_that_can_reach_the_share_does_so_and_takes_no_more():
    rng = np.random.default_rng(0)
    for seed in range(20):
        goal = {"demands": rng.integers(1, 4, 40), "weights": rng.integers(1, 9, 40), "share": 0.5}
        problem = Presolved.of(random_problem(seed, 40, 60, density=0.3).replace(**goal))
        order, wanted = rng.permutation(60), rng.integers(1, problem.weights.sum())
        lacking = problem.lacking(np.isin(np.arange(60), order[:2]))
        supplied = problem.matrix.toarray()[:, order[2:]].cumsum(axis=1)
        gains = (problem.weights * (lacking > 0)) @ (supplied >= lacking[:, None])
        needed = greedy._as_many_as_needed(problem, order[2:], lacking, wanted)
        np.testing.assert_array_equal(needed, order[2:][: (gains < wanted).sum() + 1])


def test_a_column_of_infinite_price_is_never_added():
    problem = Presolved.of(jb.Problem([[1, 1, 0], [1, 0, 0], [0, 0, 1]], [0, 5, 0]))
    found = greedy.complete(problem, problem.no_columns(), prices=np.array([np.inf, 5, 0]))
    assert found.tolist() == [False, True, True]
