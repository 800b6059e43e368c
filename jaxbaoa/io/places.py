"""The tables that are read with a radius: points, and distances.

A table of points has one on each line: its coordinates, and perhaps its name and a site's cost.
Distances are *wide*, with a client on each line and a site in each column, or *long*, by pairs.
"""

import logging
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from jaxbaoa._errors import InputError, choose
from jaxbaoa._wording import spell
from jaxbaoa.covering import place_tables, place_titles, proximity
from jaxbaoa.covering.model import Draft, numbered
from jaxbaoa.covering.proximity import Floats
from jaxbaoa.io import accounting
from jaxbaoa.io.accounting import Account
from jaxbaoa.io.cells import headers
from jaxbaoa.io.cells.records import Table, TableRecord, all_numbers, column_of
from jaxbaoa.io.element_values import by_name
from jaxbaoa.io.hints import Hints
from jaxbaoa.io.numbered import arrays
from jaxbaoa.io.reading import UNIT_COSTS, Reading, Usage
from jaxbaoa.io.source import Source, opened
from jaxbaoa.vocabulary.numbers import is_amount, is_number, parse_number
from jaxbaoa.vocabulary.titles import labels_costs

_TOP = 20  # the records among which the header is looked for

_NO_DISTANCE = {"", "-", "na", "n/a", "nan", "null", "none", "inf", "infinity"}

log = logging.getLogger(__name__)


def named_index(option: str, hints: Hints, titles: Sequence[str], width: int) -> int | None:
    """Return the index of the column that an option such as `set_column` names, if it is given."""
    wanted = getattr(hints, option)
    if wanted is None or str(wanted).lower() == "none":
        return None
    return headers.index_of(wanted, titles, width, option)


def is_about_costs(title: str, cells: Sequence[str]) -> bool:
    """Beside points and clients, a weight is theirs, and no set's cost."""
    return labels_costs(title, cells) and not title.lower().startswith("weight")


def cost_index(titles: Sequence[str], body: Sequence[TableRecord], hints: Hints) -> int | None:
    if hints.cost_column is not None:
        return named_index("cost_column", hints, titles, max(len(row.cells) for row in body))
    found = [k for k, title in enumerate(titles) if is_about_costs(title, column_of(body, k))]
    if len(found) > 1:
        first, second = (titles[k] for k in found[:2])
        raise InputError(
            f"are the costs in {first!r} or {second!r}? Say which with {spell('cost_column')}"
        )
    return found[0] if found else None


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
    """Return whether a line near the top has their titles."""
    head = source.table.head[:_TOP] if source.table else []
    return any(_coordinates_in(record, None)[1] for record in head)


def _coordinates_in(record: TableRecord, metric: str | None) -> tuple[str, list[int]]:
    """Return the metric and columns that a line's titles show.

    Only the first may have a number too.
    """
    titles = [] if any(map(is_number, record.cells)) and record.line > 1 else record.cells
    return place_titles.coordinate_columns(titles, metric)


def read_points(source: Source, sites: PointTable | None) -> tuple[Reading, Reading]:
    """Read the points' table and the sites' table, which may be the same."""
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


def _parts(source: Source) -> tuple[TableRecord | None, list[TableRecord], str, list[int]]:
    """Return the header, the body, the metric, and the indices of the coordinates."""
    records, hints = source.cells().records, source.hints
    for k, record in enumerate(records[: min(_TOP, len(records) - 1)]):
        metric, indices = _coordinates_in(record, hints.metric)
        if indices and hints.header is not False:
            body = [row for row in records[k + 1 :] if row.cells != record.cells]
            titled = headers.with_corner(record, body)
            return titled, body, metric, [i + (titled is not record) for i in indices]
    width = max(len(record.cells) for record in records)
    header, body = headers.split(records, hints.header, _is_unlike_points)
    has_names = width == 3 and not all_numbers(column_of(body, 0))
    if not body or (width != 2 and not has_names):
        raise InputError("found no coordinates; title them latitude and longitude, or x and y")
    metric = place_titles.coordinate_columns([], hints.metric)[0]
    return header, body, metric, [width - 2, width - 1]


def _is_unlike_points(first: TableRecord, rest: list[TableRecord]) -> bool:
    return not all_numbers(first.cells[-2:])


def _name_index(titles: list[str], body: list[TableRecord], among: list[int]) -> int | None:
    texts = [k for k in among if not all_numbers(column_of(body, k))]
    untitled = ["?"] * (max(among, default=0) + 1)  # a blank title would stand for names
    return place_titles.name_column([*titles, *untitled], among, texts, partial(column_of, body))


def _coordinate(record: TableRecord, index: int) -> float:
    if not record.at(index):
        raise InputError(f"line {record.line}: a coordinate is missing")
    return parse_number(
        record.at(index).replace("\N{MINUS SIGN}", "-"), record.line, decimal_comma=True
    )


