"""Distances: *wide*, with a client on each line and a site in each column, or *long*, by pairs."""

import logging
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from jaxbaoa._errors import InputError
from jaxbaoa._wording import spell
from jaxbaoa.covering import place_tables, place_titles, proximity
from jaxbaoa.covering.model import Draft, numbered
from jaxbaoa.io.cells import headers
from jaxbaoa.io.cells.records import Record, Table, column_of
from jaxbaoa.io.element_values import by_name
from jaxbaoa.io.numbered import arrays
from jaxbaoa.io.reading import UNIT_COSTS, Reading, Usage
from jaxbaoa.io.siting.columns import is_about_costs, named_index
from jaxbaoa.io.source import Source
from jaxbaoa.io.text.numbers import is_amount

_NO_DISTANCE = {"", "-", "na", "n/a", "nan", "null", "none", "inf", "infinity"}

log = logging.getLogger(__name__)


def read(source: Source) -> Reading:
    hints = source.hints
    if source.table is None and not source.is_text:
        values = arrays.only_matrix(source)
        near = proximity.within(values.T if hints.sets == "down" else values, hints.radius)
        problem = numbered(near)
        problem.radius = hints.radius
        return Reading(problem, "distances", _layout(source, "wide"))
    first, *rest = records = source.cells().records
    has_header = _is_header(first, rest) if hints.header is None else hints.header
    header = headers.with_corner(first, rest) if has_header else None
    if not (body := rest if header else records):
        raise InputError("found no distances below the header")
    width = max(len(record.cells) for record in [header or first, *body])
    titles = [header.at(k) if header else "" for k in range(width)]
    return _long(source, header, body, titles) or _wide(source, header, body, titles)


def _is_header(first: Record, rest: list[Record]) -> bool:
    """A line of data is distances, after one name at most, or it is two names and a distance."""
    corner, *others = first.cells
    if not corner or place_titles.names_a_side(corner) or _numbers_the_columns(first, rest):
        return True
    return not _are_numbers(others[1:] if len(others) == 2 else others)


def _long(
    source: Source, header: Record | None, body: list[Record], titles: list[str]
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


def _wide(source: Source, header: Record | None, body: list[Record], titles: list[str]) -> Reading:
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
    table: Table, body: list[Record], indices: list[int]
) -> tuple[proximity.Floats, list[str]]:
    """Those of some columns, as an array. A cell that says there is none becomes NaN."""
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
    """Whether a column has names or notes. A cell such as `4 km` is a spoilt distance instead."""
    return not _are_numbers(cells) and not any(
        is_amount(cell) or cell[:1].isdigit() for cell in set(cells)
    )


def _numbers_the_columns(first: Record, rest: list[Record]) -> bool:
    """Whether the first line is 0, 1, 2 and so on, or starts at 1, above a wide table."""
    cells = first.cells[not is_amount(first.cells[0]) :]
    counts = len(cells) > 2 and any(headers.counts_up(cells, start) for start in (0, 1))
    is_square = len(rest) + 1 == len(cells)  # as for places along a road
    return counts and not is_square


def _layout(source: Source, shape: str) -> str:
    return f"{shape}, radius {source.hints.radius:.15g}"
