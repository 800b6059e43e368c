"""Tables of points."""

import pytest

import jaxbaoa as jb
from tests.helpers import read

NEAR = [[1, 1, 0], [1, 1, 0], [0, 0, 1]]  # the first two are 358 m apart, or 5 on the plane


@pytest.mark.parametrize(
    ("text", "radius"),
    [
        ("name,latitude,longitude\na,50,8\nb,50,8.005\nc,50.005,8\n", 400),
        ("Lng,Lat,Town\n8,50,a\n8.005,50,b\n8,50.005,c\n", 400),
        ("Our towns\n\nname;lat;lon\na;50;8\nb;50;8,005\nc;50,005;8\n", 400),
        (",x,y\na,0,0\nb,-3,\N{MINUS SIGN}4\nc,5.1,0\n", 5),
        ("id\tEasting (m)\tNorthing (m)\na\t0\t0\nb\t3\t4\nc\t-9\t0\n", 5),
        ("a,0,0\nb,3,4\nc,-9,0\n", 5),
    ],
)
def test_layouts(text, radius):
    problem = read(text, "points", radius=radius)
    assert problem.matrix.toarray().tolist() == NEAR
    assert list(problem.row_names) == list(problem.column_names) == ["a", "b", "c"]


def test_costs_weights_and_demands_come_from_columns():
    text = "x,y,cost,People,need\n0,0,7,10,2\n3,4,8,20,1\n-9,0,9,30,0\n"
    problem = read(text, radius=5, weights="people", demands="need", budget=9)
    assert problem.matrix.toarray().tolist() == NEAR
    assert (list(problem.costs), list(problem.weights)) == ([7, 8, 9], [10, 20, 30])
    assert (list(problem.demands), problem.warnings) == ([2, 1, 0], [])


def test_sites_may_have_a_table_of_their_own(tmp_path):
    (sites := tmp_path / "sites.csv").write_text("site,y,x,cost\nhall,4,0,3\nmill,0,-9,5\n")
    problem = read("name,x,y\na,0,0\nb,3,4\nc,-9,0\n", radius=4, sites=sites)
    assert problem.matrix.toarray().tolist() == [[1, 0], [1, 0], [0, 1]]
    assert (list(problem.column_names), list(problem.costs)) == (["hall", "mill"], [3, 5])
    with pytest.raises(jb.InputError, match="use one kind"):
        read("name,lat,lon\na,0,0\n", radius=4, sites=sites)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("name,lat,lon\na,50,8\nb,120,8\n", {}, "a latitude is from -90 to 90"),
        ("name,lat,lon\na,50,8\nb,,8\n", {}, "line 3: a coordinate is missing"),
        ("name,lat,lon\na,50,8\nb,north,8\n", {}, "line 3"),
        ("name,x,y,z\na,0,0,1\nb,1,1,1\n", {}, "what is 'z'"),
        ("name,x,y,w\na,0,0,1\nb,1,1,\n", {"weights": "w"}, "line 3: 'b' has no weight"),
        ("name,x,y,w\na,0,0,1\nb,1,1,-2\n", {"weights": "w"}, "-2"),
        ("name,x,y,w\na,0,0,1\nb,1,1,2\n", {"weights": "people"}, "people"),
        ("name,lat,lon\na,50,8\nb,51,8\n", {"radius": None}, "radius"),
    ],
)
def test_errors(text, options, message):
    with pytest.raises(jb.InputError, match=message):
        read(text, **{"radius": 5, "budget": 1} | options)
