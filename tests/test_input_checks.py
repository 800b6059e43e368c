"""Names and costs that suggest another problem than the one that was meant."""

import json
import pickle

import pandas as pd
import pytest

import jaxbaoa as jb
from jaxbaoa import vocabulary
from tests.helpers import read

SETS = {"ash": ["a", "b"], "elm": ["b", "c"], "fir": ["a", "c"]}


@pytest.mark.parametrize(
    ("what", "names"),
    [
        ("a measurement", ["2.5", 2.5, "40 km", "12%", "$5", "0,75"]),
        ("a count or a cost", ["17", 17]),
        ("a list", ["a;b", "x|y", "a/b", "a, z", "b and c", "a & z", "a b", "a-b", "a+b", "a·b"]),
        ("an address", ["https://example.org/a", "someone@example.org"]),
        ("a ruled line", ["---", "====="]),
        (
            "a rule",
            [">= 2", "a + b <= 1", "Existing", "Existing site", "is_open", "Built?", "Closed"],
        ),
        ("a total", ["Total", "Grand total", "Subtotal north", "Sum"]),
        ("an empty cell", ["none", "N/A", "NA", "-", "?", "character(0)", "\\N", "no coverage"]),
        ("a list that was cut short", ["+3 more", "and 12 others", "d…"]),
        ("a date", ["2-Sep", pd.Timestamp(2026, 1, 3)]),
        ("a range", ["a to z", "a..z"]),
        ("a title", ["Cost", "elements"]),
        ("a reference to others", ["all", "ditto"]),
        ("a name with a number", ["a:3", "b=2.5"]),
        ("a word between names", ["and", "•"]),
        ("a spreadsheet's error", ["#REF!", "#DIV/0!"]),
        ("a phrase about another", ["not b", "except c", "All but b", "and c", "2x b"]),
    ],
)
def test_an_element_that_looks_like_something_else(what, names):
    for name in names:
        warnings = jb.Problem.from_sets(SETS | {"oak": ["a", name]}).warnings
        [warning] = [text for text in warnings if f"looks like {what}" in text]
        assert repr(str(name)) in warning
        assert "literal=True" in warning


@pytest.mark.parametrize(
    ("sets", "doubt"),
    [
        (SETS | {"Total": ["a"]}, "'Total' looks like a total"),
        (SETS | {"ash;elm": ["a"]}, "'ash;elm' looks like a list"),
        (SETS | {"universe": ["a", "b", "c"]}, "the list of all elements"),
        ({"towns": ["a", "b", "c"]} | SETS, "the list of all elements"),
        (SETS | {"oak": ["b (partly)", "a"]}, "look like one name"),
        (SETS | {"oak": ["'b'"]}, "look like one name"),
        (SETS | {"oak": ["a<br>z"]}, "looks like a list"),
        ({"ash": ["St Ives", "Ely"], "elm": ["St. Ives", "Ely"]}, "look like one name"),
        ({"ash": ["7", "8"], "elm": ["07", "8"]}, "'7' and '07' look like one name"),
        (SETS | {"Ash": ["a"]}, "'ash' and 'Ash' look like one name"),
        (SETS | {"oak": ["B"]}, "'b' and 'B' look like one name"),
        (SETS | {"oak": ["ｂ"]}, "look like one name"),
        (SETS | {"oak": ["b "]}, "look like one name"),
        ({"ash": [1, 2], "elm": ["2"]}, "look like one name"),
        ({"ash": ["1:3"], "elm": [1, 2]}, "split='ranges'"),
        ({"ash": ["1-3"], "elm": ["2-5"]}, "split='ranges'"),
        ({"ash": ["north-*"], "elm": ["north-1", "south-1"]}, "'north-*' looks like a pattern"),
        ({"ash": ["a (2 km)", "b (9 km)"], "elm": ["b (1 km)"]}, "a name with a number"),
        ({"ash": ["a(2)", "b(9)"], "elm": ["b(1)"]}, "'b(1)' looks like a name with a number"),
        ({"ash": ["p/q"], "elm": ["q/r"]}, "'p/q' looks like a list"),
        ({"ash": ["p q"], "elm": ["q r"], "fir": ["p r"]}, "'p q' looks like a list"),
        ({"a": ["b", "c"], "b": ["c"], "c": ["d"]}, "format='edges'"),
    ],
)
def test_other_doubts(sets, doubt):
    assert doubt in " ".join(jb.Problem.from_sets(sets).warnings)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("Zürich", "Zurich"),
        ("Gießen", "GIESSEN"),
        ("Saint-Denis", "Saint Denis"),
        ("Aix-Nord", "Aix–Nord"),
        ("King's Lynn", "King’s Lynn"),
        ('pipe 2"', "pipe 2”"),
        ("Norwich", "Nor\xadwich"),
        ("Norwich", "Norwich\u200e"),
        ("New York", "New\xa0 York"),
    ],
)
def test_two_spellings_of_one_name(first, second):
    [warning] = jb.Problem.from_sets({"ash": ["Ely", first], "elm": [second, "Ely"]}).warnings
    assert f"{first!r} and {second!r} look like one name" in warning


