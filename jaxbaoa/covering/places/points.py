"""Reads the places in a table, and brings those of several tables into one coordinate system."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from jaxbaoa._errors import InputError
from jaxbaoa._wording import spell
from jaxbaoa.covering.places import gis, titles
from jaxbaoa.covering.places.options import PlaceOptions
from jaxbaoa.covering.places.proximity import EARTH_RADIUS, Floats, Places, as_coordinates
from jaxbaoa.covering.places.roles.common import Roles
from jaxbaoa.covering.places.table import Column, PlaceTable
from jaxbaoa.vocabulary.numbers import parse_number
from jaxbaoa.vocabulary.units import METRE, Unit

_SAMPLE = 500  # sites
_OPEN_SEA = 5.1  # degrees around latitude 0 and longitude 0


class Points(NamedTuple):
    coordinates: Any  # x and y if `metric` is known, and otherwise as they were given; or None
    names: Sequence[Hashable]
    costs: Floats | None = None
    metric: str = ""  # that the titles show
    crs: Any = None
    unit: Unit | None = None
    columns: Sequence[Column] = ()  # that had the coordinates; none for an array


class System(NamedTuple):
    """How the coordinates of some tables are measured."""

    coordinates: dict[str, Floats]  # of each table: x and y, or latitude and longitude
    metric: str
    crs: Any
    unit: Unit | None
    warnings: list[str]


def read(table: PlaceTable, roles: Roles) -> tuple[Points, list[str]]:
    """Return the places of a table that has one on each line, and warnings."""
    columns, own = roles.coordinates, roles.clients or roles.sites
    coordinates, crs, unit = None, None, None
    if len(columns) == 1:
        coordinates, crs = gis.from_wkt(columns[0].cells)
        crs = table.crs if columns[0] is table.shapes else crs
        if (is_missing := np.isnan(coordinates).any(axis=1)).any():
            line = table.lines[int(is_missing.argmax())]
            raise InputError(f"{columns[0]}, line {line}: the shape is missing or damaged")
    elif columns:
        coordinates = np.array([_coordinates(table, column) for column in columns]).T
        unit = titles.unit_of(columns[0].title)
        unit = unit if unit and unit.kind == "length" and roles.metric == "euclidean" else None
    costs, warnings = table.numbers(roles.costs) if roles.costs else (None, [])
    names = own.names if own else table.numbering(len(table.lines))
    return Points(coordinates, names, costs, roles.metric, crs, unit, columns), warnings


def _coordinates(table: PlaceTable, column: Column) -> Any:
    if column.is_array:
        return column.cells
    try:
        if "" in column.counts:
            raise InputError(f"line {table.lines[column.cells.index('')]}: a coordinate is missing")
        cells = (cell.replace("\N{MINUS SIGN}", "-") for cell in column.cells)
        return [parse_number(*x, decimal_comma=True) for x in zip(cells, table.lines, strict=True)]
    except InputError as error:
        raise InputError(f"{column}, {error}") from None


def system_of(sides: Mapping[str, Points], options: PlaceOptions) -> System:
    """Bring the coordinates of the "clients", the "sites" and the "existing" into one system."""
    nouns = ["point" if side == "clients" else "site" for side in sides]
    checked = map(as_coordinates, nouns, (own.coordinates for own in sides.values()))
    tables = [x._replace(coordinates=xy) for x, xy in zip(sides.values(), checked, strict=True)]
    if any(table.crs for table in tables):
        tables = _in_one_crs(tables, options.metric)
    crs = next((table.crs for table in tables if table.crs), None)
    unit, *other_units = {table.unit for table in tables if table.unit} or [None]
    if other_units:
        raise InputError("the tables' coordinates are in different units; convert them to one")
    has_unit = options.radius.unit is not None
    metric, warnings = (options.metric, []) if options.metric else _metric(tables, has_unit, crs)
    warnings += _doubts_about_order(tables, metric)
    if metric == "haversine":
        turned = (x.coordinates[:, ::-1] if x.metric else x.coordinates for x in tables)
        return System(dict(zip(sides, turned, strict=True)), metric, None, METRE, warnings)
    if has_unit and any(table.metric == "haversine" and not table.unit for table in tables):
        raise InputError(f"degrees have no length on a plane; use {spell('metric', 'haversine')}")
    coordinates = (table.coordinates for table in tables)
    return System(dict(zip(sides, coordinates, strict=True)), metric, crs, unit, warnings)


def _metric(tables: Sequence[Points], radius_has_unit: bool, crs: Any) -> tuple[str, list[str]]:
    """Return the metric that the tables show, or else a default with a warning."""
    unknown = [x for x in tables if x.metric != "haversine" and not x.unit]
    may_be_degrees = all(_may_be_degrees(table.coordinates) for table in unknown)
    if any(table.metric == "haversine" for table in tables):
        plane = [table for table in tables if table.metric == "euclidean"]
        if plane and not (unknown and may_be_degrees):
            raise InputError(
                "one table has latitudes and longitudes, and the other x and y; use one kind of "
                f"coordinates, or give one metric for both, as with {spell('metric', 'haversine')}"
            )
        return "haversine", [_doubt_about_metric("degrees")] if plane else []
    if len(unknown) < len(tables):
        return "euclidean", [_doubt_about_metric(crs.name)] if unknown and crs else []
    if may_be_degrees and radius_has_unit:
        return "haversine", [_doubt_about_metric("degrees")]
    is_doubtful = may_be_degrees and any(table.columns for table in tables)  # an array is a plane
    return "euclidean", [_doubt_about_metric("a plane")] if is_doubtful else []


def _in_one_crs(tables: Sequence[Points], metric: str | None) -> list[Points]:
    """Convert all that have a system to the first one's plane if that is true, else to degrees."""
    first = next(table for table in tables if table.crs)
    if metric is None:
        has_degrees = any(table.metric == "haversine" for table in tables)
        is_plane = not has_degrees and gis.is_true_to_scale(first.coordinates, first.crs)
        metric = "euclidean" if is_plane else "haversine"
    own: dict[str, Any] = {"crs": None, "metric": "haversine"}
    target: Any = first.crs if metric == "euclidean" else gis.DEGREES
    if metric == "euclidean" and not target.is_geographic:
        axis = target.axis_info[0]
        unit = Unit(axis.unit_name, "length", Fraction(repr(axis.unit_conversion_factor)))
        own = {"crs": target, "unit": METRE if unit.size == 1 else unit}

    def converted(table: Points) -> Points:
        source = table.crs or (gis.DEGREES if table.metric == "haversine" else None)
        if source is None:
            return table
        return table._replace(coordinates=gis.transformed(table.coordinates, source, target), **own)

    return list(map(converted, tables))


