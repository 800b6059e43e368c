"""The tables that are read with a radius: points or distances, and the tables beside them.

This finds their headers and accounts for their parts. `covering/places` reads their columns.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxbaoa._errors import InputError, choose
from jaxbaoa._wording import spell
from jaxbaoa.covering.model import Draft
from jaxbaoa.covering.places import distances, siting
from jaxbaoa.covering.places.options import COLUMN_OPTIONS
from jaxbaoa.covering.places.roles import points
from jaxbaoa.covering.places.roles.common import Roles
from jaxbaoa.covering.places.siting import Siting
from jaxbaoa.covering.places.table import Column, PlaceTable
from jaxbaoa.io import covers
from jaxbaoa.io.cells import headers, surroundings
from jaxbaoa.io.cells.records import TableRecord, column_of
from jaxbaoa.io.numbered import arrays
from jaxbaoa.io.reading import UNIT_COSTS, Reading, TableReading, Usage
from jaxbaoa.io.source import Source, gives_a_table, opened_beside

FORMATS = ("points", "distances")

_TOP = 20  # the records among which the header is looked for
_KEPT = {  # the hints that hold for each table beside the main one, with those that name a column
    "clients": ("weights", "demands", "costs", "budget", "max_sets", "share"),
    "sites": ("existing", "costs"),
    "existing": (),
}


class _Parted(NamedTuple):
    """A source's table, parted at its header."""

    source: Source
    header: TableRecord | None
    body: list[TableRecord]
    table: PlaceTable

    @classmethod
    def of(cls, source: Source, origin: str = "") -> "_Parted":
        cells = source.cells()
        records, crop = cells.records, cells.crop
        top = next((record for record in records[:_TOP] if record.line == crop.header_line), None)
        top = top or surroundings.header_of_places(records, source.hints)
        body = records[records.index(top) + 1 :] if top else records
        body = [record for record in body if not top or record.cells != top.cells]
        if not body:
            raise InputError("found no points or distances below the header")
        header = top and headers.with_corner(top, body)
        width = max(len(record.cells) for record in [header or body[0], *body])
        titles = [cells.name(header.at(k)) if header and header.at(k) else "" for k in range(width)]
        columns = [
            Column(title, crop.numbers[k], column_of(body, k), cells.labels)
            for k, title in enumerate(titles)
        ]
        table = PlaceTable(columns, [record.line for record in body], bool(header), origin=origin)
        table.delimiter, table.crs = None if cells.origin else cells.delimiter, cells.whole.crs
        table.shapes = columns[-1] if cells.whole.has_shapes and titles[-1] == "geometry" else None
        return cls(source, header, body, table)

    def usage(self, roles: Roles, lines: str) -> Usage:
        """`lines` says whether a table of points has the elements, the sets, or both."""
        names, costs = [roles.clients or roles.sites], [roles.costs]
        parts = {"coordinates": roles.coordinates, "names": names, "costs": costs}
        if roles.layout == "long":
            lines = "pairs of a client and a site"
            parts = {"elements": [roles.clients], "sets": [roles.sites], "costs": costs}
            parts["distances"] = roles.distances
        elif roles.layout == "wide":
            lines, across = ("sets", "elements") if roles.sets == "down" else ("elements", "sets")
            parts = {"names": names, across: roles.distances, "costs": costs}
        index_of = {column: k for k, column in enumerate(self.table.columns)}
        columns = {role: [index_of[x] for x in own if x] for role, own in parts.items()}
        cost_line = None if roles.cost_line is None else self.body[roles.cost_line]
        body = [record for record in self.body if record is not cost_line]
        return Usage(self.source.cells().records, self.header, body, lines, columns, cost_line)


def has_coordinates(source: Source) -> bool:
    """Return whether a line near the top has their titles."""
    return any(map(surroundings.has_coordinates, source.table.head[:_TOP] if source.table else []))


