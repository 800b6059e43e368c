"""The files and frames of a GIS."""

import io
import re
import shutil
import sys

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import jaxbaoa as jb
from tests.helpers import read

# The first two are 1.3 km apart, and so are the next two.
SPOTS = gpd.points_from_xy([11.2, 11.21, 11.4, 11.41, 11], [48.1, 48.11, 48.2, 48.21, 48.4])
TOWNS = gpd.GeoDataFrame(
    {"name": list("abcdé"), "people": [35, 12, 50, 8, 26]}, geometry=SPOTS, crs=4326
)
NEAR = [[1, 1, 0, 0, 0], [1, 1, 0, 0, 0], [0, 0, 1, 1, 0], [0, 0, 1, 1, 0], [0, 0, 0, 0, 1]]
OPTIONS = {"radius": "1.5km", "weights": "people", "max_sets": 2}


def assert_is_the_towns(problem):
    assert (problem.row_names, problem.warnings) == (tuple("abcdé"), [])
    assert (problem.matrix.toarray().tolist(), list(problem.weights)) == (NEAR, list(TOWNS.people))


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp", "zip"])
def test_files(tmp_path, suffix):
    path = tmp_path / "towns" / f"towns.{suffix.replace('zip', 'shp')}"
    path.parent.mkdir()
    TOWNS.to_crs(25832).to_file(path)
    if suffix == "zip":
        path = shutil.make_archive(str(tmp_path / "towns"), "zip", tmp_path, "towns")
    assert_is_the_towns(jb.load(path, **OPTIONS))
    with pytest.raises(jb.InputError, match="need a radius"):
        jb.load(path)


@pytest.mark.parametrize("make", [jb.load, jb.Problem.from_points])
@pytest.mark.parametrize(
    ("crs", "metric"),
    [
        (4326, "haversine"),
        (25832, "euclidean"),
        (3857, "haversine"),
        ("+proj=utm +zone=32 +units=ft", "euclidean"),
    ],
)
def test_the_coordinate_system_decides_the_metric_and_the_unit(make, crs, metric):
    """On the plane of Web Mercator, 3857, the neighbours would be 2 km apart."""
    problem = make(TOWNS.to_crs(crs).set_axis([9, 7, 5, 3, 1]), **OPTIONS)
    assert_is_the_towns(problem)
    assert problem.places.metric == metric


def test_a_plain_radius_beside_feet_gets_a_warning():
    problem = jb.load(TOWNS.to_crs("+proj=utm +zone=32 +units=ft"), radius=1500)
    assert "read as 1500 foot" in problem.warnings[0]


@pytest.mark.parametrize(
    "sites", [TOWNS.to_crs(3857), TOWNS.get_coordinates().set_axis(["lon", "lat"], axis=1)]
)
def test_the_sites_may_have_another_system(sites):
    assert_is_the_towns(jb.load(TOWNS.to_crs(25832), sites=sites, **OPTIONS))


def test_wkt():
    table = pd.DataFrame(TOWNS.to_wkt())
    assert_is_the_towns(read(table.to_csv(index=False), metric="haversine", **OPTIONS))
    assert "metric='haversine'" in read(table.to_csv(index=False), **OPTIONS).warnings[0]
    table["geometry"] = "SRID=4326;" + table["geometry"]
    assert_is_the_towns(read(table.to_csv(index=False), **OPTIONS))
    assert read("\n".join(table["geometry"]), radius=1500).matrix.toarray().tolist() == NEAR


def test_an_area_stands_for_a_point_inside_it():
    ring = shapely.Point(0, 0).buffer(10, 4000) - shapely.Point(0, 0).buffer(9)
    text = pd.DataFrame({"name": ["ring"], "WKT": [ring.wkt]}).to_csv(index=False)
    for problem in read(text, radius=1), jb.Problem.from_points(gpd.GeoSeries([ring]), radius=1):
        assert ring.contains(shapely.Point(problem.places.points[0]))


def test_a_last_feature_with_no_properties_is_no_note():
    assert read(
        TOWNS.assign(name=[*"abcd", None]).drop(columns="people").to_json(drop_id=True),
        radius="1.5km",
    ).shape == (5, 5)


def test_layers_count_as_sheets(tmp_path):
    TOWNS.to_file(path := tmp_path / "plan.gpkg", layer="towns")
    TOWNS[:2].to_file(path, layer="halls")
    with pytest.raises(jb.InputError, match="say which with sheet"):
        jb.load(path, **OPTIONS)
    assert_is_the_towns(jb.load(path, sheet="towns", **OPTIONS))
    assert jb.load(path, sites="halls", **OPTIONS).shape == (5, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TOWNS.set_geometry([*SPOTS[:4], None]).to_json(), "line 6: the shape is missing"),
        (TOWNS.to_json().replace("11.21", "NaN"), "line 3: the shape is missing"),
        (re.sub(r"(4\d\.\d+)", r'"\1"', TOWNS.to_json()), "line 2: the shape is missing"),
        (TOWNS.to_json()[:-30], "can't be read"),
        ("name,WKT\na,POINT (1 2)\nb,POINT (1\n", "line 3: the shape is missing or damaged"),
    ],
)
def test_errors(text, message):
    with pytest.raises(jb.InputError, match=message):
        read(text, radius=5)


@pytest.mark.parametrize("text", [TOWNS.to_json(), "name,WKT\na,POINT (1 2)\n"])
def test_without_the_extra_the_error_names_it(text, monkeypatch):
    monkeypatch.setitem(sys.modules, "geopandas", None)
    with pytest.raises(jb.InputError, match=r"extra \[gis\]"):
        jb.load(io.StringIO(text), radius=5)