@pytest.mark.parametrize(
    "names",
    [
        ["Paris, TX", "Austin, TX", "Paris, ON"],
        ["York", "New York", "Trinidad and Tobago", "Stoke-on-Trent"],
        ["src/a.py", "src/b/a.py", "b/a.py:12", "tests/test_total.py::test_sum"],
        ["1.1", "1.2", "2.1", "2.2"],
        ["0-17", "18-25", "26-64", "65+"],
        ["08:00", "09:30", "10:30", "2026-01-05"],
        ["https://example.org/a", "https://example.org/b", "https://example.org/c"],
        [*map(str, range(1, 23)), "X", "Y"],
        [(0, 1), (1, 0), (1, 1)],
        [3, 17, 250],
        ["001", "010", "100", "000"],
        ["x", "x'", "x''"],
        ["x(1)", "x(2)", "x(3)"],
        ["1-Sep", "2-Sep", "3-Sep"],
        ["Existing mill", "New mill", "Existing barn"],
        ["Who?", "Where?", "When?"],
        ["Ely to York", "York to Hull", "../docs"],
        ["A*", "Annealing", "char*"],
        ["x", "-x", "type A", "type A-"],
        ["かき", "かぎ", "काम", "कम"],
        ["OR 1", "OR 2", "AND gate", "not found"],
        ["C", "C++", "C#", "R&D", "TCP/IP"],
        ["Mühle", "北京", "İzmir"],
    ],
)
def test_ordinary_names(names):
    sets = {"ash": names[:2], "elm": names[1:], "fir": names[::2]}
    assert jb.Problem.from_sets(sets).warnings == []


def test_one_name_in_two_encodings_is_one_element():
    problem = jb.Problem.from_sets(
        {"ash": ["Mu\u0308hle", "M\u00fchle", "a"], "elm": ["M\u00fchle"]}
    )
    assert problem.row_names == ("Mu\u0308hle", "a")
    assert problem.matrix.toarray().tolist() == [[True, True], [True, False]]


def test_sets_whose_costs_give_them_away():
    assert (
        "'oak' looks like a total"
        in jb.Problem.from_sets(SETS | {"oak": ["a"]}, [1, 2, 4, 7]).warnings[0]
    )
    assert (
        "all elements" in jb.Problem.from_sets(SETS | {"oak": [*"abc"]}, [1, 2, 4, 0]).warnings[0]
    )


def test_costs_that_are_all_zero():
    problem = jb.Problem.from_sets(SETS | {"Total": ["a"]}, [0, 0, 0, 0])
    assert "every set costs 0" in problem.warnings[1]
    assert problem.unicost().warnings == problem.warnings[:1]
    assert pickle.loads(pickle.dumps(problem)).warnings == problem.warnings
    assert jb.Problem.from_sets(SETS, [0, 0, 1]).warnings == []


def test_costs_whose_labels_are_out_of_order(caplog):
    matrix, costs = [[1, 1, 0], [1, 0, 1]], pd.Series([5, 1, 2]).sort_values()
    result = jb.solve(jb.Problem(matrix, costs), preset="auto")
    assert "labels start [1, 2, 0]" in result.to_dict()["warnings"][0]
    assert "labels start" in caplog.text
    labelled = jb.Problem(matrix, costs, column_names=range(3))
    assert (labelled.costs.tolist(), labelled.warnings) == ([5, 1, 2], [])
    assert jb.Problem(matrix, costs.to_numpy()).warnings == []


def test_advice_names_flags_on_the_command_line_and_arguments_in_python(cli, tmp_path):
    (path := tmp_path / "trees.csv").write_text("set,element,cost\nash,a,0\nash,N/A,0\n")
    printed = "".join(cli("inspect", path)[1:])
    assert all(flag in printed for flag in ("--skip", "--literal", "--costs", "--unicost"))
    said = " ".join(jb.load(path).warnings)
    assert all(x in said for x in ("skip=", "literal=True", "costs=", "problem.unicost()"))
    assert "--" not in said


def test_every_word_for_a_cost_is_known_to_every_kind_of_input():
    for word in vocabulary.COST:
        sets = {"ash": {"elements": ["a"], word: 3}}
        texts = json.dumps(sets), f"set,element,{word}\nash,a,3\n"
        problems = [jb.Problem.from_sets(sets), *map(read, texts)]
        assert [problem.costs.tolist() for problem in problems] == [[3]] * 3
