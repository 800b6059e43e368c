"""Problems from points and from distances, against dense NumPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import jaxbaoa as jb
from jaxbaoa.covering.limits import SIZE_LIMITS

TIMES = pd.DataFrame({"north": [0, 9, 20], "south": [30, 10, 4]}, index=["a", "b", "c"])
NEAR = [[1, 0], [1, 1], [0, 1]]


def haversine(points, sites):
    (lat, lon), (other_lat, other_lon) = np.radians(points).T[..., None], np.radians(sites).T
    across = np.cos(lat) * np.cos(other_lat) * np.sin((lon - other_lon) / 2) ** 2
    return 2 * 6_371_008.8 * np.arcsin(np.sqrt(np.sin((lat - other_lat) / 2) ** 2 + across))


@pytest.mark.parametrize("radius", [0, 5, 13, 100])
def test_on_a_plane_a_point_at_the_radius_is_in_reach(radius):
    points, sites = np.split(np.random.default_rng(0).integers(20, size=(160, 2)), [100])
    problem = jb.Problem.from_points(points, sites, radius, max_sets=1)
    squares = ((points[:, None] - sites) ** 2).sum(axis=2)
    assert np.array_equal(problem.matrix.toarray(), squares <= radius**2)


def test_decimal_coordinates_at_the_radius_are_in_reach():
    points = np.c_[np.arange(50) / 10 + 1000, np.zeros(50)]
    assert jb.Problem.from_points(points, radius=0.1).matrix.nnz == 3 * 50 - 2


@pytest.mark.parametrize("radius", [5e5, 8e6, 3e7])
def test_on_the_globe_reach_crosses_the_poles_and_the_date_line(radius):
    points = np.random.default_rng(0).uniform([-90, -180], [90, 180], (300, 2))
    problem = jb.Problem.from_points(points, radius=radius, metric="haversine")
    assert np.array_equal(problem.matrix.toarray(), haversine(points, points) <= radius)


def test_many_points_make_no_dense_matrix():
    """A dense one would take 80 GB."""
    grid = np.indices((400, 250)).reshape(2, -1).T
    assert jb.Problem.from_points(grid, radius=1).matrix.nnz == 5 * 100_000 - 2 * (400 + 250)


def test_a_frames_titles_give_the_metric_the_names_and_the_numbers():
    columns = {"name": list("abc"), "lon": [0, 0.005, 1], "lat": 50, "people": [1, 2, 4]}
    problem = jb.Problem.from_points(pd.DataFrame(columns), radius=400, weights="people", budget=1)
    assert problem.matrix.toarray().tolist() == [[1, 1, 0], [1, 1, 0], [0, 0, 1]]
    assert jb.solve(problem).contributions == {"c": 4}


def test_a_column_of_the_points_stays_with_its_points():
    """The points are named by their ids, which look like the labels of the frame's index."""
    table = pd.DataFrame({"id": [2, 0, 1], "x": [0, 5, 9], "y": 0, "people": [1, 2, 4]})
    for numbers in table.people, table.set_index("id").people.sort_index(ascending=False):
        problem = jb.Problem.from_points(table, radius=1, costs=numbers, weights=numbers, budget=1)
        assert list(problem.weights) == list(problem.costs) == [1, 2, 4]
    unnamed = jb.Problem.from_points(table[["x", "y"]], radius=1, costs=table.people[::-1])
    assert list(unnamed.costs) == [1, 2, 4]


def test_a_column_of_costs_that_goes_unused_gets_a_warning():
    table = pd.DataFrame({"x": [0, 5], "y": 0, "Cost": [3, 4]})
    unasked = jb.Problem.from_points(table, radius=1)
    assert (list(unasked.costs), "cost_column='Cost'" in unasked.warnings[0]) == ([1, 1], True)
    for options, costs in ({"costs": "Cost"}, [3, 4]), ({"cost_column": "none"}, [1, 1]):
        problem = jb.Problem.from_points(table, radius=1, **options)
        assert (list(problem.costs), problem.warnings) == (costs, [])


def test_a_series_that_goes_by_its_order_gets_a_notice_if_the_places_have_names(caplog):
    table = pd.DataFrame({"name": ["a", "b"], "x": [0, 5], "y": 0, "people": [3, 4]})
    jb.Problem.from_points(table, radius=1, weights=table.people)
    jb.Problem.from_points(table[["x", "y"]], radius=1, weights=pd.Series([4, 3]))
    assert not caplog.text
    for make in jb.Problem.from_points, jb.load:
        caplog.clear()
        assert list(make(table, radius=1, weights=pd.Series([4, 3])).weights) == [4, 3]
        assert "the first goes to 'a'" in caplog.text


def test_points_and_sites_with_different_titles_need_a_metric():
    points, sites = pd.DataFrame({"x": [11.0], "y": 48}), pd.DataFrame({"lat": [48], "lon": 11})
    with pytest.raises(jb.InputError, match="give one metric"):
        jb.Problem.from_points(points, sites, 400)
    assert jb.Problem.from_points(points, sites, 400, "haversine").matrix.nnz == 1


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        ([[91, 0]], {"radius": 1, "metric": "haversine"}, "a latitude is from -90 to 90"),
        ([[0, np.nan]], {"radius": 1}, "coordinate"),
        ([[0, 0]], {"radius": -1}, "radius"),
        ([[0, 0]], {}, "radius"),
        ([[0, 0]], {"radius": 1, "metric": "taxi"}, "euclidean"),
        ([[0, 0]], {"radius": 1, "weights": "people"}, "no column 'people'"),
    ],
)
def test_bad_points_name_their_cause(points, options, message):
    with pytest.raises(jb.InputError, match=message):
        jb.Problem.from_points(points, **options)