def read_distances(source: Source) -> Reading:
    hints = source.hints
    if source.table is None and not source.is_text:
        values = arrays.only_matrix(source)
        near = proximity.within(values.T if hints.sets == "down" else values, hints.radius)
        problem = numbered(near)
        problem.radius = hints.radius
        return Reading(problem, "distances", _layout(source, "wide"))
    header, body = headers.split(source.cells().records, hints.header, _is_unlike_distances)
    if not body:
        raise InputError("found no distances below the header")
    header = header and headers.with_corner(header, body)
    width = max(len(record.cells) for record in [header or body[0], *body])
    titles = [header.at(k) if header else "" for k in range(width)]
    return _long(source, header, body, titles) or _wide(source, header, body, titles)


def _is_unlike_distances(first: TableRecord, rest: list[TableRecord]) -> bool:
    """A line of data is distances, after one name at most, or it is two names and a distance."""
    corner, *others = first.cells
    if not corner or place_titles.names_a_side(corner) or _numbers_the_columns(first, rest):
        return True
    return not _are_numbers(others[1:] if len(others) == 2 else others)


def _long(
    source: Source, header: TableRecord | None, body: list[TableRecord], titles: list[str]
) -> Reading | None:
    table, hints, width = source.cells(), source.hints, len(titles)
    options = "element_column", "set_column", "cost_column"
    clients, sites, costs = (named_index(option, hints, titles, width) for option in options)
    cells = [column_of(body, k) for k in range(width)]
    unused = [costs, *(k for k in range(width) if header and headers.is_index(titles[k], cells[k]))]
    if not (used := [k for k in range(width) if k not in unused]):
        return None
    named = (used.index(k) if k in used else None for k in (clients, sites))
    firsts = cells[used[0]]
    are_numbers = [_are_numbers(firsts), *(_is_half_numbers(cells[k]) for k in used[1:])]
    repeats = len(set(firsts)) < len(firsts)
    pairs = place_titles.pair_columns([titles[k] for k in used], are_numbers, repeats, *named)
    if not pairs:
        return None
    clients, sites, distances = (used[k] for k in pairs[:3])
    values, warnings = _distances(table, body, [distances])
    names = [[table.name(cell) for cell in cells[k]] for k in (clients, sites)]
    found = place_tables.from_pairs(names[0], names[1], values[:, 0])
    columns = {"elements": [clients], "sets": [sites], "distances": [distances]}
    usage = Usage(table.records, header, body, "pairs of a client and a site", columns)
    prices, origin = None, UNIT_COSTS
    if costs is not None:
        lines = zip(cells[sites], cells[costs], (record.line for record in body), strict=True)
        prices = {table.name(name): x for name, x in by_name(table, lines, "cost")[0].items()}
        columns["costs"], origin = [costs], f"costs from {usage.called(costs)}"
    if pairs.is_assumed:
        log.warning(
            "assuming that %s has the clients and %s the sites; if not, use %s",
            *map(usage.called, (clients, sites)),
            spell("set_column"),
        )
    problem = Draft.from_distances(
        found.values, hints.radius, costs=prices, row_names=found.rows, column_names=found.columns
    )
    warnings += [] if hints.literal else _warnings_about_pairs(cells[clients], cells[sites])
    layout = _layout(source, "long")
    return Reading(problem, "distances", layout, origin, usage=usage, warnings=warnings)


def _warnings_about_pairs(clients: list[str], sites: list[str]) -> Iterator[str]:
    """Distances between places often leave out each place's own, and list a pair only one way."""
    shared = sorted(set(clients) & set(sites))
    if not _are_numbers(shared) and not any(map(str.__eq__, clients, sites)):
        yield (
            f"{shared[0]!r} is a client and a site, but no line says that it reaches itself; "
            "a pair counts only if it has a line, with the client first"
        )


def _wide(
    source: Source, header: TableRecord | None, body: list[TableRecord], titles: list[str]
) -> Reading:
    table, hints = source.cells(), source.hints
    texts = [k for k in range(len(titles)) if _is_text(column_of(body, k))]
    first = next((k for k in texts if place_titles.names_a_side(titles[k]) and 0 not in texts), 0)
    corner, firsts = titles[first], column_of(body, first)
    side = hints.sets or ("down" if place_titles.names_a_side(corner) == "sites" else "across")
    has_corner = bool(header and (not corner or place_titles.names_a_side(corner)))
    has_names = has_corner or not _are_numbers(firsts)
    indices = [k for k in range(len(titles)) if k not in texts and (k != first or not has_names)]
    cost_cells, cost_line, cost_columns = [], None, []
    if side == "across" and has_names:
        cost_line = next((row for row in body if is_about_costs(row.at(first), row.cells)), None)
        body = [row for row in body if row is not cost_line]
        cost_cells = [(cost_line.at(k), cost_line.line) for k in indices] if cost_line else []
    elif side == "down":
        cost_columns = [k for k in indices if is_about_costs(titles[k], column_of(body, k))][:1]
        indices = [k for k in indices if k not in cost_columns]
        cost_cells = [(row.at(k), row.line) for k in cost_columns for row in body]
    if not indices or not body:
        raise InputError("found no distances; give a line for each client, a column for each site")
    values, warnings = _distances(table, body, indices)
    down = [table.name(row.at(first)) for row in body] if has_names else range(1, len(body) + 1)
    across = [table.name(titles[k]) for k in indices] if header else range(1, len(indices) + 1)
    if not hints.literal:
        warnings += _warnings_about_places([*across, *down], [] if has_names else firsts)
    costs = table.costs(cost_cells)
    clients, sites = (down, across) if side == "across" else (across, down)
    problem = Draft.from_distances(
        values if side == "across" else values.T,
        hints.radius,
        costs=costs.values or None,
        row_names=clients,
        column_names=sites,
    )
    lines, beside = ("elements", "sets") if side == "across" else ("sets", "elements")
    columns = {"names": [first] if has_names else [], beside: indices, "costs": cost_columns}
    usage = Usage(table.records, header, body, lines, columns, cost_line)
    origin = "costs from the table" if cost_cells else UNIT_COSTS
    layout = _layout(source, f"wide, with the sites {side}")
    warnings += costs.warnings
    return Reading(problem, "distances", layout, origin, usage=usage, warnings=warnings)


