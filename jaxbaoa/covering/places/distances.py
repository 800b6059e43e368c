"""Reads the distances in a wide or a long table, in one unit."""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from jaxbaoa._errors import InputError
from jaxbaoa._wording import spell
from jaxbaoa.covering.places import titles
from jaxbaoa.covering.places.options import PlaceOptions
from jaxbaoa.covering.places.proximity import Floats, as_distances
from jaxbaoa.covering.places.roles.common import Roles
from jaxbaoa.covering.places.table import (
    UNSTATED,
    Column,
    PlaceTable,
    column_with,
    first_lines,
    is_distance,
)
from jaxbaoa.vocabulary.numbers import plain_number
from jaxbaoa.vocabulary.units import CLOCK, Radius, Unit, converted, main_unit, terms_of

_SAMPLE = 500  # places, which show whether a large array goes one way


class Distances(NamedTuple):
    values: Any  # (clients, sites): an array with NaN for none, or a sparse matrix
    clients: Sequence[Hashable]
    sites: Sequence[Hashable]
    radius: Radius  # in the unit of the values
    costs: Floats | None = None
    warnings: Sequence[str] = ()


def read(table: PlaceTable, roles: Roles, options: PlaceOptions) -> Distances:
    found = (_wide if roles.layout == "wide" else _long)(table, roles, options)
    return _completed(found, roles.unless_symmetric, options)


def of_matrix(
    matrix: Any, first_name: int, options: PlaceOptions, unless_symmetric: Sequence[str] = ()
) -> Distances:
    """Read an array or a sparse matrix, whose places are numbered from `first_name`."""
    values = as_distances(matrix)
    values = as_distances(values.T) if options.sets == "down" else values
    clients, sites = (range(first_name, first_name + count) for count in values.shape)
    found = Distances(
        values, clients, sites, options.radius, None, _doubts_about_unit(options.radius)
    )
    return _completed(found, unless_symmetric, options)


def _completed(
    found: Distances, unless_symmetric: Sequence[str], options: PlaceOptions
) -> Distances:
    if options.sets == "both":
        found = _both_ways(found)
    doubts = _doubts_about_directions(found, unless_symmetric, options)
    return found._replace(warnings=[*doubts, *found.warnings])


def _wide(table: PlaceTable, roles: Roles, options: PlaceOptions) -> Distances:
    own, columns, k = roles.clients or roles.sites, roles.distances, roles.cost_line
    down = own.names if own else table.numbering(len(table.lines))
    across = [x.title for x in columns] if table.has_header else table.numbering(len(columns))
    costs, warnings = table.numbers(roles.costs) if roles.costs else (None, [])
    if k is not None:
        costs, warnings = table.numbers_on_line(k, columns)
        table = table.without_line(k, columns)
        columns, down = table.columns, [*down[:k], *down[k + 1 :]]
    columns = _with_diagonal(columns, list(map(str, across)), list(map(str, down)))
    values, radius, doubts = _measured(table, columns, own.title if own else "", options)
    if roles.sets == "down":
        values, down, across = values.T, across, down
    return Distances(values, down, across, radius, costs, [*warnings, *doubts])


def _with_diagonal(
    columns: Sequence[Column], across: list[str], down: list[str]
) -> Sequence[Column]:
    """A chart may have a dash or the like where a place meets itself. That is a distance of 0."""
    line_of = {name: k for k, name in enumerate(down)}
    if len(across) < 2 or any(x.is_array for x in columns) or not all(x in line_of for x in across):
        return columns
    cells = [list(column.cells) for column in columns]
    signs = {own[line_of[name]].lower() for own, name in zip(cells, across, strict=True)}
    is_numbered = any(map(str.isdecimal, across))
    if len(signs) > 1 or (is_distance(*signs) and not signs <= UNSTATED):
        return columns
    if is_numbered and (len(across) < 3 or len(across) != len(down)):
        return columns  # site 1 need not be at client 1
    for own, name in zip(cells, across, strict=True):
        own[line_of[name]] = "0"
    return [Column(x.title, x.number, own) for x, own in zip(columns, cells, strict=True)]