@pytest.mark.parametrize(
    "table",
    [
        TIMES,
        TIMES.reset_index(),
        TIMES.where(TIMES < 15),
        TIMES.stack().rename_axis(["client", "site"]).reset_index(name="minutes"),
        TIMES.T.stack().rename_axis(["site", "client"]).reset_index(name="minutes"),
        TIMES.T.stack().rename_axis(["site", "client"]).to_frame("minutes"),
        TIMES.stack().rename_axis(["client", "site"]).reset_index(level=1, name="minutes"),
        TIMES.T.rename_axis("site"),
        TIMES.T.rename_axis("Depot name"),
        TIMES.stack().rename_axis(["store", "warehouse"]).swaplevel().reset_index(name="km"),
        TIMES.T.rename_axis("site").reset_index(),
    ],
)
def test_distances_may_be_wide_or_long(table):
    problem = jb.Problem.from_distances(table, 10)
    assert (list(problem.row_names), list(problem.column_names)) == (list("abc"), list(TIMES))
    assert problem.matrix.toarray().tolist() == NEAR


@pytest.mark.parametrize("corner", ["client", "Customer ID", "Unnamed: 0"])
def test_a_wide_frame_may_number_its_clients(corner):
    table = TIMES.set_axis(pd.Index([7, 8, 9], name=corner))
    for given in table, table.reset_index():
        problem = jb.Problem.from_distances(given, 10)
        assert (problem.row_names, problem.matrix.toarray().tolist()) == ((7, 8, 9), NEAR)


@pytest.mark.parametrize(
    "sites",
    [("Depot", "Eight Mile"), ("Hub", "Second Avenue"), ("Hub", "Dock", "Miles End")],
    ids=str,
)
def test_a_sites_name_may_look_like_a_title(sites):
    near = np.array([[1, 0, 1], [1, 1, 0], [0, 1, 1]])[:, : len(sites)]
    table = pd.DataFrame(20 - 15 * near, pd.Index(list("abc"), name="store"), list(sites))
    problem = jb.Problem.from_distances(table, 10)
    assert (problem.column_names, problem.matrix.toarray().tolist()) == (sites, near.tolist())


def test_a_wide_frame_may_name_its_clients_on_two_levels():
    names = ("east", "a"), ("east", "b"), ("west", "c")
    problem = jb.Problem.from_distances(TIMES.set_axis(pd.MultiIndex.from_tuples(names)), 10)
    assert (problem.row_names, problem.matrix.toarray().tolist()) == (names, NEAR)


def test_weights_and_costs_are_not_taken_for_distances():
    table = TIMES.assign(people=[1, 2, 3])
    assert "'people' is read as a place" in jb.Problem.from_distances(table, 10).warnings[0]
    table.loc["cost"] = 5, 6, np.nan
    problem = jb.Problem.from_distances(table, 10, weights="people")
    assert (problem.matrix.toarray().tolist(), problem.warnings) == (NEAR, [])
    assert (list(problem.weights), list(problem.costs)) == ([1, 2, 3], [5, 6])


def test_a_series_goes_by_its_labels_though_it_has_the_frames_index():
    chart = pd.DataFrame([[5, 0], [0, 5]], list("ab"), list("ba"))
    assert list(jb.Problem.from_distances(chart, 1, costs=pd.Series({"a": 1, "b": 2})).costs) == [
        2,
        1,
    ]


def test_a_pair_that_a_sparse_matrix_lists_twice_is_not_added_up():
    pairs = sparse.coo_array(([6, 6, 0, 11], ([0, 0, 1, 1], [0, 0, 1, 2])))
    assert jb.Problem.from_distances(pairs, 10).matrix.toarray().tolist() == [[1, 0, 0], [0, 1, 0]]


@pytest.mark.parametrize("table", [[[1, -1]], TIMES.assign(north=[0, "?", 20]).reset_index()])
def test_what_is_no_distance_is_refused(table):
    with pytest.raises(jb.InputError, match="distance"):
        jb.Problem.from_distances(table, 10)


def test_a_far_point_does_not_widen_the_radius_of_the_others():
    points = [[0, 0], [100.0001, 0], [1e13, 1e13]]
    assert jb.Problem.from_points(points, radius=100).matrix.nnz == 3
    assert jb.Problem.from_points([*points, [-3.4e38, 0]], points, 100, max_sets=1).matrix.nnz == 3
    with pytest.raises(jb.InputError, match=r"site 4 of 4 .* no data"):
        jb.Problem.from_points([*points, [-3.4e38, 0]], radius=100)


def test_counting_pairs_stops_at_the_limit(monkeypatch):
    from scipy.spatial import KDTree

    asked, query = [], KDTree.query_ball_point
    monkeypatch.setattr(
        KDTree, "query_ball_point", lambda *x, **y: asked.append(1) or query(*x, **y)
    )
    monkeypatch.setitem(SIZE_LIMITS, "nonzeros", 50_000)
    points = np.random.default_rng(0).random((5000, 2))
    with pytest.raises(jb.InputError, match="than the limit of 50,000"):
        jb.Problem.from_points(points, radius=0.5)
    assert len(asked) == 1
    assert jb.Problem.from_points(points, radius=0.01).matrix.nnz > 5000


@pytest.mark.parametrize("name", ["radius", "budget", "share", "max_sets", "weights", "points"])
def test_a_number_too_large_for_a_float_is_refused(name):
    given = {"points": [[0, 0]], "radius": 1, name: [[10**400, 0]] if name == "points" else 10**400}
    with pytest.raises(jb.InputError):
        jb.Problem.from_points(**given)
