"""Demands, weights, budgets and shares on a `Problem`."""

import pickle

import numpy as np
import pandas as pd
import pytest

import jaxbaoa as jb

SETS = {"north": "ab", "middle": "bc", "south": "cd"}


def problem(**goal):
    sets = {name: list(members) for name, members in SETS.items()}
    return jb.Problem.from_sets(sets, {"north": 0.1, "middle": 0.2, "south": 0.4}, **goal)


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        ({"budget": 1, "share": 0.5}, "budget and share conflict"),
        ({"budget": 1, "max_sets": 1}, "budget and max_sets conflict"),
        ({"budget": -1}, "budget"),
        ({"budget": np.nan}, "budget"),
        ({"max_sets": 1.5}, "max_sets"),
        ({"share": 95}, "0.95 for 95%"),
        ({"demands": 2}, "'a' demands 2 columns, but has 1"),
        ({"demands": [1, 1.5, 1, 1]}, "'b' has the demand 1.5; a demand is a whole number"),
        ({"demands": 2, "share": 0.75}, "out of reach: all columns together cover 2 of 4"),
        ({"weights": [1, -1, 1, 1], "budget": 1}, "'b' has the weight -1"),
        ({"weights": [1, 1, None, 1], "budget": 1}, "'c' has no weight"),
        ({"weights": {"a": 1, "b": 1, "c": 1}, "budget": 1}, "'d'"),
        ({"weights": [1, 2], "budget": 1}, "4 rows need as many weights"),
    ],
)
def test_a_bad_goal_names_its_cause(goal, message):
    with pytest.raises(jb.InputError, match=message):
        problem(**goal)


def test_weights_may_come_by_name():
    assert problem(weights={"d": 0, "c": 1, "b": 2, "a": 3}).weights.tolist() == [3, 2, 1, 0]


def test_only_a_budget_or_a_share_allows_an_element_that_nothing_covers():
    with pytest.raises(jb.InputError, match="no column covers row 1"):
        jb.Problem([[1], [0]])
    for goal in {"budget": 1}, {"max_sets": 1}, {"share": 0.5}:
        report = jb.solve(jb.Problem([[1], [0]], **goal)).to_dict()
        assert report["uncovered"] == report["uncoverable"] == [1]


def test_decimal_costs_fit_the_budget_that_they_add_up_to():
    assert not problem(budget=0.3).fault([0, 1])
    assert "over the budget" in problem(budget=0.2999999999).fault([0, 1])


def test_each_goal_has_its_own_fingerprint_and_a_plain_problem_keeps_its_own():
    goals = [{}, {"budget": 1}, {"max_sets": 1}, {"share": 1}, {"demands": [1, 2, 1, 1]}]
    goals += [{"budget": 2}, {"budget": 1, "weights": 2}]
    assert len({problem(**goal).fingerprint for goal in goals}) == len(goals)
    assert problem(demands=1, weights=7).fingerprint == problem().fingerprint


def test_a_goal_survives_pickling_and_can_be_replaced():
    own = pickle.loads(pickle.dumps(problem(weights=[1, 2, 3, 4], budget=0.3)))
    assert own.fingerprint == problem(weights=[1, 2, 3, 4], budget=0.3).fingerprint
    assert (
        own.replace(share=0.5).fingerprint == problem(weights=[1, 2, 3, 4], share=0.5).fingerprint
    )


def test_the_result_is_in_the_users_terms():
    result = jb.solve(problem(weights=[1, 2, 3, 4], budget=0.3))
    assert result.config["preset"] == "auto"
    assert (result.covered_weight, result.upper_bound, result.optimal) == (6, 6, True)
    assert (result.contributions, result.uncovered) == ({"north": 1, "middle": 3}, ["d"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda own: jb.solve(own, preset="hybrid"), "use solve with preset auto"),
        (jb.prepare, "use solve with preset auto"),
        (lambda own: jb.solve(own, distinct=2), "distinct lists plain covers only"),
        (lambda own: jb.solve(own, target=2), "a target is a cost"),
    ],
)
def test_what_takes_no_goal_says_so(call, message):
    with pytest.raises(jb.InputError, match=message):
        call(problem(budget=1))


def test_a_sweep_refuses_a_goal(tmp_path):
    with pytest.raises(jb.InputError, match="a sweep"):
        jb.sweep([problem(budget=1)], out=tmp_path / "study")


@pytest.mark.parametrize("argument", ["weights", "demands"])
def test_a_series_for_rows_with_no_names_goes_by_its_order(argument):
    """As for costs: a sorted frame's column stays beside the rows of the sorted matrix."""
    matrix, numbers = np.ones((3, 3)), pd.Series([3, 1, 2], index=[2, 0, 1])
    problem = jb.Problem(matrix, budget=1, **{argument: numbers})
    assert list(getattr(problem, argument)) == [3, 1, 2]
    assert f"the {argument} are taken in their order" in " ".join(problem.warnings)
    assert problem.replace(**{argument: 1}).warnings == []
    named = jb.Problem(matrix, budget=1, row_names=range(3), **{argument: numbers})
    assert (list(getattr(named, argument)), named.warnings) == ([1, 2, 3], [])
    worded = jb.Problem(matrix, budget=1, **{argument: numbers.set_axis(list("cab"))})
    assert (worded.row_names, list(getattr(worded, argument))) == (tuple("cab"), [3, 1, 2])


def test_solve_says_where_a_goal_belongs():
    with pytest.raises(jb.InputError, match="budget belongs to the problem"):
        jb.solve(jb.Problem(np.eye(2)), budget=1)