def _long(table: PlaceTable, roles: Roles, options: PlaceOptions) -> Distances:
    assert roles.clients and roles.sites
    for column in roles.clients, roles.sites:
        if "" in column.counts:
            raise InputError(f"{column}: a client or a site has no name")
    measured, radius, warnings = _measured(
        table, roles.distances, roles.distances[0].title, options
    )
    (clients, rows), (sites, columns) = _indexed(roles.clients.names), _indexed(roles.sites.names)
    values = np.nan_to_num(measured[:, 0], nan=np.inf, posinf=np.inf)
    _, firsts, twins = np.unique(rows * len(sites) + columns, True, True)
    if (is_wrong := values != values[firsts[twins]]).any():
        k = int(is_wrong.argmax())
        raise InputError(
            f"{clients[rows[k]]!r} and {sites[columns[k]]!r} have two different distances"
        )
    firsts = firsts[~np.isnan(measured[firsts, 0])]
    entries = values[firsts], (rows[firsts], columns[firsts])
    matrix, costs = sparse.csc_array(entries, (len(clients), len(sites))), None
    if roles.costs:
        costs, doubts = table.numbers_by_name(roles.costs, roles.sites)
        warnings += doubts
    return Distances(matrix, clients, sites, radius, costs, warnings)


def _indexed(names: Sequence[Hashable]) -> tuple[list[Hashable], np.ndarray]:
    """Return the distinct names, and the index of each name among them."""
    index_of = {name: k for k, name in enumerate(dict.fromkeys(names))}
    return list(index_of), np.fromiter(map(index_of.__getitem__, names), np.int64, len(names))


def _measured(
    table: PlaceTable, columns: Sequence[Column], title: Hashable, options: PlaceOptions
) -> tuple[Floats, Radius, list[str]]:
    """Return some columns' distances with NaN for none, the radius in their unit, and warnings."""
    lines: dict[str, int] = {}  # the first on which each text stands
    for column in (column for column in reversed(columns) if not column.is_array):
        lines |= first_lines(column.cells, table.lines)

    def fault(text: str, cause: str) -> InputError:
        return InputError(
            f"{column_with(text, columns)}, line {lines[text]}: {text[:40]!r} {cause}"
        )

    stated = [x for x in sorted(lines, key=lines.__getitem__) if x.lower() not in UNSTATED]
    numbers = {x: np.inf for x in stated if x.lower() in ("inf", "infinity")}
    terms = {x: own for x in stated if x[-1].isalpha() or ":" in x if (own := terms_of(x))}
    plain = {text: lines[text] for text in stated if text not in terms and text not in numbers}
    figures = plain | {x: lines[text] for text, own in terms.items() for x, _ in own}
    amounts, warnings = table.amounts(figures, columns)
    amount_of = dict(zip(figures, amounts, strict=True))
    numbers |= {text: amount_of[text] for text in plain}
    radius = options.radius
    unit: Unit | None
    if terms:
        if any(map(amount_of.get, plain)) or any(column.is_array for column in columns):
            text = next(iter(terms))
            raise fault(text, "has a unit, but other distances have none")
        unit, doubts = _unit_of_cells(list(terms.values()), radius)
        for text, own in terms.items():
            numbers[text] = converted([(amount_of[x], its) for x, its in own], unit)
    else:
        unit = titles.unit_of(title)
        doubts = [] if unit else _doubts_about_unit(radius)
    if negative := next((text for text, x in numbers.items() if x < 0), None):
        raise fault(negative, "can't be a distance")
    values = [x.cells if x.is_array else [numbers.get(c, np.nan) for c in x.cells] for x in columns]
    gaps = sum(column.counts[""] for column in columns if not column.is_array)
    if gaps and not options.literal and options.sets != "both":
        doubts.append(
            f"{gaps:,} empty cells count as out of reach; if they are, use {spell('literal', True)}"
        )
    return as_distances(np.array(values).T, copy=False), radius.to(unit), [*warnings, *doubts]


def _unit_of_cells(cells: list[list[tuple[str, Unit]]], radius: Radius) -> tuple[Unit, list[str]]:
    """Return the unit into which cells such as `12 mins` are converted, and warnings."""
    units = Counter(main_unit([unit for _, unit in terms]) for terms in cells)
    [(unit, _)], kinds = units.most_common(1), sorted({unit.kind for unit in units})
    if len(kinds) > 1:
        raise InputError(f"one distance is a {kinds[0]}, and another a {kinds[1]}; keep one kind")
    if unit == CLOCK and radius.unit != CLOCK:
        raise InputError(
            "a time like 4:30 may be hours or minutes; write the radius in the same way, as in "
            f"{spell('radius', '10:00')}"
        )
    if radius.unit:
        return radius.unit if radius.unit.kind == unit.kind else unit, []
    doubt = (
        f"the radius is read as {radius.to(unit)}; give it its unit, as in "
        f"{spell('radius', f'{radius}{unit.name}')}"
    )
    return unit, [doubt] if len(units) > 1 or max(map(len, cells)) > 1 else []


