"""Existing sites, who serves whom, the pictures of a plan, and its export."""

import itertools
import json

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import sparse

import jaxbaoa as jb
from jaxbaoa.solver import pictures
from tests.helpers import SMALL, random_problem

NAMES = ["=1+1", "007", "Łódź\x1b", "far"]
CLIENTS = pd.DataFrame(
    {"name": NAMES, "lon": [8, 8.09, 8.2, 9], "lat": 50.0, "people": [1, 2, 4, 8]}
)
SITES = pd.DataFrame(
    {"site": ["@old", "mid", "east"], "lon": [8, 8.1, 8.2], "lat": 50.01, "open": [1, 0, 0]}
)
OPTIONS = {"radius": "2km", "weights": "people", "existing": "open", "max_sets": 1}


@pytest.fixture(scope="module")
def result():
    return jb.solve(jb.Problem.from_points(CLIENTS, SITES, **OPTIONS))


@pytest.mark.parametrize(
    "goal", [{}, {"max_sets": 2}, {"budget": 60}, {"share": 0.8}, {"max_sets": 0}]
)
@pytest.mark.parametrize("seed", range(3))
def test_existing_columns_are_open_and_free_and_dont_count(seed, goal):
    plain = random_problem(seed, rows=14, columns=9, density=0.25)
    matrix, costs = plain.matrix.toarray(), plain.costs * (np.arange(9) > 1)
    choices = np.array([(1, 1, *rest) for rest in itertools.product((0, 1), repeat=7)])
    covered, spent = (choices @ matrix.T > 0).sum(axis=1), choices @ costs
    found = jb.solve(plain.replace(existing=np.arange(9) < 2, **goal))
    assert found.optimal and found.covers[0, :2].all()
    if found.upper_bound is None:
        assert found.best_cost == spent[covered >= 14 * goal.get("share", 1)].min()
    else:
        fits = (choices.sum(axis=1) - 2 <= goal.get("max_sets", 9)) & (
            spent <= goal.get("budget", 1e9)
        )
        assert found.covered_weight == covered[fits].max()


def test_every_preset_keeps_existing_columns_and_replace_gives_their_costs_back():
    plain = random_problem(0)
    problem = plain.replace(existing=[5, 9])
    assert jb.solve(problem, preset="paper", **SMALL).covers[0, [5, 9]].all()
    assert problem.unicost().costs.sum() == 78
    assert problem.replace(existing=None).fingerprint == plain.fingerprint != problem.fingerprint
    with pytest.raises(jb.InputError, match="5 is in both existing and exclude"):
        jb.solve(problem, exclude=[5])


def test_who_serves_whom(result):
    table = result.assignment
    assert (list(table.client), list(table.site)) == (NAMES, ["@old", "@old", "east", "east"])
    assert (list(table.covered_before), list(table.covered_after)) == ([1, 0, 0, 0], [1, 0, 1, 0])
    assert table.distance[0] == pytest.approx(np.radians(0.01) * 6_371_008.8)
    assert set(table.site_before) == {"@old"}


@pytest.mark.parametrize("form", ["points", "dense", "sparse"])
def test_the_nearest_site_against_numpy(form):
    points, sites = np.split(np.random.default_rng(0).random((50, 2)), [40])
    points[0] = sites[3]
    lengths = np.linalg.norm(points[:, None] - sites, axis=2)
    goal = {"radius": 0.3, "max_sets": 3}
    if form == "points":
        problem = jb.Problem.from_points(points, sites, **goal)
    else:
        lengths[lengths > 0.35] = np.nan
        pairs = sparse.coo_array((lengths[lengths < 1], np.nonzero(lengths < 1)), lengths.shape)
        problem = jb.Problem.from_distances(lengths if form == "dense" else pairs, **goal)
    found = jb.solve(problem, include=[3, 4, 5])
    expected, table = pd.DataFrame(lengths)[[3, 4, 5]], found.assignment
    np.testing.assert_allclose(table.distance, expected.min(axis=1))
    assert list(table.site.dropna()) == list(expected.dropna(how="all").idxmin(axis=1))


def test_without_places_a_row_gets_a_set_that_covers_it():
    table = jb.solve(jb.Problem.from_sets({"p": ["a", "b"], "q": ["c"]}, max_sets=1)).assignment
    assert (list(table.site), table.distance.count()) == (["p", "p", None], 0)


def test_names_stay_text_in_a_spreadsheet(result, tmp_path):
    table = pd.read_csv(result.export(tmp_path / "plan.csv"), dtype={"client": str})
    assert (list(table.client), table.site[0]) == (["'=1+1", *NAMES[1:]], "'@old")
    assert list(table.covered_after) == [True, False, True, False]
    book = openpyxl.load_workbook(result.export(tmp_path / "plan.xlsx"))
    cells = book["clients"]["A"][1:]
    assert [(x.value, x.data_type) for x in cells] == [
        (x, "s") for x in ("=1+1", "007", r"Łódź\x1b", "far")
    ]
    assert [row[:2] for row in book["sites"].values][1:] == [
        ("@old", "existing"),
        ("east", "new"),
        ("mid", "not chosen"),
    ]