def _warnings_about_places(names: list[Hashable], firsts: list[str]) -> Iterator[str]:
    """`firsts` are the cells of the first column, if that was read as distances."""
    if name := next(filter(place_titles.is_no_place, names), None):
        yield (
            f"{name!r} is read as a place with distances; if it is none, give it to "
            f"{spell('weights')}, {spell('demands')} or {spell('skip')}, and if it is, use "
            f"{spell('literal', True)}"
        )
    numbers = list(map(int, firsts)) if all(map(str.isdecimal, firsts)) else []
    if len(numbers) > 2 and numbers == sorted(set(numbers)):
        yield (
            "the first column counts up, but is read as distances; if it has the clients' names, "
            f"title it client, and if not, use {spell('literal', True)}"
        )


def _distances(
    table: Table, body: list[TableRecord], indices: list[int]
) -> tuple[proximity.Floats, list[str]]:
    """Return the distances in some columns, as an array.

    A cell that says there is none becomes NaN.
    """
    lines = {row.at(k): row.line for row in reversed(body) for k in indices}
    cells = [(text, line) for text, line in lines.items() if text.lower() not in _NO_DISTANCE]
    amounts = table.costs(cells[::-1])
    numbers = dict(zip((text for text, _ in cells[::-1]), amounts.values, strict=True))
    values = np.array([[numbers.get(row.at(k), np.nan) for k in indices] for row in body])
    warnings = list(amounts.warnings)
    if gaps := sum(column_of(body, k).count("") for k in indices):
        warnings.append(f"{gaps:,} empty cells count as out of reach; if they are, write inf there")
    return values, warnings


def _is_distance(cell: str) -> bool:
    return cell.lower() in _NO_DISTANCE or is_amount(cell)


def _are_numbers(cells: Sequence[str]) -> bool:
    return all(map(_is_distance, set(cells)))


def _is_half_numbers(cells: Sequence[str]) -> bool:
    return 2 * sum(n for cell, n in Counter(cells).items() if _is_distance(cell)) >= len(cells)


def _is_text(cells: Sequence[str]) -> bool:
    """Return whether a column has names or notes.

    A cell such as `4 km` is a spoilt distance instead.
    """
    return not _are_numbers(cells) and not any(
        is_amount(cell) or cell[:1].isdigit() for cell in set(cells)
    )


def _numbers_the_columns(first: TableRecord, rest: list[TableRecord]) -> bool:
    """Return whether the first line is 0, 1, 2 and so on, or starts at 1, above a wide table."""
    cells = first.cells[not is_amount(first.cells[0]) :]
    counts = len(cells) > 2 and any(headers.counts_up(cells, start) for start in (0, 1))
    is_square = len(rest) + 1 == len(cells)  # as for places along a road
    return counts and not is_square


def _layout(source: Source, shape: str) -> str:
    return f"{shape}, radius {source.hints.radius:.15g}"


FORMATS = ("points", "distances")


def parse(source: Source) -> tuple[Reading, Account]:
    """Return the reading, and an account of the second table if the sites have one."""
    hints = source.hints
    if hints.format is None:
        is_told = hints.sites is not None or hints.metric is not None
        has_points = is_told or has_coordinates(source)
    else:
        has_points = choose("format with a radius", hints.format, FORMATS) == "points"
    if not has_points:
        if hints.sites is not None or hints.metric is not None:
            raise InputError(
                f"{spell('sites')} and {spell('metric')} go with points, and these are distances"
            )
        return read_distances(source), Account()
    if hints.sites is None:
        return read_points(source, None)[0], Account()
    with opened(hints.sites, hints.for_sites()) as table:
        sites = PointTable.of(table, "sets")
    reading, of_sites = read_points(source, sites)
    return reading, accounting.account_of_another(table, of_sites, table.path.name)