def _doubts_about_unit(radius: Radius) -> list[str]:
    """Warn of a radius that has a unit, where the distances have none."""
    plain = plain_number(radius.amount)
    doubt = (
        f"nothing says what unit the distances have, so the radius is read as {plain}; give it as "
        f"a plain number in their unit, as in {spell('radius', plain)}"
    )
    return [doubt] if radius.unit else []


def _doubts_about_directions(
    found: Distances, unless_symmetric: Sequence[str], options: PlaceOptions
) -> list[str]:
    """Warn of distances among the same places that go only one way, or leave out their own."""
    row_of = {str(name): k for k, name in enumerate(found.clients)}
    shared = [(row_of[str(x)], j) for j, x in enumerate(found.sites) if str(x) in row_of]
    (m, n), warnings = found.values.shape, list(unless_symmetric)
    is_chart = len(shared) == m == n > 1
    if not shared or (options.literal and not warnings):
        return warnings
    step = 1 if warnings or sparse.issparse(found.values) else len(shared) // _SAMPLE + 1
    (rows, columns), name = np.array(shared[::step]).T, found.sites[shared[0][1]]
    among = _plus_one(found.values[rows][:, columns])
    if is_chart and not (among != among.T).sum():
        warnings = []
    is_apart, lacks_itself = among > 1, not among.diagonal().any()
    is_one_way = is_apart.sum() > is_apart.diagonal().sum() == (is_apart * is_apart.T).sum()
    # Site 1 need not be at client 1, so numbers take more evidence than names.
    overlap = (is_chart and m > 2) or (lacks_itself and 2 * len(shared) >= max(m, n))
    are_same = overlap or not str(name).isdecimal()
    if are_same and (is_one_way or lacks_itself) and not options.literal:
        fault = "each distance is given one way only" if is_one_way else "none reaches itself"
        warnings = [] if is_chart else warnings  # which way the sites go may not matter then
        warnings.append(
            f"places such as {name!r} are clients and sites, but {fault}; if every place reaches "
            f"itself, and a distance holds both ways, use {spell('sets', 'both')}, and if not, "
            f"{spell('literal', True)}"
        )
    return warnings


def _plus_one(values: Any) -> Any:
    """Return each distance plus 1, so that 0 stands for none."""
    if not sparse.issparse(values):
        return np.nan_to_num(values + 1.0, posinf=np.inf)
    return sparse.csc_array((values.data + 1, values.indices, values.indptr), values.shape)


def _both_ways(found: Distances) -> Distances:
    """Make each place a client and a site, and fill in what one direction leaves out."""
    if sparse.issparse(found.values):
        given = sparse.coo_array(found.values)
        (i, j), values = given.coords, given.data
    else:
        i, j = np.nonzero(~np.isnan(found.values))
        values = found.values[i, j]
    if any(len(set(side)) < len(side) for side in (found.clients, found.sites)):
        raise InputError("two lines or two columns have the same name")
    name_of = {str(name): name for name in [*found.sites, *found.clients]}
    names, indices = _indexed([name_of[str(name)] for name in [*found.clients, *found.sites]])
    n, own = len(names), np.arange(len(names))
    i, j = indices[i], indices[len(found.clients) + j]
    rows, columns, values = np.r_[i, j, own], np.r_[j, i, own], np.r_[values, values, np.zeros(n)]
    order = np.argsort(values == 0, kind="stable")  # some charts fill their empty half with zeros
    firsts = order[np.unique((rows * n + columns)[order], return_index=True)[1]]
    matrix = sparse.csc_array((values[firsts], (rows[firsts], columns[firsts])), (n, n))
    costs = found.costs
    if costs is not None:
        costs = np.full(n, np.nan)
        costs[indices[len(found.clients) :]] = found.costs
    return found._replace(values=matrix, clients=names, sites=names, costs=costs)