def test_geojson_repeats_a_client_only_if_it_is_an_open_site(tmp_path):
    found = jb.solve(jb.Problem.from_points(CLIENTS, radius="2km", weights="people", max_sets=1))
    assert list(gpd.read_file(found.export(tmp_path / "plan.geojson")).name) == [*NAMES, "far"]


@pytest.mark.parametrize("crs", [4326, 25832])
def test_one_command_goes_from_geojson_to_a_map_and_a_plan(cli, tmp_path, monkeypatch, crs):
    monkeypatch.chdir(tmp_path)
    for name, table in ("clients", CLIENTS), ("sites", SITES):
        spots = gpd.points_from_xy(table.lon, table.lat, crs=4326).to_crs(crs)
        gpd.GeoDataFrame(table.drop(columns=["lon", "lat"]), geometry=spots).to_file(
            f"{name}.geojson"
        )
    words = [
        "--sites",
        "sites.geojson",
        "--radius",
        "2km",
        "--weights",
        "people",
        "--existing",
        "open",
    ]
    outputs = ["--plot", "map.svg", "--export", "plan.geojson", "--out", "plan.json"]
    status, out, err = cli("solve", "clients.geojson", *words, "--max-sets", 1, *outputs)
    assert (status, err) == (0, "")
    assert "today     1 of 15 (6.67%), by 1 existing set\n" in out
    assert "gain      4 more (26.67% of all), by 1 new set\n" in out
    assert "radius 2 km, at most 1 new site, today 6.67%" in (tmp_path / "map.svg").read_text()
    plan = gpd.read_file("plan.geojson")
    assert list(plan.name) == [*NAMES, *SITES.site]
    assert list(plan.status.dropna()) == ["existing", "not chosen", "new"]
    np.testing.assert_allclose(plan.geometry.x, [*CLIENTS.lon, *SITES.lon])
    report = json.loads((tmp_path / "plan.json").read_text())
    assert (report["existing"], report["covered_before"], report["best_cost"]) == (["@old"], 1, 1)
    assert cli("verify", "clients.geojson", "plan.json", *words)[0] == 0


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        (["--out", "plan.csv"], 0, "use --export"),
        (["--export", "plan.pdf"], 2, "choose from csv, xlsx, geojson"),
        (["--export", "plan.geojson"], 2, "needs the coordinates"),
        (["--export", "plan.csv", "--max-sets", "1,2"], 2, "writes one plan"),
        (["--export", "sites.csv"], 2, "would overwrite the input"),
    ],
)
def test_what_cant_be_exported(cli, tmp_path, monkeypatch, flags, status, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "times.csv").write_text("client,site,km\na,P,1\n")
    (tmp_path / "sites.csv").write_text("site,cost\nP,3\n")
    found, _, err = cli("solve", "times.csv", "--radius", 5, "--sites", "sites.csv", *flags)
    assert (found, message in err) == (status, True)


def drawn(result):
    collections = result.plot().axes[0].collections
    return {x.get_label().split(":")[0]: x.get_offsets().tolist() for x in collections}


def test_the_map_tells_the_sites_apart_also_under_travel_times(result):
    times = pd.DataFrame(9 - 8 * np.eye(4, 3), NAMES, SITES.site)
    timed = jb.solve(jb.load(times, clients=CLIENTS, sites=SITES, **OPTIONS | {"radius": 5}))
    for own in map(drawn, (result, timed)):
        kinds = "existing sites", "sites not chosen", "new sites", "covered today", "gained"
        assert np.allclose([own[kind][0][0] for kind in kinds], [8, 8.1, 8.2, 8, 8.2])


def test_a_map_across_the_date_line_is_in_one_piece():
    points = [[10, 179.9], [10, -179.9], [11, 179]]
    own = drawn(
        jb.solve(jb.Problem.from_points(points, points[:1], 30_000, "haversine", max_sets=1))
    )
    assert np.allclose(own["covered"], [[179.9, 10], [180.1, 10]])
    assert np.allclose(own["left"] + own["chosen sites"], [[179, 11], [179.9, 10]])


def test_the_curve_has_each_answer_at_its_budget_in_plain_numbers():
    problem = jb.Problem(np.eye(3), [2e6, 3e6, 9e6])
    ax = pictures.curve_of([jb.solve(problem.replace(budget=x)) for x in (4e6, 8e6)]).axes[0]
    found, bound = ax.lines
    assert list(found.get_xdata()) == list(bound.get_xdata()) == [4e6, 8e6]
    assert ax.xaxis.get_major_formatter()(4e6) == "4,000,000"
