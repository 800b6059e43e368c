"""Tables of the clients and the sites beside the main one, and existing sites."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import jaxbaoa as jb
from tests.helpers import read

WIDE = "district,North,Mid,South\nAlder,4,19,25\nBirch,8,12,22\nCedar,18,6,14\nElm,27,16,5\n"
TIMES = pd.read_csv(io.StringIO(WIDE), index_col=0)
CLIENTS = "id,district,population,jobs,lat,lon\n4,Elm,80,15,50.3,8\n1,Alder,350,20,50,8\n"
CLIENTS += "2,Birch,120,900,50.1,8\n3,Cedar,500,40,50.2,8\n"
SITES = "no,Wache,open,rent,lat,lon\n13,South,yes,,50.3,8.1\n11,North,no,7,50,8.1\n"
SITES += "12,Mid,no,5,50.2,8.1\n"
LONG = TIMES.stack().rename_axis(["from", "to"]).reset_index(name="t")
NUMBERED = TIMES.set_axis([1, 2, 3, 4]).set_axis([11, 12, 13], axis=1).T.stack()
OPTIONS = {"weights": "population", "cost_column": "rent", "existing": "open", "max_sets": 1}


def beside(**texts):
    return {
        key: io.StringIO(text)
        for key, text in ({"clients": CLIENTS, "sites": SITES} | texts).items()
    }


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (WIDE, {}),
        (TIMES.T.to_csv(), {}),
        (LONG.to_csv(index=False), {}),
        (LONG[["t", "to", "from"]].assign(km=1).to_csv(index=False), {"distance_column": "t"}),
        (NUMBERED.rename_axis(["a", "b"]).to_csv(header=["t"]), {"distance_column": "t"}),
    ],
)
def test_they_bring_the_sides_the_numbers_and_the_coordinates(text, options):
    problem = read(text, radius=10, strict=True, **beside(), **OPTIONS, **options)
    assert problem.matrix.toarray().tolist() == (TIMES <= 10).to_numpy().tolist()
    assert (list(problem.weights), list(problem.costs)) == ([350, 120, 500, 80], [7, 5, 0])
    assert problem.existing.tolist() == [False, False, True]
    assert problem.places.points[:, 0].tolist() == [50, 50.1, 50.2, 50.3]
    assert problem.places.sites[:, 0].tolist() == [50, 50.2, 50.3]


def test_they_may_be_sheets_or_frames(tmp_path):
    frames = {key: pd.read_csv(file) for key, file in beside().items()}
    with pd.ExcelWriter(path := tmp_path / "plan.xlsx") as book:
        for name, frame in ({"times": LONG} | frames).items():
            frame.to_excel(book, sheet_name=name, index=False)
    expected = read(WIDE, radius=10, **beside(), **OPTIONS).fingerprint
    assert jb.load(LONG, radius=10, **frames, **OPTIONS).fingerprint == expected
    assert (
        jb.load(path, radius=10, clients="clients", sites="sites", **OPTIONS).fingerprint
        == expected
    )


def test_an_array_goes_by_the_order_of_their_lines():
    np.save(
        saved := io.BytesIO(),
        TIMES.loc[["Elm", "Alder", "Birch", "Cedar"], ["South", "North", "Mid"]],
    )
    tables = beside(clients=CLIENTS.replace("id,district", "rank,name"))
    problem = read(
        saved.getvalue(), radius=10, sets="across", set_column="Wache", **tables, **OPTIONS
    )
    assert (problem.uncovered([]), problem.uncovered(["Mid"])) == (
        ["Alder", "Birch", "Cedar"],
        ["Alder", "Birch"],
    )


def test_a_place_that_has_no_distances_is_out_of_reach():
    tables = beside(clients=CLIENTS + "5,Fir,9,9,51,8\n", sites=SITES + "14,West,no,1,50,7\n")
    for text in WIDE, LONG.to_csv(index=False):
        problem = read(
            text, radius=10, **{k: io.StringIO(x.getvalue()) for k, x in tables.items()}, **OPTIONS
        )
        assert (problem.shape, problem.uncovered(np.ones(4, bool))) == ((5, 4), ["Fir"])


def test_a_place_that_they_lack_is_an_error_until_it_is_skipped():
    text, sites = LONG.to_csv(index=False), SITES.removesuffix("12,Mid,no,5,50.2,8.1\n")
    with pytest.raises(jb.InputError, match=r"no line for 'Mid'.* skip='Mid'"):
        read(text, radius=10, **beside(sites=sites), **OPTIONS)
    problem = read(text, radius=10, skip="Mid", **beside(sites=sites), **OPTIONS)
    assert (problem.column_names, list(problem.costs)) == (("North", "South"), [7, 0])
    assert (
        problem.places.distances.toarray().tolist() == TIMES[["North", "South"]].to_numpy().tolist()
    )


def test_the_main_table_may_have_the_sites():
    options = {"radius": "8km", "element_column": "district", "set_column": "Wache", **OPTIONS}
    problem = read(SITES, clients=io.StringIO(CLIENTS), **options)
    assert problem.fingerprint == read(CLIENTS, sites=io.StringIO(SITES), **options).fingerprint
    assert problem.uncovered([]) == ["Alder", "Birch", "Cedar"]


def test_a_table_of_several_numbers_is_sent_to_clients():
    with pytest.raises(jb.InputError, match="give this table to clients="):
        read(WIDE, radius=10, max_sets=1, weights=io.StringIO(CLIENTS))


def test_only_an_existing_site_needs_no_cost():
    with pytest.raises(jb.InputError, match="site 'South' has no cost"):
        read(WIDE, radius=10, **beside(), **OPTIONS | {"existing": None})
    costs = {"North": 2, "Mid": 3}
    assert list(read(WIDE, radius=10, existing="South", costs=costs).costs) == [2, 3, 0]


@pytest.mark.parametrize(
    "text",
    ["South\n", "site name\nSouth\n", "site,opened\nSouth,2019\n", "2019;South\n", '["South"]'],
)
def test_existing_and_included_sites_may_stand_in_a_table(cli, tmp_path, text):
    (times := tmp_path / "times.csv").write_text(WIDE)
    (listed := tmp_path / "open.csv").write_text(text)
    for flag, covered in ("--include", 3), ("--existing", 4):
        _, out, _ = cli("solve", times, "--radius", 10, "--max-sets", 2, flag, listed, "--json")
        assert json.loads(out)["covered_weight"] == covered


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("site,x,y,built\na,0,0,0\nb,9,0,1\n", {"radius": 1, "existing": "built"}),
        ("site,x,y,status\na,0,0,planned\nb,9,0,Existing\n", {"radius": 1, "existing": "status"}),
        ("site,c,d,open\na,0,9,\nb,9,0,x\n", {"radius": 1, "existing": "open"}),
        ("client,site,km,open\nc,a,0,no\nd,b,0,yes\n", {"radius": 1, "existing": "open"}),
        ("client,a,b\nc,0,9\nd,9,0\n", {"radius": 1, "existing": "b"}),
        ("set,c,d,Existing\na,1,0,no\nb,0,1,yes\n", {"existing": "existing"}),
        ("element,a,b\nc,1,0\nd,0,1\n", {"existing": "b"}),
        ("set,element\na,c\nb,d\n", {"existing": ["b"]}),
    ],
)
def test_existing_sites_by_a_column_or_a_name(text, options):
    problem = read(text, strict=True, **options)
    assert (problem.column_names, problem.existing.tolist()) == (("a", "b"), [False, True])
    assert problem.matrix.toarray().tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize("make", [jb.load, jb.Problem.from_points])
def test_existing_sites_may_be_points_of_their_own(make):
    towns = pd.DataFrame({"id": [1, 2, 3], "x": [0, 10, 20], "y": 0, "open": [False, True, False]})
    built = pd.DataFrame({"id": [1, 2], "x": [0, 19], "y": 0})
    problem = make(towns.drop(columns="open"), radius=2, existing=built)
    assert (problem.names(problem.existing), problem.uncovered([])) == ([1, "open site 2"], [2])
    assert make(towns, radius=2, existing="open").uncovered([]) == [1, 3]


def test_flags_beside_the_existing_sites_points_get_a_warning():
    problem = read(CLIENTS, radius="8km", weights="population", existing=io.StringIO(SITES))
    assert "column 'open' is skipped, though it has flags" in " ".join(problem.warnings)


@pytest.mark.parametrize(
    ("existing", "message"),
    [
        ("Suoth", "'Suoth' is none of those"),
        (io.StringIO("Suoth\nNorth\n"), "no column 'Suoth'"),
        (io.StringIO("site,open\nSouth,yes\nMid,no\n"), "has flags"),
    ],
)
def test_doubtful_existing_sites_are_refused(existing, message):
    with pytest.raises(jb.InputError, match=message):
        read(WIDE, radius=10, existing=existing)
