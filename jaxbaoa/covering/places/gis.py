"""Shapes and coordinate systems, through GeoPandas, which is the extra `gis`."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxbaoa._errors import InputError, blamed_on_input
from jaxbaoa.covering.places.proximity import Floats

DEGREES = "EPSG:4326"  # longitude and latitude in WGS 84

_MOST_DISTORTION = 0.01  # of lengths, in a projection that is measured as a plane
_SAMPLE = 1000  # points


def geopandas() -> Any:
    try:
        import geopandas
    except ImportError:
        raise InputError(
            "GeoJSON, shapefiles, GeoPackages and WKT need GeoPandas; install jaxbaoa with its "
            "extra [gis]"
        ) from None
    return geopandas


def has_geometry(frame: Any) -> bool:
    """Return whether `frame` is a GeoDataFrame with an active geometry, or a GeoSeries."""
    return hasattr(type(frame), "crs") and bool(getattr(frame, "active_geometry_name", True))


def as_plain(frame: Any) -> Any:
    """Return a GeoDataFrame as a DataFrame whose last column has a point of each shape, as WKT."""
    import pandas as pd

    points = _inside(frame.geometry).to_wkt(rounding_precision=-1)
    plain = pd.DataFrame(frame).select_dtypes(exclude="geometry")
    plain.insert(len(plain.columns), "geometry", points.to_numpy(), allow_duplicates=True)
    return plain


def from_wkt(cells: Sequence[str]) -> tuple[Floats, str | None]:
    """Return x and y of a point in each shape, or else NaN, and the system that PostGIS names."""
    systems = {found[1] for cell in cells if (found := re.match(r"(?i)SRID=(\d+);", cell))}
    if len(systems) > 1:
        raise InputError(f"the shapes have the SRIDs {' and '.join(systems)}; convert them to one")
    texts = [cell.rpartition(";")[2] or None for cell in cells]
    with blamed_on_input("the shapes can't be read"):
        shapes = geopandas().GeoSeries.from_wkt(texts, on_invalid="ignore")
        shapes = shapes.set_crs(int(*systems)) if systems - {"0"} else shapes
        points = _inside(shapes)
    return np.c_[points.x, points.y], shapes.crs


def transformed(xy: Floats, source: Any, target: Any) -> Floats:
    with blamed_on_input("the coordinates can't be converted to another system"):
        points = geopandas().points_from_xy(*xy.T, crs=source).to_crs(target)
    return np.c_[points.x, points.y]


def is_true_to_scale(xy: Floats, crs: Any) -> bool:
    """Return whether lengths near these points are right on a projection's plane.

    On Web Mercator, for one, they are half as long again in Paris.
    """
    import pyproj

    if not crs.is_projected:
        return not crs.is_geographic  # a local grid is a plane
    sample, projection = xy[:: len(xy) // _SAMPLE + 1], pyproj.Proj(crs)
    factors = projection.get_factors(*projection(sample[:, 0], sample[:, 1], inverse=True))
    scales = np.array([factors.tissot_semimajor, factors.tissot_semiminor])
    return bool((np.abs(scales - 1) <= _MOST_DISTORTION).all())


def _inside(shapes: Any) -> Any:
    with blamed_on_input("a shape has no point inside it"):
        # GEOS would put a point that has NaN at 0, 0.
        return shapes.where(np.isfinite(shapes.bounds).all(axis=1)).representative_point()
