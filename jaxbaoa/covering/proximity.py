"""Which sites are within a radius of which clients: from their coordinates, or from distances."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa._errors import InputError, choose, number
from jaxbaoa.covering.limits import SIZE_LIMITS, check_size

Floats = NDArray[np.float64]

METRICS = ("euclidean", "haversine")
EARTH_RADIUS = 6_371_008.8  # metres: the mean radius of the WGS 84 ellipsoid

_SITES_AT_ONCE = 256


class Places(NamedTuple):
    """Where a problem's rows and columns are. Each has x and y, or latitude and longitude."""

    points: Floats  # (m, 2)
    sites: Floats  # (n, 2)
    radius: float  # inclusive; in metres under the metric haversine
    metric: str

    @classmethod
    def of(cls, points: Any, sites: Any, radius: Any, metric: str) -> "Places":
        """Check every argument. If `sites` is None, each point is a site."""
        metric = choose("metric", metric, METRICS)
        points = _coordinates("point", points, metric)
        sites = points if sites is None else _coordinates("site", sites, metric)
        if points.shape[1] != sites.shape[1]:
            raise InputError("the points and the sites need equally many coordinates")
        return cls(points, sites, number("radius", radius, 0), metric)

    def matrix(self) -> sparse.csc_array:
        """Return a 1 for each point and site within the radius, found through a spatial index."""
        from scipy.spatial import KDTree

        points, sites, reach = self._in_space()
        check_size(rows=len(points), columns=len(sites))
        # A pair at exactly the radius counts, though its coordinates were rounded to binary. That
        # allowance goes by each site's own magnitude, as a power of two.
        magnitudes = 2.0 ** np.frexp(np.maximum(np.abs(sites).max(axis=1), reach))[1]
        reaches, of_points = reach + 2.0**-50 * (reach + magnitudes), KDTree(points)
        if reach and reaches.max() > 2 * reach and self.metric == "euclidean":
            raise InputError(
                f"{_located('site', sites, int(reaches.argmax()))}: so large a coordinate is "
                "rounded by more than the radius; if it stands for no data, leave that place out"
            )
        _check_pairs(of_points, sites, reaches)
        rows, columns = [], []
        for own in np.unique(reaches):
            group = np.flatnonzero(reaches == own)
            pairs = of_points.sparse_distance_matrix(
                KDTree(sites[group]), own, output_type="ndarray"
            )
            rows.append(pairs["i"].astype("i4"))
            columns.append(group.astype("i4")[pairs["j"]])
        entries = (
            np.ones(sum(map(len, rows)), bool),
            (np.concatenate(rows), np.concatenate(columns)),
        )
        return sparse.csc_array(entries, (len(points), len(sites)))

    def warnings(self, matrix: sparse.csc_array) -> list[str]:
        """Return warnings that the radius may be in the wrong unit."""
        m, n = matrix.shape
        could_be_degrees = self.points.shape[1] == 2 and np.abs(self.points).max() <= 180
        if self.metric == "euclidean" and could_be_degrees and m > 2 and matrix.nnz == m * n:
            return [
                "every site reaches every point; if the coordinates are latitude and longitude, "
                "use the metric haversine, with the radius in metres"
            ]
        reaches_none = matrix.nnz == (m if self.sites is self.points else 0)
        if self.metric == "haversine" and m > 2 and reaches_none:
            return [f"no site reaches another point, within a radius of {self.radius:g} metres"]
        return []

    def _in_space(self) -> tuple[Floats, Floats, float]:
        """Return the points, the sites and the radius, such that distances are straight lines."""
        if self.metric == "euclidean":
            return self.points, self.sites, self.radius
        chord = 2 * math.sin(min(self.radius / EARTH_RADIUS, math.pi) / 2)
        return _on_the_unit_sphere(self.points), _on_the_unit_sphere(self.sites), chord


def within(distances: Any, radius: Any) -> sparse.csc_array:
    """Return a 1 for each distance up to the radius.

    NaN, or a gap in a sparse matrix, is out of reach.
    """
    radius = number("radius", radius, 0)
    if isinstance(distances, np.ma.MaskedArray):
        distances = np.ma.filled(distances.astype(float), np.nan)
    is_sparse = sparse.issparse(distances)
    try:
        table: Any = sparse.coo_array(distances) if is_sparse else np.asarray(distances)
        values = table.data if is_sparse else table
        values = values if values.dtype.kind in "iuf" else values.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the distances must be a table of numbers: {error}") from None
    if table.ndim != 2:
        raise InputError("the distances need a row for each client, and a column for each site")
    if (values < 0).any():
        raise InputError(f"a distance can't be negative, as {values[values < 0][0]:g} is")
    near = values <= radius
    check_size(nonzeros=int(np.count_nonzero(near)))
    if not is_sparse:
        return sparse.csc_array(near)
    return sparse.csc_array((near[near], (table.row[near], table.col[near])), table.shape)


def _check_pairs(of_points: Any, sites: Floats, reaches: Floats) -> None:
    """Count the pairs within reach, for a few sites at a time, and stop at the limit."""
    count, most = 0, SIZE_LIMITS["nonzeros"]
    if of_points.n * len(sites) <= most:
        return
    order = np.argsort(sites[:, 0])  # near sites visit the same parts of the tree
    for some in np.array_split(order, len(sites) // _SITES_AT_ONCE + 1):
        count += of_points.query_ball_point(sites[some], reaches[some], return_length=True).sum()
        if count > most:
            raise InputError(
                f"more pairs are within the radius than the limit of {most:,}; "
                "check the radius's unit, or use fewer sites"
            )


def _located(noun: str, coordinates: Floats, k: int) -> str:
    return f"{noun} {k + 1} of {len(coordinates)} is at {tuple(coordinates[k].tolist())}"


def _coordinates(noun: str, given: Any, metric: str) -> Floats:
    try:
        values = np.ma.filled(np.ma.array(given, np.float64, copy=True), np.nan)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the {noun}s' coordinates must be numbers: {error}") from None
    if values.ndim != 2 or 0 in values.shape or (metric == "haversine" and values.shape[1] != 2):
        raise InputError(f"the {noun}s need the shape (count, 2), not {values.shape}")
    faults = {"a coordinate is missing or too large": ~(np.abs(values) < 1e100).all(axis=1)}
    if metric == "haversine":
        swapped = "a latitude is from -90 to 90, and comes before the longitude"
        faults[swapped] = np.abs(values[:, 0]) > 90
        faults["a longitude is from -180 to 360"] = (values[:, 1] < -180) | (values[:, 1] > 360)
    for fault, where in faults.items():
        if where.any():
            raise InputError(f"{_located(noun, values, int(where.argmax()))}: {fault}")
    values.flags.writeable = False
    return values


def _on_the_unit_sphere(degrees: Floats) -> Floats:
    latitude, longitude = np.radians(degrees).T
    across = np.cos(latitude)
    return np.c_[across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)]
