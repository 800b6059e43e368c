import numpy as np
import pytest
from scipy import sparse

import jaxbaoa as jb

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
