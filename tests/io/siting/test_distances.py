"""Tables of distances."""

import io

import numpy as np
import pytest

import jaxbaoa as jb
from tests.helpers import read

NEAR = [[1, 0], [1, 1], [0, 1]]
PAIRS = [("a", "P", 0), ("b", "P", 9.5), ("b", "Q", 10), ("c", "P", 10.5), ("c", "Q", 4)]


def long(header, line):
    return header + "".join(line.format(*pair) + "\n" for pair in PAIRS)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (",P,Q\na,0,30\nb,9.5,10\nc,10.5,4\n", {"sets": "across"}),
        ("client,P,Q\na,0,inf\nb,9.5,10\nc,NA,4\n", {}),
        ("Town;P;Q\na;0;30\nb;9,5;10\nc;10,5;4\n", {}),
        ("P,Q,client\n0,30,a\n9.5,10,b\n10.5,4,c\n", {}),
        ("client,P,Q,notes\na,0,30,new\nb,9.5,10,old\nc,10.5,4,new\n", {}),
        ("site,a,b,c\nP,0,9.5,10.5\nQ,30,10,4\n", {}),
        (",a,b,c\nP,0,9.5,10.5\nQ,30,10,4\n", {"sets": "down"}),
        (long("client,site,distance\n", "{0},{1},{2}"), {}),
        (long("Depot,Customer,Minutes\n", "{1},{0},{2}"), {}),
        (long("km,from,to\n", "{2},{1},{0}"), {"set_column": "from"}),
        (long("", "{0},{1},{2}"), {"set_column": 2}),
        (long("", "{2},{1},{0}"), {"set_column": 2}),
        (long("client,site,cost\n", "{0},{1},{2}"), {}),
        (long("client,site,km,rank\n", "{0},{1},{2},1"), {"distance_column": "km"}),
        ("Wache,a,b,c\nP,0,9.5,10.5\nQ,30,10,4\n", {"set_column": "wache"}),
        ("P,Ort,Q\n0,a,30\n9.5,b,10\n10.5,c,4\n", {"element_column": 2}),
    ],
)
def test_layouts(text, options):
    problem = read(text, radius=10, **options)
    assert (list(problem.row_names), list(problem.column_names)) == (list("abc"), list("PQ"))
    assert (problem.matrix.toarray().tolist(), problem.warnings) == (NEAR, [])


@pytest.mark.parametrize("site", ["Mile End", "Eight Mile", "Second Avenue"])
def test_a_sites_name_may_have_a_unit_in_it(site):
    problem = read(f"client,P,{site}\na,0,30\nb,9.5,10\nc,10.5,4\n", radius=10)
    assert (problem.column_names, problem.matrix.toarray().tolist()) == (("P", site), NEAR)


@pytest.mark.parametrize("header", ["i,j,travel time", "origin,destination,minutes by car"])
def test_a_long_table_of_numbers_is_told_by_its_titles(header):
    problem = read(f"{header}\n1,7,3\n2,8,4\n", radius=10)
    assert (problem.row_names, problem.column_names) == (("1", "2"), ("7", "8"))


def test_a_long_table_of_numbers_may_have_more_columns():
    problem = read("trip,client,site,km\n50,1,7,3\n40,2,8,4\n", radius=10)
    assert (problem.row_names, problem.column_names) == (("1", "2"), ("7", "8"))


def test_bare_numbers_have_a_client_on_each_line():
    np.save(saved := io.BytesIO(), [[0, 30], [9.5, 10], [10.5, 4]])
    for data in saved.getvalue(), "0,30\n9.5,10\n10.5,4\n":
        assert read(data, radius=10).matrix.toarray().tolist() == NEAR


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("client,P,Q,pop\na,0,30,1\nb,9,10,2\nc,11,4,3\ncost,5,6,\n", {}),
        ("site,a,b,c,cost\nP,0,9,11,5\nQ,30,10,4,6\npop,1,2,3,\n", {}),
        (
            "client,site,km,pop,rent\na,P,0,1,5\nb,P,9,2,5\nb,Q,10,2,6\nc,Q,4,3,6\n",
            {"cost_column": "rent"},
        ),
    ],
)
def test_costs_and_weights_stand_in_the_table(text, options):
    problem = read(text, radius=10, weights="pop", budget=6, **options)
    assert problem.matrix.toarray().tolist() == NEAR
    assert (list(problem.costs), list(problem.weights)) == ([5, 6], [1, 2, 3])


@pytest.mark.parametrize("title", ["cost", "Annual rent"])
def test_a_column_of_costs_that_others_replace_is_no_client(title):
    text = f"site,a,b,c,{title}\nP,0,9,11,5\nQ,30,10,4,6\n"
    problem = read(text, radius=10, costs={"P": 2, "Q": 3}, strict=True)
    assert (problem.matrix.toarray().tolist(), list(problem.costs)) == (NEAR, [2, 3])


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("client,P,Q\na,0,\nb,9,10\n", "count as out of reach"),
        ("client,site,km\na,P,0\na,Q,\nb,Q,9\n", "count as out of reach"),
        ("client,P,population\na,0,7\nb,9,10\n", "'population' is read as a place"),
        ("from,to,km\na,b,1\nb,c,2\na,c,3\n", "none reaches itself"),
    ],
)
def test_warnings(text, warning):
    assert warning in " ".join(read(text, radius=10).warnings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("client,site,km\na,P,1\na,P,2\n", "'a' and 'P' have two different distances"),
        ("client,site,km,minutes\na,P,1,2\na,Q,2,3\n", "'km' or 'minutes'"),
        ("client,P,Q\na,0,1\nb,#DIV/0!,1\nc,2,3\n", "line 3: '#DIV/0!'"),
        ("client,site,km\na,P,1\na,Q,about 2\n", "line 3: 'about 2'"),
        ("client,P,Q,R\na,0,1,2 km\nb,1,1,3 km\n", "line 2: '2 km'"),
        ("client,P,Q\na,0,-1\nb,1,1\n", "-1"),
        ("client,P,Q\na,0,1\nb,11,12\n", "no column covers row 'b'"),
    ],
)
def test_errors(text, message):
    with pytest.raises(jb.InputError, match=message):
        read(text, radius=10)


def test_a_sites_lines_must_agree_on_its_cost():
    text = "client,site,km,rent\na,P,1,5\nb,P,2,\nc,P,3,6\n"
    with pytest.raises(jb.InputError, match="column 'rent', line 4: 'P' has the number 6, but 5"):
        read(text, radius=10, cost_column="rent")
