"""Where weights and demands may come from."""

import openpyxl
import pandas as pd
import pytest

import jaxbaoa as jb
from tests.helpers import read

PAIRS = "set,element\nP,a\nP,b\nQ,b\nQ,c\n"


@pytest.mark.parametrize(
    "text",
    [
        "set,element,people\nP,a,1\nP,b,2\nQ,b,2\nQ,c,3\n",
        "set,people,element\nP,1,a\nP,2,b\nQ,,b\nQ,3,c\n",
        "element,P,people,Q\na,1,1,0\nb,1,2,1\nc,0,3,1\n",
        "set,a,b,c\nP,1,1,0\nQ,0,1,1\npeople,1,2,3\n",
    ],
)
def test_from_the_problems_own_table(text):
    problem = read(text, weights="people", max_sets=1)
    assert problem.fingerprint == read(PAIRS, weights=[1, 2, 3], max_sets=1).fingerprint


@pytest.mark.parametrize(
    "text", ["element,people\nc,3\na,1\nb,2\n", "c;3\nb;2\na;1\n", "1\n2\n3\n", "people\n1\n2\n3\n"]
)
def test_from_a_second_file(text, tmp_path):
    (path := tmp_path / "people.csv").write_text(text)
    problem = read(PAIRS, weights=path, demands=str(path), budget=1)
    assert list(problem.weights) == list(problem.demands) == [1, 2, 3]


def test_a_second_file_may_have_a_name_and_an_id():
    weights = pd.DataFrame({"id": [7, 8, 9], "name": list("cba"), "weight": [3, 2, 1]})
    costs = pd.DataFrame({"id": [7, 8], "name": list("QP"), "cost": [5, 4]})
    problem = read(PAIRS, weights=weights, costs=costs, budget=9)
    assert (list(problem.weights), list(problem.costs)) == ([1, 2, 3], [4, 5])


def test_from_another_sheet(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "plan.xlsx"
    for line in PAIRS.splitlines():
        book.active.append(line.split(","))
    people = book.create_sheet("People")
    for row in ("element", "people"), ("c", 3), ("b", 2), ("a", 1):
        people.append(row)
    book.save(path)
    assert list(jb.load(path, weights="People", budget=1).weights) == [1, 2, 3]


@pytest.mark.parametrize(
    "given",
    [
        {"c": 3, "b": 2, "a": 1},
        pd.Series([3, 2, 1], list("cba")),
        pd.Series([1, 2, 3]),
        pd.DataFrame({"element": list("cba"), "people": [3, 2, 1]}),
    ],
)
def test_from_python(given):
    assert list(read(PAIRS, weights=given, budget=1).weights) == [1, 2, 3]


@pytest.mark.parametrize(
    ("text", "weights", "message"),
    [
        ("set,element,w\nP,a,1\nQ,a,2\n", "w", "line 3: 'a' has the weight 2, but 1 above"),
        (PAIRS, {"a": 1, "b": 2}, "the weights have none for element 'c'"),
        (PAIRS, [1, 2], "3 rows need as many weights"),
    ],
)
def test_errors(text, weights, message):
    with pytest.raises(jb.InputError, match=message):
        read(text, weights=weights, budget=1)


@pytest.mark.parametrize(
    ("constraint", "demand"),
    [("x + y + z >= 2", 2), ("2 x + 2 y + 2 z >= 5", 3), ("- x - y - z <= -2", 2)],
)
def test_a_model_states_its_demands(constraint, demand):
    text = f"Minimize\n x + 2 y + 3 z\nSubject To\n a: {constraint}\n b: y + z >= 1\n"
    assert list(read(text + "Binary\n x y z\nEnd\n", "lp").demands) == [demand, 1]


@pytest.mark.parametrize(
    ("constraint", "kind"), [("x + 2 y + z >= 2", "Binary"), ("x + y + z >= 2", "General")]
)
def test_a_model_that_is_no_multicover_is_refused(constraint, kind):
    text = f"Minimize\n x + 2 y + 3 z\nSubject To\n a: {constraint}\n{kind}\n x y z\nEnd\n"
    with pytest.raises(jb.InputError, match=r"constraint '?a|variable '?x"):
        read(text, "lp")