def _may_be_degrees(xy: Floats) -> bool:
    """Whole numbers are too coarse, and all around latitude and longitude 0 is open sea."""
    if xy.shape[1] != 2 or np.abs(xy).max() > 360 or np.abs(xy).max(axis=0).min() > 90:
        return False
    spans = np.hypot(*xy.T)  # exactly 0 may stand for no data
    return bool((xy % 1).any(axis=1).mean() > 0.5 and not ((spans > 0) & (spans < _OPEN_SEA)).any())


def _doubt_about_metric(reading: str) -> str:
    return (
        f"coordinates with no system are read as {reading}; if they are longitudes and latitudes, "
        f"use {spell('metric', 'haversine')}, and if not, {spell('metric', 'euclidean')}"
    )


def _doubts_about_order(tables: Sequence[Points], metric: str) -> Iterator[str]:
    """Warn of coordinates that go by their order. On a plane it matters only between tables."""
    headers = {tuple(x.title for x in table.columns) for table in tables if table.columns}
    for columns in (table.columns for table in tables if table.columns and not table.metric):
        x, y = columns[::-1] if metric == "haversine" else columns
        if metric == "haversine" or len(headers) > 1:
            yield (
                f"{x} is read as {'the longitude' if metric == 'haversine' else 'x'}; confirm or "
                f"correct that with {spell('x', x.key)} and {spell('y', y.key)}"
            )


def doubts_about_radius(
    places: Places, matrix: sparse.csc_array, system: System, options: PlaceOptions
) -> list[str]:
    """Warn if the radius may be in another unit than the coordinates."""
    radius, unit, (m, n) = options.radius, system.unit, matrix.shape
    assert places.points is not None
    extent = float(np.ptp(places.points, axis=0).max())
    extent *= np.radians(EARTH_RADIUS) if places.metric == "haversine" else 1
    may_be_km = m > 2 and 0 < 1000 * radius.amount <= extent
    if unit and not radius.unit:
        share = _share_that_reach(places, matrix)
        is_short = m > 2 and (not share or (share < 0.5 and radius.amount < 1000))
        is_doubtful = may_be_km or is_short if unit == METRE else bool(system.crs)
        short, long = (f"{radius}{x}" for x in (("m", "km") if unit == METRE else ("ft", "m")))
        doubt = (
            f"the radius is read as {radius.to(unit)}; give it its unit, as in "
            f"{spell('radius', short)} or {spell('radius', long)}"
        )
        return [doubt] if is_doubtful else []
    if unit or options.metric or system.warnings:
        return []
    fit_degrees = places.points.shape[1] == 2 and np.abs(places.points).max() <= 180
    if radius.unit:
        sign = "nothing says what unit the coordinates have, so they are read as metres"
    elif may_be_km and _share_that_reach(places, matrix) < 0.5:
        sign = "most sites reach no other place"
    elif m > 2 and fit_degrees and matrix.nnz == m * n:
        return [f"every site reaches every point, and {_doubt_about_metric('a plane')}"]
    else:
        return []
    return [
        f"{sign}; give the radius as a plain number in the coordinates' unit, or confirm it with "
        f"{spell('metric', 'euclidean')}"
    ]


def _share_that_reach(places: Places, matrix: sparse.csc_array) -> float:
    """Estimate the share of the sites that reach a point, other than at their very own place."""
    assert places.points is not None and places.sites is not None
    sample = range(0, matrix.shape[1], matrix.shape[1] // _SAMPLE + 1)
    reached = (matrix.indices[matrix.indptr[j] : matrix.indptr[j + 1]] for j in sample)
    pairs = zip(sample, reached, strict=True)
    return float(np.mean([(places.points[rows] != places.sites[j]).any() for j, rows in pairs]))
