"""The roles in a wide table of distances, which has a place on each line and in each column."""

from collections.abc import Hashable

from jaxbaoa._errors import InputError
from jaxbaoa._wording import spell
from jaxbaoa.covering.places import titles
from jaxbaoa.covering.places.options import PlaceOptions
from jaxbaoa.covering.places.roles.common import (
    ENDS,
    Beside,
    Roles,
    costs_among,
    doubts_about_costs,
)
from jaxbaoa.covering.places.table import Column, PlaceTable
from jaxbaoa.vocabulary.titles import index_of

_IMPLIED = {  # which way the sites go, if an option names a column or a line
    "element_column": "across",
    "cost_row": "across",
    "set_column": "down",
    "cost_column": "down",
}


def of_wide(table: PlaceTable, options: PlaceOptions, beside: Beside) -> Roles:
    own = _line_names(table, options, beside)
    if own and "" in own.counts:
        line = table.lines[[x != x or x in ("", None) for x in own.names].index(True)]
        raise InputError(f"{own}, line {line}: a name is missing")
    down = own.names if own else []
    columns = [
        x for x in table.columns if x is not own and not (x.is_index or (own and x.only_counts))
    ]
    columns = [column for column in columns if not column.is_text or column.title in down]
    cost_line = _cost_line(table, columns, down, options)
    lines = [name for k, name in enumerate(down) if k != cost_line]
    across = [x.title for x in columns if not titles.says_cost(x.title) and table.has_header]
    sets = _stated_side(options) or _evident_side(own, across, lines, beside)
    if cost_line is not None and titles.says_cost(down[cost_line] if down else ""):
        sets = sets or "across"
    costs, warnings = None, list[str]()
    if sets == "down":
        (costs, warnings), cost_line = costs_among(table, options, columns), None
    elif cost_line is not None and options.cost_row is None:
        warnings = doubts_about_costs(down[cost_line], "cost_row")
    columns = [column for column in columns if column is not costs]
    if not columns or len(table.lines) == (cost_line is not None):
        raise InputError("found no distances; give a line for each client, a column for each site")
    clients, sites = (None, own) if sets == "down" else (own, None)
    roles = Roles("wide", clients, sites, distances=columns, sets=sets or "across", costs=costs)

    # No number shows that it is a distance, so only names can show that each column is a place.
    across = [column.title for column in columns if table.has_header]
    is_listed = set(map(str, across)) <= set(map(str, lines)) or any(
        x.listing(across) for x in beside.values()
    )
    is_sure = bool(across) and (is_listed or cost_line is not None or titles.are_a_series(across))
    doubts = []
    if not options.literal:
        warnings += _doubts_about_titles([] if is_listed else across, lines, options)
        doubts += _doubts_about_names(table, roles, options, is_sure)
    if not (options.sets or (sets and is_sure) or table.is_matrix):
        doubts.append(_doubt_about_layout(table, roles, options, lines, is_sure))
    return roles._replace(cost_line=cost_line, warnings=warnings, unless_symmetric=doubts)


def _line_names(table: PlaceTable, options: PlaceOptions, beside: Beside) -> Column | None:
    """Return the column that names the lines, if there is one."""
    if named := [option for option in ENDS.values() if getattr(options, option) is not None]:
        return next(filter(None, (table.find(options.wanted(option)) for option in named)), None)
    index = next((column for column in table.columns if column.is_index), None)
    if not (columns := [column for column in table.columns if not column.is_index]):
        return index
    first = columns[0]
    titled = (x for x in columns if x.is_text and titles.stands_for_places(x.title))
    if own := first if first.is_text else next(titled, None):
        return own
    if index and not index.only_counts and first.may_be_distances:
        return index
    if not first.is_numbers:
        return first
    has_corner = first.title == "" or titles.stands_for_places(first.title)
    is_chart = {str(column.title) for column in columns[1:]} == set(first.counts)
    is_listed = any(x.title == first.title for own in beside.values() for x in own.columns)
    return first if table.has_header and (has_corner or is_chart or is_listed) else index


def _cost_line(
    table: PlaceTable, columns: list[Column], names: list[Hashable], options: PlaceOptions
) -> int | None:
    """Return the index of the line that has the costs, if the sites go across."""
    if (wanted := options.wanted("cost_row")) is not None:
        return index_of(wanted, list(map(str, names)), len(table.lines), "cost_row")
    found = (
        k for k, x in enumerate(names) if titles.may_be_costs(x, (c.cells[k] for c in columns))
    )
    return None if options.says_none("cost_row") else next(found, None)


