"""The options `costs`, `skip`, `split` and `literal`."""

import io
from itertools import compress

import pandas as pd
import pytest

import jaxbaoa as jb
from tests.helpers import read
from tests.io.helpers import trusted

LISTS = "set,elements\nash,a;b\nelm,a\nfir,b\n"
THREE = {"elm": "a", "ash": "b", "fir": "c"}


@pytest.mark.parametrize(
    "text",
    [
        "set,cost\nfir,2\nash,5\nelm,1\n",
        "ash,5\nelm,1\nfir,2\noak,9\n",
        "Price list\n\n,Depot,Town,Annual rent\n0,ash,Ely,$5\n1,elm,Ely,$1\n2,fir,Hull,$2\n",
        "ash,elm,fir\n5,1,2\n",
        "set,ash,elm,fir\ncost,5,1,2\n",
        "Depot,EUR\nash,5\nelm,1\nfir,2\nTotal,8\n",
        '{"ash": 5, "elm": 1, "fir": 2}',
    ],
)
def test_costs_from_a_second_file(text, tmp_path):
    (tmp_path / "rents.txt").write_text(text)
    problem = read(LISTS, costs=tmp_path / "rents.txt", strict=True)
    assert problem.costs.tolist() == [5, 1, 2]
    assert "costs from rents.txt" in problem.reading


def test_costs_from_python():
    costs = {"fir": 2, "ash": 5, "elm": 1}
    for given in (
        costs,
        pd.Series(costs),
        pd.DataFrame({"set": [*costs], "cost": [*costs.values()]}),
    ):
        assert trusted(LISTS, costs=given) == 3
    with pytest.raises(jb.InputError, match="need the sets' names"):
        read(LISTS, costs=[5, 1, 2])
    assert jb.load("stn9", costs={j: j for j in range(1, 10)}).costs.tolist() == [*range(1, 10)]


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ("ash,5\nelm,1\n", "none for set 'fir'"),
        ("a,5\nb,1\n", "labelled by the elements"),
        ("ash,5\nelm,1\nfir,2\nash,6\n", "'ash' is there twice"),
        ("ash,5\nelm,\nfir,2\n", "line 2"),
        ("depot,x,y\nash,5,1\nelm,1,2\n", "title them set and cost"),
    ],
)
def test_faulty_costs(costs, message):
    with pytest.raises(jb.InputError, match=message):
        read(LISTS, costs=io.StringIO(costs))


@pytest.mark.parametrize(
    ("cell", "split"),
    [("1/2/3", "/"), ("1-3", "ranges"), ("1:3", "ranges"), ("1 and 2-3", ["and", "ranges"])],
)
def test_split(cell, split):
    text = f'set,elements,cost\nash,{cell},5\nelm,"1, 2",1\nfir,"2, 3",2\n'
    assert "split=" in read(text).warnings[0]
    assert trusted(text, split=split) == 3


def test_a_range_past_the_limits():
    with pytest.raises(jb.InputError, match="more than the limit"):
        read("set,elements\nash,1-999999999\n", split="ranges")


def test_skip_holds_for_any_format():
    assert trusted('{"ash": ["a", "?"], "elm": ["a"], "Total": ["a"]}', skip=["?", "total"]) == 1
    assert trusted("universe: [a, b, c]\nash: [a, b]\nelm: [b, c]\n", skip="universe") == 2
    problem = read("ash,a,b\nelm,b,c\nfir,a,c,d\n", skip="b")
    assert (problem.row_names, problem.matrix.nnz) == (("a", "c", "d"), 5)
    with pytest.raises(jb.InputError, match="no column, line, set or element 'oak'"):
        read(LISTS, skip="oak")


@pytest.mark.parametrize(
    ("text", "skip", "left"),
    [
        ("set,element\nelm,a\nash,a\n,b\nfir,b\n,c\n", "ash", {"elm": "a", "fir": "bc"}),
        ("set,element\nash,a\nDraft\n,b\nfir,c\n", "Draft", {"ash": "ab", "fir": "c"}),
        ("set,element\nelm,\n,a\nash,\n,b\nfir,\n,c\n", "ash", {"elm": "a", "fir": "c"}),
        ("set,element,cost\nash,a,TBD\n,b\n,c\nfir,b,1\n,c\n", "ash", {"fir": "bc"}),
        ("set,element,cost\nash,a,1\n,b,1\n,c,1\nelm,,1\n", "b", {"ash": "ac", "elm": ""}),
        (",set,element\n,elm,a\nnew,ash,a\n,ash,b\n,fir,c\n", "new", THREE),
        (",set,element\n,elm,a\nnew,ash,a\n,,b\n,fir,c\n", "new", THREE),
        (",notes,set,element\n,,elm,a\nnew,,ash,a\n,,,b\n,,fir,c\n", ["new", "notes"], THREE),
        (",set,element\n0,ash,1\n1,ash,2\n2,elm,3\n", "1", {"ash": "2", "elm": "3"}),
    ],
)
def test_skipping_a_line_changes_no_other_set(text, skip, left):
    problem = read(text, skip=skip, strict=True)
    rows = ["".join(compress(problem.row_names, own)) for own in problem.matrix.T.toarray()]
    assert dict(zip(problem.column_names, rows, strict=True)) == left


def test_an_element_that_starts_a_line_is_skipped_alone():
    problem = read("Draft\na,b\na,c\nb,d\n", "lines", skip=["a", "draft"])
    assert (problem.row_names, problem.matrix.nnz) == (("b", "c", "d"), 4)
    assert read("a,b\na,c\nb,d\n", "edges", skip="a").row_names == ("b", "c", "d")
    with pytest.raises(jb.InputError, match="belongs to several sets"):
        read("ash,elm,fir\na,c,b\nb,a,d\nc,b,e\n", "lists", sets="across", skip="a")


def test_costs_that_stand_only_on_skipped_lines():
    text = "element,set,cost\na,ash,3\na,elm,4\nb,ash,\nb,elm,\n"
    assert "every set costs 1" in read(text, skip="a").warnings[0]
    with pytest.raises(jb.InputError, match="'ash' has no cost"):
        read(text.replace("b,elm,", "b,elm,4"), skip="a")


def test_literal_keeps_every_name():
    text = "set,elements,cost\nash,a;b,5\nelm,none,3\nTotal,2,8\n"
    assert read(text).shape == (2, 2)
    assert read(text, literal=True, strict=True).shape == (4, 3)
