"""Which sites are within a radius of which clients: from their coordinates, or from distances."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa._errors import InputError
from jaxbaoa._wording import spell
from jaxbaoa.covering.limits import SIZE_LIMITS, check_size

Floats = NDArray[np.float64]

METRICS = ("euclidean", "haversine")
EARTH_RADIUS = 6_371_008.8  # metres: the mean radius of the WGS 84 ellipsoid

_SITES_AT_ONCE = 256


class Places(NamedTuple):
    """Where a problem's rows and columns are, or how far apart, or both."""

    radius: float  # inclusive; in the unit of the distances, which is metres under haversine
    reach: str = ""  # the radius in words
    points: Floats | None = None  # (m, 2): x and y, or latitude and longitude
    sites: Floats | None = None  # (n, 2)
    metric: str = "euclidean"
    crs: Any = None  # the coordinate system of x and y, if it is known
    distances: Any = None  # (m, n), if they were given: NaN or a sparse matrix's gap is none

    @classmethod
    def of(cls, points: Floats, sites: Floats | None, radius: float, metric: str) -> "Places":
        """Check the coordinates. If `sites` is None, each point is a site."""
        sites = points if sites is None else sites
        if points.shape[1] != sites.shape[1]:
            raise InputError("the points and the sites need equally many coordinates")
        if metric == "haversine":
            _check_degrees("point", points)
            _check_degrees("site", sites)
        return cls(radius, points=points, sites=sites, metric=metric)

    def keeping(self, rows: NDArray[np.bool_], columns: NDArray[np.bool_]) -> "Places":
        """Return the places of some rows and columns."""
        points = None if self.points is None else self.points[rows]
        sites = None if self.sites is None else self.sites[columns]
        distances = None if self.distances is None else self.distances[rows][:, columns]
        return self._replace(points=points, sites=sites, distances=distances)

    def padded(self, shape: tuple[int, int]) -> "Places":
        """Return the distances with more rows or columns, which have none."""
        if self.distances.shape == shape:
            return self
        if sparse.issparse(self.distances):
            (longer := self.distances.copy()).resize(shape)
        else:
            ends = [(0, more) for more in np.subtract(shape, self.distances.shape)]
            longer = np.pad(self.distances + 0.0, ends, constant_values=np.nan)
        return self._replace(distances=longer)

    def nearest(self, chosen: NDArray[np.intp]) -> tuple[NDArray[np.intp], Floats]:
        """Return each row's nearest among at least one column, and its distance, or else inf."""
        if self.distances is None:
            from scipy.spatial import KDTree

            points, sites, _ = self._in_space()
            lengths, indices = KDTree(sites[chosen]).query(points)
            if self.metric == "haversine":
                lengths = 2 * EARTH_RADIUS * np.arcsin(np.minimum(lengths / 2, 1))
            return chosen[indices], lengths
        part = self.distances[:, chosen]
        if not sparse.issparse(part):
            part = np.where(np.isnan(part), np.inf, part)
            return chosen[part.argmin(axis=1)], part.min(axis=1).astype(float)
        pairs, m = sparse.coo_array(part), part.shape[0]
        order = np.lexsort((pairs.col, pairs.data, pairs.row))
        rows, firsts = np.unique(pairs.row[order], return_index=True)
        indices, lengths = np.zeros(m, np.intp), np.full(m, np.inf)
        indices[rows], lengths[rows] = pairs.col[order[firsts]], pairs.data[order[firsts]]
        return chosen[indices], lengths

    def matrix(self) -> sparse.csc_array:
        """Return a 1 for each row and column within the radius."""
        return self._by_spatial_index() if self.distances is None else self._by_distances()

    def _by_distances(self) -> sparse.csc_array:
        table, is_sparse = self.distances, sparse.issparse(self.distances)
        near = (table.data if is_sparse else table) <= self.radius
        check_size(nonzeros=int(np.count_nonzero(near)))
        return (
            sparse.csc_array((near, table.indices, table.indptr), table.shape)
            if is_sparse
            else sparse.csc_array(near)
        )

    def _by_spatial_index(self) -> sparse.csc_array:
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

    def _in_space(self) -> tuple[Floats, Floats, float]:
        """Return the points, the sites and the radius, such that distances are straight lines."""
        assert self.points is not None and self.sites is not None
        if self.metric == "euclidean":
            return self.points, self.sites, self.radius
        chord = 2 * math.sin(min(self.radius / EARTH_RADIUS, math.pi) / 2)
        return _on_the_unit_sphere(self.points), _on_the_unit_sphere(self.sites), chord


def as_distances(given: Any, copy: bool = True) -> Any:
    """Return a table of distances as an array, or as a sparse matrix by columns."""
    if isinstance(given, np.ma.MaskedArray):
        given = np.ma.filled(given.astype(float), np.nan)
    is_sparse = sparse.issparse(given)
    try:
        table: Any = given if is_sparse else np.array(given, copy=copy or None)
        table = table if table.dtype.kind in "iuf" else table.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the distances must be a table of numbers: {error}") from None
    if table.ndim != 2:
        raise InputError("the distances need a row for each client, and a column for each site")
    table = _shortest_of_twins(sparse.coo_array(table)) if is_sparse else table
    if ((values := table.data if is_sparse else table) < 0).any():
        raise InputError(f"a distance can't be negative, as {values[values < 0][0]:g} is")
    return table


def _shortest_of_twins(pairs: sparse.coo_array) -> sparse.csc_array:
    """Leave out NaN. Of a pair that is listed twice keep one, since SciPy would add them up."""
    if (whole := sparse.csc_array(pairs)).nnz == pairs.nnz and not np.isnan(pairs.data).any():
        return whole
    order = np.argsort(pairs.data, kind="stable")
    order = order[~np.isnan(pairs.data[order])]
    keys = pairs.col.astype(np.int64) * pairs.shape[0] + pairs.row
    kept = order[np.unique(keys[order], return_index=True)[1]]
    return sparse.csc_array((pairs.data[kept], (pairs.row[kept], pairs.col[kept])), pairs.shape)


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


def as_coordinates(noun: str, given: Any) -> Floats:
    """Return a private copy, with a row for each place."""
    try:
        values = np.ma.filled(np.ma.array(given, np.float64, copy=True), np.nan)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the {noun}s' coordinates must be numbers: {error}") from None
    if values.ndim != 2 or 0 in values.shape:
        raise InputError(f"the {noun}s need the shape (count, 2), not {values.shape}")
    if (is_wrong := ~(np.abs(values) < 1e100).all(axis=1)).any():
        place = _located(noun, values, int(is_wrong.argmax()))
        raise InputError(f"{place}: a coordinate is missing or too large")
    values.flags.writeable = False
    return values


def _check_degrees(noun: str, values: Floats) -> None:
    if values.shape[1] != 2:
        raise InputError(f"the {noun}s need the shape (count, 2), not {values.shape}")
    latitudes, longitudes = values.T
    faults = {
        "a latitude is from -90 to 90, and comes before the longitude": np.abs(latitudes) > 90,
        "a longitude is from -180 to 360": (longitudes < -180) | (longitudes > 360),
    }
    for fault, where in faults.items():
        if where.any():
            raise InputError(
                f"{_located(noun, values, int(where.argmax()))}: {fault}; if these are no "
                f"degrees, use {spell('metric', 'euclidean')}"
            )


def _on_the_unit_sphere(degrees: Floats) -> Floats:
    latitude, longitude = np.radians(degrees).T
    across = np.cos(latitude)
    return np.c_[across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)]