def _stated_side(options: PlaceOptions) -> str | None:
    stated = {side: x for x, side in _IMPLIED.items() if options.wanted(x) is not None}
    stated |= {options.sets: "sets"} if options.sets in ("across", "down") else {}
    if len(stated) > 1:
        raise InputError(
            f"{spell(stated['across'])} says that the sites go across, and "
            f"{spell(stated['down'])} that they go down; for pairs, add {spell('distance_column')}"
        )
    return next(iter(stated), None)


def _evident_side(
    own: Column | None, across: list[Hashable], lines: list[Hashable], beside: Beside
) -> str | None:
    """Tell which way the sites go: by the tables beside this one, its corner, or its names."""

    def matches(**names: list[Hashable]) -> int:
        return sum(bool(names[side] and x.listing(names[side])) for side, x in beside.items())

    def are(side: str, names: list[Hashable]) -> bool:
        return bool(names) and all(titles.has_word(name, titles.SIDES[side]) for name in names)

    if lead := matches(sites=across, clients=lines) - matches(sites=lines, clients=across):
        return "across" if lead > 0 else "down"
    if side := titles.side_of(own.title if own else ""):
        return "across" if side == "clients" else "down"
    return "across" if are("sites", across) and not are("sites", lines) else None


def _doubts_about_titles(
    across: list[Hashable], lines: list[Hashable], options: PlaceOptions
) -> list[str]:
    """Warn of a name such as `population`, or of a title that is written unlike the others."""
    usual = (name for name in [*across, *lines] if titles.NO_PLACE.fullmatch(str(name)))
    name = next(usual, titles.odd_one_out(across))
    if options.sets == "both" and len(across) > len(lines) > 0:  # a chart has a line for each
        name = next((x for x in reversed(across) if str(x) not in map(str, lines)), name)
    if name is None:
        return []
    return [
        f"{name!r} is read as a place with distances; if it is none, give it to "
        f"{spell('weights')} or use {spell('skip', str(name))}, and if it is, use "
        f"{spell('literal', True)}"
    ]


def _doubts_about_names(
    table: PlaceTable, roles: Roles, options: PlaceOptions, are_places: bool
) -> list[str]:
    """Warn of names that may be distances, and of a column that may have the lines' names."""
    if options.element_column is not None or options.set_column is not None:
        return []
    if own := roles.clients or roles.sites:
        has_units = own.may_be_distances and not own.is_numbers
        doubtful = [own] if has_units and not titles.stands_for_places(own.title) else []
    else:
        doubtful = [
            x for x in table.columns if x.is_text or (x is roles.distances[0] and not are_places)
        ]
        doubtful = [column for column in doubtful if column.may_be_names and not column.repeats]
    option = ENDS["clients" if roles.sets == "across" else "sites"]
    return [
        f"{column} is {'' if own else 'not '}read as the lines' names; if it has them, use "
        f"{spell(option, column.key)}, and if not, {spell(option, 'none')}"
        for column in doubtful[:1]
    ]


def _doubt_about_layout(
    table: PlaceTable, roles: Roles, options: PlaceOptions, lines: list[Hashable], are_places: bool
) -> str:
    columns, is_across = roles.distances, roles.sets == "across"
    ends = " to ".join(dict.fromkeys(repr(column.key) for column in (columns[0], columns[-1])))
    other = "down" if is_across else "across"
    advice = [
        f"this is read as distances, with a {'site' if is_across else 'client'} in each column "
        f"from {ends}; if so, use {spell('sets', roles.sets)}, and if the sites go {other}, "
        f"{spell('sets', other)}"
    ]
    if are_places:
        return advice[0]
    if table.has_header:
        advice.append(f"leave out a column that is no place with {spell('skip')}")
    else:
        advice.append(f"if the first line has names, use {spell('header', True)}")
    if len(columns) > 1 and not options.format:
        advice.append(f"for coordinates, use {spell('x')} and {spell('y')}")
    if len(table.columns) > 2 and (len(columns) < 3 or not lines or len(set(lines)) < len(lines)):
        advice.append(f"for a pair on each line, {spell('distance_column')}")
    return "; ".join(advice)
