"""The roles in a table that has a place on each line."""

import logging
from collections.abc import Hashable, Iterator, Sequence

from jaxbaoa._errors import InputError
from jaxbaoa._wording import first_few, spell
from jaxbaoa.covering.places import titles
from jaxbaoa.covering.places.options import PlaceOptions
from jaxbaoa.covering.places.roles.common import (
    ENDS,
    Beside,
    Roles,
    costs_among,
    titled_as_distances,
)
from jaxbaoa.covering.places.table import Column, PlaceTable
from jaxbaoa.covering.sets import text_of

log = logging.getLogger(__name__)


def has_coordinates(table: PlaceTable, options: PlaceOptions) -> bool:
    """Return whether the options, the titles or a geometry show coordinates in a table."""
    is_named = table.find(options.x) and table.find(options.y)
    is_titled = titles.axes_among([column.title for column in table.columns], None)[1]
    return bool(is_named or is_titled or table.shapes or any(x.has_shapes for x in table.columns))


def has_points(table: PlaceTable, options: PlaceOptions, beside: Beside) -> bool:
    if options.format or options.distance_column is not None:
        return options.format == "points"
    if has_coordinates(table, options):
        return True
    if not beside:
        return options.metric is not None
    last = _last_two(table)
    are_places = any(own.listing(x.title for x in last) for own in beside.values())
    is_short = len(beside) == 1 and last and not (table.has_header and are_places)
    return bool(is_short and (table.columns[0] in last or not table.columns[0].repeats))


def _last_two(table: PlaceTable) -> list[Column]:
    """Return the numbers of a table that has two of them on each line, perhaps after a name."""
    first, last = table.columns[:-2], table.columns[-2:]
    has_name = len(first) == 1 and (not first[0].is_numbers or first[0].only_counts)
    is_short = len(last) == 2 and (has_name or not first)
    return last if is_short and all(column.may_be_distances for column in last) else []


def of_points(
    table: PlaceTable, options: PlaceOptions, sides: list[str], names: Sequence[Hashable] | None
) -> Roles:
    if not sides:
        raise InputError(
            f"this table has points, so it has the clients or the sites; give only the other one "
            f"({spell('clients')} or {spell('sites')}), or if it has distances, use "
            f"{spell('format', 'distances')}"
        )
    coordinates, metric = _coordinates(table, options, are_needed=names is None)
    rest = [x for x in table.columns if x not in coordinates and x is not table.shapes]
    costs, warnings = costs_among(table, options, rest) if "sites" in sides else (None, [])
    rest = [column for column in rest if column is not costs]
    named = next(filter(None, (table.find(options.wanted(ENDS[side])) for side in sides)), None)
    if named is None and names is not None and not isinstance(names, range):
        own, doubts = _joining_column(rest, names)
        warnings += doubts
    else:
        is_numbered = any(options.says_none(ENDS[side]) for side in sides)
        names_among = [x for x in rest if not (table.shapes and x.only_counts)]
        own = named or (None if is_numbered else _name_column(names_among))
        warnings += _doubts_about_points(options, coordinates, rest) if names is None else []
    clients, sites = (own if side in sides else None for side in ENDS)
    return Roles("points", clients, sites, coordinates, metric, costs=costs, warnings=warnings)


def _coordinates(
    table: PlaceTable, options: PlaceOptions, are_needed: bool
) -> tuple[list[Column], str]:
    """Return the columns of x and y, or the one of shapes, and the metric that titles show."""
    x, y = table.find(options.x), table.find(options.y)
    if x and y:
        shown, indices = titles.axes_among([x.title, y.title], None)
        if x is y or (shown == "haversine" and indices == [[1], [0]]):
            raise InputError(f"{spell('x')} takes the longitude, and {spell('y')} the latitude")
        return [x, y], shown or "euclidean"
    if table.shapes:
        return [table.shapes], "euclidean"
    say_which = f"say which are the coordinates with {spell('x')} and {spell('y')}"
    metric, axes = titles.axes_among([column.title for column in table.columns], options.metric)
    if twins := next((indices for indices in axes if len(indices) > 1), None):
        first, second = (table.columns[k].title for k in twins[:2])
        raise InputError(
            f"is {first!r} or {second!r} the coordinate? For points, {say_which}; for pairs, use "
            f"{spell('distance_column')}"
        )
    third = next((x.title for x in table.columns if "z" in titles.words(x.title)), None)
    if third and metric == "euclidean":
        raise InputError(
            f"what is {third!r}? For points on a plane, leave it out ({spell('skip', third)}); "
            f"for distances, say so ({spell('format', 'distances')})"
        )
    if axes:
        return [table.columns[k] for (k,) in axes], metric
    if shapes := [column for column in table.columns if column.has_shapes]:
        if len(shapes) > 1:
            raise InputError(f"is {shapes[0]} or {shapes[1]} the place? Use {spell('skip')}")
        return shapes, "euclidean"
    if are_needed and not _last_two(table):
        raise InputError(f"found no latitude and longitude, nor x and y; {say_which}")
    return _last_two(table) if are_needed else [], ""


def _doubts_about_points(
    options: PlaceOptions, coordinates: list[Column], rest: list[Column]
) -> Iterator[str]:
    """A table of pairs may have the coordinates of one end, which then repeat."""
    timed = [] if options.format else titled_as_distances(rest)
    if timed and all(2 * len(x.counts) <= len(x.cells) for x in coordinates):
        yield (
            f"this is read as points, but they repeat; if so, use {spell('format', 'points')}, "
            f"and if each line is a pair, {spell('distance_column', timed[0].key)}"
        )


def _name_column(columns: list[Column]) -> Column | None:
    """Return the first column that tells all points apart. Those titled as names come first."""
    if columns and columns[0].is_index:
        return columns[0]
    titled = [x for x in columns if titles.is_for_names(x.title, has_text=not x.is_numbers)]
    for column in [*titled, *(column for column in columns if not column.is_numbers)]:
        if "" not in column.counts and not column.repeats:
            return column
    if titled:
        counts = titled[0].counts
        fault = "has an empty cell" if "" in counts else f"repeats {counts.most_common(1)[0][0]!r}"
        log.warning("the points are named by their order, since %s %s", titled[0], fault)
    return None


def _joining_column(
    columns: list[Column], names: Sequence[Hashable]
) -> tuple[Column | None, list[str]]:
    """Return the column that has most of the names in the distances, and warnings."""
    wanted = set(map(text_of, names))
    columns = [x for x in columns if x.may_be_names or not x.is_numbers]
    scores = {x: (len(wanted & set(map(text_of, x.counts))), not x.repeats) for x in columns}
    best = max(scores.values(), default=(0, False))
    found = [column for column in columns if scores[column] == best and best[0]]
    found = [x for x in found if titles.is_for_names(x.title, not x.is_numbers)] or found
    if not found:
        raise InputError(f"no column has the names in the distances: {first_few(names, 3)}")
    own, *others = sorted(found, key=lambda column: column.only_counts)
    return own, [
        f"the names in the distances are matched with {own}, though {other} has them too; "
        f"leave out the wrong one, as with {spell('skip', other.title)}"
        for other in others[:1]
        if list(map(str, other.names)) != list(map(str, own.names)) and not other.only_counts
    ]
