"""A point on each line: its coordinates, and perhaps its name and a site's cost."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from jaxbaoa._errors import InputError
from jaxbaoa.covering import place_titles
from jaxbaoa.covering.model import Draft
from jaxbaoa.covering.proximity import Floats
from jaxbaoa.io.cells import headers
from jaxbaoa.io.cells.records import Record, all_numbers, column_of
from jaxbaoa.io.reading import UNIT_COSTS, Reading, Usage
from jaxbaoa.io.siting.columns import cost_index, named_index
from jaxbaoa.io.source import Source
from jaxbaoa.io.text.numbers import is_number, parse_number

_TOP = 20  # the records among which the header is looked for


class PointTable(NamedTuple):
    coordinates: Floats
    metric: str
    names: Sequence[Hashable]
    costs: list[float] | None
    usage: Usage
    warnings: Sequence[str]

    @classmethod
    def of(cls, source: Source, lines: str, are_sites: bool = True) -> "PointTable":
        """`lines` is "elements", or "sets" for a table of sites alone. Only sites have costs."""
        table, hints = source.cells(), source.hints
        header, body, metric, indices = _parts(source)
        titles = header.cells if header else []
        width = max(len(record.cells) for record in body)
        costs = cost_index(titles, body, hints) if are_sites else None
        others = [k for k in range(width) if k not in (*indices, costs)]
        options = ["element_column", "set_column"] if are_sites else ["element_column"]
        named = [named_index(option, hints, titles, width) for option in options]
        names = next((k for k in named if k is not None), None)
        if names is None:
            names = _name_index(titles, body, others)
        single = {"names": names, "costs": costs}
        roles = {"coordinates": indices} | {x: [] if k is None else [k] for x, k in single.items()}
        amounts = table.costs([] if costs is None else [(r.at(costs), r.line) for r in body])
        return cls(
            np.array([[_coordinate(r, k) for k in indices] for r in body]),
            metric,
            range(1, len(body) + 1) if names is None else [table.name(r.at(names)) for r in body],
            amounts.values or None,
            Usage(table.records, header, body, lines, roles),
            amounts.warnings,
        )


def has_coordinates(source: Source) -> bool:
    """Whether a line near the top has their titles."""
    head = source.table.head[:_TOP] if source.table else []
    return any(_coordinates_in(record, None)[1] for record in head)


def _coordinates_in(record: Record, metric: str | None) -> tuple[str, list[int]]:
    """The metric and columns that a line's titles show. Only the first may have a number too."""
    titles = [] if any(map(is_number, record.cells)) and record.line > 1 else record.cells
    return place_titles.coordinate_columns(titles, metric)


def read(source: Source, sites: PointTable | None) -> tuple[Reading, Reading]:
    """The reading of the points' table, and that of the sites' table, which may be the same."""
    points = PointTable.of(source, "elements", are_sites=sites is None)
    own = sites or points
    problem = Draft.from_points(
        points.coordinates,
        sites and sites.coordinates,
        source.hints.radius,
        place_titles.common_metric(points.metric, own.metric),
        costs=own.costs,
        row_names=points.names,
        column_names=own.names,
    )
    reach = f"{source.hints.radius:.15g}"
    reach += " metres on the globe" if points.metric == "haversine" else " on a plane"
    layout = f"{'with separate sites' if sites else 'each a site too'}, radius {reach}"
    costs = [f"costs from {own.usage.called(k)}" for k in own.usage.columns["costs"]]
    reading = Reading(problem, "points", layout, costs[0] if costs else UNIT_COSTS)
    first, second = (reading._replace(usage=x.usage, warnings=x.warnings) for x in (points, own))
    return first, second


def _parts(source: Source) -> tuple[Record | None, list[Record], str, list[int]]:
    """The header, the body, the metric, and the indices of the coordinates."""
    records, hints = source.cells().records, source.hints
    for k, record in enumerate(records[: min(_TOP, len(records) - 1)]):
        metric, indices = _coordinates_in(record, hints.metric)
        if indices and hints.header is not False:
            body = [row for row in records[k + 1 :] if row.cells != record.cells]
            header = headers.with_corner(record, body)
            return header, body, metric, [i + (header is not record) for i in indices]
    width = max(len(record.cells) for record in records)
    has_header = not all_numbers(records[0].cells[-2:]) if hints.header is None else hints.header
    body = records[has_header:]
    has_names = width == 3 and not all_numbers(column_of(body, 0))
    if not body or (width != 2 and not has_names):
        raise InputError("found no coordinates; title them latitude and longitude, or x and y")
    metric = place_titles.coordinate_columns([], hints.metric)[0]
    return records[0] if has_header else None, body, metric, [width - 2, width - 1]


def _name_index(titles: list[str], body: list[Record], among: list[int]) -> int | None:
    texts = [k for k in among if not all_numbers(column_of(body, k))]
    untitled = ["?"] * (max(among, default=0) + 1)  # a blank title would stand for names
    return place_titles.name_column([*titles, *untitled], among, texts, partial(column_of, body))


def _coordinate(record: Record, index: int) -> float:
    if not record.at(index):
        raise InputError(f"line {record.line}: a coordinate is missing")
    return parse_number(
        record.at(index).replace("\N{MINUS SIGN}", "-"), record.line, decimal_comma=True
    )