def parse(source: Source) -> tuple[Reading, list[TableReading]]:
    """Return the reading of the main table, and those of the tables beside it."""
    hints = source.hints
    if hints.format is not None:
        choose("format with a radius", hints.format, FORMATS)
    is_array = source.table is None and not source.is_text
    parted = {} if is_array else {"main": _Parted.of(source)}
    listed: Source | None = None  # the file of existing sites, which may have only their names
    for key, kept in _KEPT.items():
        given = getattr(hints, key)
        if given is not None and (key != "existing" or gives_a_table(source, given)):
            kept += COLUMN_OPTIONS if source.has_sheets else (*COLUMN_OPTIONS, "sheet")
            with opened_beside(source, key, given, *kept) as (table, origin):
                listed = table if key == "existing" else listed
                if key != "existing" or _has_points(table):
                    parted[key] = _Parted.of(table, origin)
    tables: siting.Tables = {key: own.table for key, own in parted.items()}
    found = siting.of_tables({"main": _array(source), **tables} if is_array else tables, hints)
    with siting.explained(found.warnings):
        reading = _reading(found, parted, source)
        if listed:
            names = found.existing or covers.names_in(listed, reading.problem)
            reading = reading._replace(existing=names)
    beside = []
    for key in (key for key in found.roles if key != "main"):
        usage = parted[key].usage(found.roles[key], "elements" if key == "clients" else "sets")
        costs = "free" if key == "existing" else reading.costs
        own = Reading(reading.problem, "points", "", costs, usage=usage)
        beside.append(TableReading(parted[key].source, own, parted[key].table.origin))
    return reading, beside


def _has_points(source: Source) -> bool:
    has_lines = source.table and len(source.table.head) > 1
    return bool(has_lines and points.has_coordinates(_Parted.of(source).table, source.hints))


def _array(source: Source) -> distances.Distances:
    doubt = (
        f"this is read as distances, with a site in each column; if so, use "
        f"{spell('sets', 'across')}, and if the sites go down, {spell('sets', 'down')}"
    )
    if source.hints.format == "points":
        raise InputError("an array in a file is read as distances; give points as a table")
    doubts = [] if source.hints.sets else [doubt]
    return distances.of_matrix(arrays.only_matrix(source), 1, source.hints, doubts)


def _reading(found: Siting, parted: dict[str, _Parted], source: Source) -> Reading:
    hints, places = source.hints, found.places
    roles = found.roles.get("main", Roles("wide", sets=hints.sets or "across"))
    # A site that has no cost passes for an existing one, until `existing` has been read.
    unpriced = None if found.costs is None else np.isnan(found.costs)
    problem = Draft(
        found.matrix,
        found.costs,
        row_names=found.clients,
        column_names=found.sites,
        existing=unpriced,
    )
    problem.places = places
    separate = [side for side in ("clients", "sites") if side in parted]
    if roles.layout == "points":
        layout = f"with separate {separate[0]}" if separate else "each a site too"
        space = "on the globe" if places.metric == "haversine" else "on a plane"
        layout += f", radius {places.reach} {space}"
    else:
        way = f", with the sites {roles.sets}" if roles.layout == "wide" else ""
        way = ", both ways" if hints.sets == "both" else way
        layout = f"{roles.layout}{way}, radius {places.reach}"
    columns = (own.costs for own in reversed(list(found.roles.values())) if own.costs)
    costs = UNIT_COSTS if found.costs is None else f"costs from {next(columns, 'the table')}"
    lines = "sets" if "clients" in parted else "elements" if separate else "elements and sets"
    return Reading(
        problem,
        "points" if roles.layout == "points" else "distances",
        layout,
        costs,
        usage=parted["main"].usage(roles, lines) if "main" in parted else None,
        warnings=[*found.warnings, *_doubts(parted, roles, source)],
    )


def _doubts(parted: dict[str, _Parted], roles: Roles, source: Source) -> Iterator[str]:
    """Warn of a first line that may be a header of numbers, and of options that fit no file."""
    hints, main = source.hints, parted.get("main")
    if main and not main.header and hints.header is None and roles.layout != "long":
        cells = main.body[0].cells
        numbers = list(map(int, cells)) if all(map(str.isdecimal, cells)) else []
        is_usual = cells == ["0", "1"] or (roles.layout == "wide" and numbers[:1] != [0])
        if len(numbers) > 1 and is_usual and numbers == sorted(set(numbers)):
            yield (
                f"line {main.body[0].line} counts up, but is read as data; use "
                f"{spell('header', True)} or {spell('header', False)}"
            )
    has_sheets = any(own.source.has_sheets for own in parted.values())
    for option, is_used in ("sheet", has_sheets), ("header", bool(main)):
        if getattr(hints, option) is not None and not is_used:
            yield f"{spell(option)} has no effect on this input; leave it out"
