"""A plan as CSV, as a workbook or as GeoJSON, for people who don't have jaxbaoa."""

import csv
import io
import json
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxbaoa._errors import InputError, choose
from jaxbaoa._wording import no_formula, printable, spell
from jaxbaoa.covering.model import Problem
from jaxbaoa.covering.places import gis
from jaxbaoa.io.cells import workbook
from jaxbaoa.solver import plan
from jaxbaoa.solver.result_data import ResultData
from jaxbaoa.solver.summary import has_a_map, summary
from jaxbaoa.vocabulary.numbers import plain_number

EXPORT_FORMAT = 1

_NAMES = ("client", "site", "site_before")  # the columns that have users' names
_SHEET_LINES = 2**20 - 1  # below a header, in Excel

log = logging.getLogger(__name__)


def check(problem: Problem, path: Path) -> str:
    """Return the kind of file that a path stands for, if the problem can be exported as that."""
    kind = choose("kind of export", path.suffix[1:], ("csv", "xlsx", "geojson"))
    if kind == "geojson" and not has_a_map(problem):
        raise InputError(
            "GeoJSON needs the coordinates of the clients and the sites; beside distances, give "
            f"tables of them ({spell('clients')}, {spell('sites')}), or else export to CSV"
        )
    if kind == "xlsx":
        workbook.library()
    return kind


def content(result: ResultData, path: Path) -> bytes:
    """Return the bytes of the file, whose kind the path's suffix gives."""
    writers = {"csv": _as_csv, "xlsx": _as_workbook, "geojson": _as_geojson}
    return writers[check(result.problem, path)](result)


def _as_csv(result: ResultData) -> bytes:
    """The byte-order mark tells Excel that it is UTF-8."""
    table, file = plan.assignment(result), io.StringIO()
    lines = ([no_formula(x) if isinstance(x, str) else x for x in line] for line in _lines(table))
    csv.writer(file).writerows([table.columns, *lines])
    return file.getvalue().encode("utf-8-sig", "backslashreplace")


def _as_workbook(result: ResultData) -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    def as_cell(sheet: Any, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, printable(value))
        cell.data_type, cell.quotePrefix = "s", True  # so it is text, even after an edit
        return cell

    book, sites = openpyxl.Workbook(write_only=True), plan.sites(result)
    order = sites["status"].map({"existing": 0, "new": 1}).sort_values(kind="stable").index
    tables = {"clients": plan.assignment(result), "sites": sites.loc[order[:_SHEET_LINES]]}
    for title, table in tables.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "B2"
        for letter in "ABCDEFGH":
            sheet.column_dimensions[letter].width = 18
        for line in [list(table.columns), *_lines(table)]:
            sheet.append([as_cell(sheet, value) for value in line])
    sheet = book.create_sheet("summary")
    for line in summary(result, result.to_dict()).split("\n"):
        sheet.append([as_cell(sheet, text.strip()) for text in (line[:10], line[10:])])
    book.properties.version = str(EXPORT_FORMAT)
    book.save(file := io.BytesIO())
    return file.getvalue()


def _as_geojson(result: ResultData) -> bytes:
    """Write a point for each client and site. A site that is only an unchosen client gets none."""
    places, features = result.problem.places, []
    assert places and places.points is not None and places.sites is not None
    if places.metric == "euclidean" and places.crs is None:
        log.warning("x and y are exported as they are, so tell your GIS their coordinate system")
    parts = (
        ("client", plan.assignment(result), places.points),
        ("site", plan.sites(result), places.sites),
    )
    has_own_sites = not np.array_equal(places.points, places.sites)
    for role, table, xy in parts:
        if places.metric == "haversine":
            xy = xy[:, ::-1] - (xy[:, 1:] > 180) * [360, 0]
        elif places.crs:
            xy = gis.transformed(xy, places.crs, gis.DEGREES)
        titles = ["name", *table.columns[1:]]
        for line, point in zip(_lines(table), xy.tolist(), strict=True):
            own = {"role": role} | dict(zip(titles, line, strict=True))
            if own.get("status") != "not chosen" or has_own_sites:
                geometry = {"type": "Point", "coordinates": point}
                features.append({"type": "Feature", "geometry": geometry, "properties": own})
    about = {"format_version": EXPORT_FORMAT, "warnings": list(result.problem.warnings)}
    whole = {"type": "FeatureCollection", "jaxbaoa": about, "features": features}
    return json.dumps(whole, allow_nan=False).encode() + b"\n"


def _lines(table: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    """Return the lines as plain values: names as text, and None for what is missing."""

    def plain(title: str, value: Any) -> Any:
        if value is None or value != value:
            return None
        if title in _NAMES:
            return str(value)
        return plain_number(value) if isinstance(value, float) else value

    return zip(*([plain(x, value) for value in table[x].tolist()] for x in table), strict=True)
