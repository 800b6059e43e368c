import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import jaxbaoa as jb
from tests.helpers import optimum

MATRIX = [[1, 0], [1, 1], [0, 1]]


def test_every_way_in_gives_the_same_problem():
    stored_zero = sparse.coo_array(([1, 1, 1, 1, 0], ([0, 1, 1, 2, 0], [0, 0, 1, 1, 1])))
    named = jb.Problem.from_sets(
        {"north": ["a", "b", "a"], "south": {"c", "b"}}, {"south": 2, "north": 3}
    )
    forms = [MATRIX, np.array(MATRIX, bool), sparse.csr_matrix(MATRIX), stored_zero]
    assert {jb.Problem(form, [3, 2]).fingerprint for form in forms} == {named.fingerprint}
    assert named.column_names == ("north", "south")
    assert named.uncovered([0]) == ["c"]
    assert named.cost([True, True]) == 5
    assert named.unicost().fingerprint == jb.Problem(MATRIX).fingerprint != named.fingerprint


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: jb.Problem([[1, 0], [0, 0]]), "no column covers row 1"),
        (lambda: jb.Problem(MATRIX, [1, -2]), "column 1 costs -2"),
        (lambda: jb.Problem(MATRIX, [np.nan, 2]), "column 0 costs nan"),
        (lambda: jb.Problem(MATRIX, [np.inf, 2]), "column 0 costs inf"),
        (lambda: jb.Problem(MATRIX, [1]), "2 columns need as many costs"),
        (lambda: jb.Problem(MATRIX, ["a", "b"]), "costs must be numbers"),
        (lambda: jb.Problem([[1, 2]]), "has 2 in row 0, column 1"),
        (lambda: jb.Problem([[1, np.nan]]), "has nan in row 0, column 1"),
        (lambda: jb.Problem([[1], [1, 0]]), "table of zeros and ones"),
        (lambda: jb.Problem(np.ma.array([[1, 1]], mask=[[0, 1]])), "the matrix is masked"),
        (lambda: jb.Problem(MATRIX, np.ma.masked_greater([1, 9], 5)), "costs are masked"),
        (lambda: jb.Problem([]), "at least one row"),
        (lambda: jb.Problem(sparse.coo_array((5, 10**12))), "columns are more than the limit"),
        (lambda: jb.Problem(MATRIX, column_names=["a", "a"]), "two columns are named 'a'"),
        (lambda: jb.Problem(MATRIX).cost([2]), "indices from 0 to 1"),
        (lambda: jb.Problem.from_sets({"a": "xy"}), "set 'a' must be a list"),
        (lambda: jb.Problem.from_sets({"a": [1]}, {"b": 1}), "set 'a' has no cost"),
        (lambda: jb.Problem.from_sets({"a": [1]}, {"a": 1, "b": 1}), "cost for 'b'"),
        (lambda: jb.Problem.from_sets({"a": [1]}, elements=["z"]), "covers row 'z'"),
    ],
)
def test_bad_problems(make, message):
    with pytest.raises(jb.InputError, match=message):
        make()


TREES = {"ash": "abc", "birch": "cd", "cedar": "def", "elm": "af", "fir": "be"}
LISTS = {name: list(own) for name, own in TREES.items()}
PRICES = {"ash": 7, "birch": 2, "cedar": 6.5, "elm": 3, "fir": 4}
MARKS = pd.DataFrame({s: {e: int(e in own) for e in "abcdef"} for s, own in TREES.items()})
PADDED = pd.DataFrame({name: pd.Series(own) for name, own in LISTS.items()}).T


@pytest.mark.parametrize(
    "make",
    [
        lambda: jb.Problem(MARKS, pd.Series(PRICES).sort_values()),
        lambda: jb.Problem(MARKS, dict(reversed(PRICES.items()))),
        lambda: jb.Problem(MARKS, pd.Series(PRICES.values())),
        lambda: jb.Problem(MARKS.to_numpy(), pd.Series(PRICES), row_names=MARKS.index),
        lambda: jb.Problem.from_sets(MARKS.to_dict(), PRICES),
        lambda: jb.Problem.from_sets(MARKS.to_dict("series"), PRICES),
        lambda: jb.Problem.from_sets(MARKS.T.assign(cost=PRICES).to_dict("index")),
        lambda: jb.Problem.from_sets(pd.Series(LISTS), pd.Series(PRICES)[::-1]),
        lambda: jb.Problem.from_sets(PADDED.T.to_dict("list"), PRICES),
        lambda: jb.Problem.from_sets({s: [*own, None, pd.NA] for s, own in TREES.items()}, PRICES),
        lambda: jb.Problem.from_sets({s: dict.fromkeys(own) for s, own in TREES.items()}, PRICES),
        lambda: jb.Problem.from_sets({s: {"elements": LISTS[s], "cost": PRICES[s]} for s in TREES}),
    ],
)
def test_labels_are_kept_and_aligned(make):
    problem = make()
    assert (problem.row_names, problem.column_names) == (tuple("abcdef"), tuple(TREES))
    assert problem.fingerprint == jb.Problem(MARKS.to_numpy(), list(PRICES.values())).fingerprint


def test_a_mask_that_hides_nothing_is_accepted():
    for matrix in (np.ma.array(MATRIX), np.ma.masked_equal(MATRIX, 0)):
        problem = jb.Problem(matrix, np.ma.array([3, 4]))
        assert problem.fingerprint == jb.Problem(MATRIX, [3, 4]).fingerprint


def test_plain_lists_are_named_by_their_places():
    problem = jb.Problem.from_sets([["a", "b"], ["b", "c"], ["c"]], [2, 5, 1])
    assert (problem.column_names, optimum(problem)) == ((0, 1, 2), 3)


@pytest.mark.parametrize(
    ("sets", "costs", "message"),
    [
        (MARKS, None, "DataFrame goes to load"),
        (MARKS.to_dict("list"), None, "zeros and ones of a matrix"),
        (PADDED.T.to_dict(), None, "expected 0 or 1"),
        ([("ash", ("a", "b")), ("elm", ("a",))], None, "separately"),
        ([("ash", "a"), ("ash", "b"), ("elm", "a")], None, "pairs of a set and an element"),
        ({"ash": [["a"], "b"]}, None, "can't be a name"),
        ({"ash": {"a": 1, "b": 0}}, None, "no column covers row 'b'"),
        ({"ash": {"elements": ["a"], "cost": 2}}, {"ash": 1}, "costs of their own"),
        (LISTS, pd.Series([1, 2], ["ash", "ash"]), "two costs are labelled 'ash'"),
    ],
)
def test_other_shapes_are_refused(sets, costs, message):
    with pytest.raises(jb.InputError, match=message):
        jb.Problem.from_sets(sets, costs)


def test_the_forms_of_a_cover():
    problem, marks = jb.Problem(MARKS, PRICES), [1, 0, 1, 0, 0]
    labelled = pd.Series(marks, list(TREES))[::-1]
    forms = [marks, np.array(marks, float), labelled, labelled == 1, dict(labelled)]
    for cover in [*forms, [0, 2], {2, 0}, ["cedar", "ash"]]:
        assert (problem.cost(cover), problem.uncovered(cover)) == (13.5, [])
    assert jb.Problem([[1, 1]], [2, 3]).cost([0, 1]) == 5
    for cover in ([1, 0, 1, 0], ["oak"], [[0], [1, 2]], "ash", {"ash": 1}):
        with pytest.raises(jb.InputError):
            problem.cost(cover)
