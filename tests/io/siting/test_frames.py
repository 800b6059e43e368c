"""A table of points or distances means the same in a file and in a DataFrame."""

import io

import pandas as pd
import pytest

import jaxbaoa as jb
from tests.helpers import read


def from_file(text, kind):
    return read(text, kind, radius=10)


def from_frame(text, kind):
    return getattr(jb.Problem, f"from_{kind}")(pd.read_csv(io.StringIO(text)), radius=10)


pytestmark = pytest.mark.parametrize("load", [from_file, from_frame])


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("town,x,y\na,0,0\nb,3,4\n", ["a", "b"]),
        ("region,Site Name,x,y\nn,a,0,0\ns,b,3,4\n", ["a", "b"]),
        ("site capacity,site no,x,y\n50,7,0,0\n60,9,3,4\n", ["7", "9"]),
        ("site capacity,town,x,y\n50,a,0,0\n60,b,3,4\n", ["a", "b"]),
        ("name,id,x,y\na,7,0,0\na,9,3,4\n", ["7", "9"]),
    ],
)
def test_the_points_names(load, text, names):
    assert list(map(str, load(text, "points").row_names)) == names


@pytest.mark.parametrize(("second", "notice"), [("a", "repeats 'a'"), ("", "has an empty cell")])
def test_names_that_dont_tell_the_points_apart_get_a_notice(load, second, notice, caplog):
    problem = load(f"name,x,y\na,0,0\n{second},3,4\n", "points")
    assert all(isinstance(name, int) for name in problem.row_names)
    assert f"column 'name' {notice}" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "depot,a,b\nP,1,2\n",
        "Facility ID,a,b\nP,1,2\n",
        "customer,P\na,1\nb,2\n",
        "warehouse,store,km\nP,a,1\nP,b,2\n",
        "store,customer,km\nP,a,1\nP,b,2\n",
    ],
)
def test_titles_say_which_are_the_sites(load, text):
    problem = load(text, "distances")
    assert (problem.row_names, problem.column_names) == (("a", "b"), ("P",))
    assert problem.warnings == []


def test_an_assumed_order_of_clients_and_sites_gets_a_warning(load):
    problem = load("from,to,km\na,P,1\nb,P,2\n", "distances")
    assert (problem.column_names, "set_column='to'" in problem.warnings[0]) == (("P",), True)
