"""The roles in a long table of distances, which has a client and a site on each line."""

import itertools
from collections.abc import Sequence

from jaxbaoa._errors import InputError
from jaxbaoa._wording import spell
from jaxbaoa.covering.places import titles
from jaxbaoa.covering.places.options import PlaceOptions
from jaxbaoa.covering.places.roles.common import (
    ENDS,
    Beside,
    Roles,
    titled_as_distances,
    unused_costs,
)
from jaxbaoa.covering.places.table import Column, PlaceTable

Ends = dict[str, Column | None]  # the columns of the clients and the sites, where they are known

_MOST_ENDS = 8  # the columns among which a pair's two ends are looked for
_FEWEST_PAIRS = 6  # fewer lines of distances may look like pairs by chance


def of_long(table: PlaceTable, options: PlaceOptions, beside: Beside) -> Roles | None:
    """Return the roles in a long table, or None if nothing shows that it is one."""
    ends = {side: table.find(options.wanted(option)) for side, option in ENDS.items()}
    distances, costs = (table.find(options.wanted(x)) for x in ("distance_column", "cost_column"))
    named = [column for column in (*ends.values(), distances) if column]
    unused = [x for x in table.columns if x.has_shapes or (table.has_header and x.only_counts)]
    columns = [x for x in table.columns if x in named or x not in (costs, *unused)]
    if len(set(named)) < len(named) or (distances and len(columns) < 3):
        raise InputError("the clients, the sites and the distances each need a column of their own")
    if len(columns) < 3:
        return None
    free = [column for column in columns if column not in named]
    numbers = [x for x in free if x.is_numbers or (x.may_be_distances and x is not columns[0])]
    is_certain = bool(distances or all(ends.values()) or _has_two_ends(columns, numbers, ends))
    is_titled = _has_title_of_pairs(columns, numbers)
    numbered = [] if is_certain or is_titled else _numbered_ends(columns)
    if not is_certain and (not (is_titled or numbered) or options.sets in ("across", "down")):
        return None

    numbers = [column for column in numbers if column not in numbered]
    distances = distances or _distance_column(
        titled_as_distances(numbers) or numbers, len(columns), is_certain
    )
    ends, are_evident = _ends([x for x in free if x is not distances], numbers, ends, beside)
    roles = Roles("long", ends["clients"], ends["sites"], distances=[distances], costs=costs)

    others = [column for column in numbers if column not in roles.columns]
    priced = [x for x in others if titles.says_cost(x.title) and options.cost_column is None]
    of_sites = beside["sites"].columns if "sites" in beside else []
    has_costs = options.costs is not None or any(
        titles.may_be_costs(x.title, x.cells) for x in of_sites
    )
    warnings = [] if has_costs else list(map(unused_costs, priced))
    is_only_choice = others == priced and (
        len(numbers) == 1 or bool(titled_as_distances([distances]))
    )
    doubt = [_doubt_about_pairs(roles, is_certain)]
    if not (is_certain and (distances in named or is_only_choice)):
        return roles._replace(warnings=[*doubt, *warnings])
    return roles._replace(warnings=warnings, unless_symmetric=[] if are_evident else doubt)


def _has_two_ends(columns: list[Column], numbers: list[Column], named: Ends) -> bool:
    """Return whether names repeat, or two columns have names or are titled so."""
    texts = [column for column in columns if column not in numbers]
    if any(x.repeats for x in (columns[0], *named.values()) if x in texts):
        return True
    if {titles.side_of(column.title) for column in columns} >= ENDS.keys():
        return True
    if len(texts) > 1:  # beside several columns of numbers, the second may be a wide table's notes
        has_sites = any(titles.has_word(x.title, titles.SIDES["sites"]) for x in texts[1:])
        return len(numbers) < 2 or bool(titled_as_distances(numbers)) or has_sites
    places = sum(titles.stands_for_places(column.title) for column in columns)
    return places >= 2 and len(titled_as_distances(numbers)) == 1


def _has_title_of_pairs(columns: list[Column], numbers: list[Column]) -> bool:
    """Return whether one title of a distance suggests a long table.

    `travel time` does, but `Second Avenue` may be a site in a wide one.
    """
    if len(timed := titled_as_distances(numbers)) != 1:
        return False
    ends_so = len(columns) == 3 and titles.DISTANCE.fullmatch(titles.words(timed[0].title)[-1])
    return bool(ends_so) or columns[0].repeats


def _numbered_ends(columns: list[Column]) -> list[Column]:
    """Find two columns that list pairs: both repeat, no pair does, and all or most are in order."""

    def is_grouped(column: Column) -> bool:
        return sum(1 for _ in itertools.groupby(column.names)) == len(column.counts)

    if not columns[0].is_numbers or len(columns[0].cells) < _FEWEST_PAIRS:
        return []
    repeated = [
        x for x in columns[:_MOST_ENDS] if x.may_be_names and 2 * len(x.counts) <= len(x.cells)
    ]
    for a, b in itertools.combinations(repeated if len(columns) <= 2 * _MOST_ENDS else [], 2):
        is_full = len(a.counts) * len(b.counts) == len(a.cells)
        if _tell_lines_apart(a, b) and (is_full or is_grouped(a) or is_grouped(b)):
            return [a, b]
    return []


def _tell_lines_apart(a: Column, b: Column) -> bool:
    return len(set(zip(a.names, b.names, strict=True))) == len(a.cells)


def _distance_column(candidates: list[Column], width: int, is_certain: bool) -> Column:
    if len(candidates) == 1 or (candidates and width == 3):
        return candidates[-1]
    some = " or ".join(repr(column.key) for column in candidates[:3])
    raise InputError(
        f"which column has the distances{f': {some}' if some else ''}? "
        f"Say which with {spell('distance_column')}{'' if is_certain else _if_wide()}"
    )


def _ends(
    free: list[Column], numbers: list[Column], named: Ends, beside: Beside
) -> tuple[Ends, bool]:
    """Return the columns of the clients and the sites, and whether evidence settles both."""
    ends = _listed_ends(free, named, beside)
    titled = _titled_ends(free, ends)
    ends |= titled
    lacking = [side for side, column in ends.items() if not column]
    free = [column for column in free if column not in ends.values()]
    choices = free if len(free) == len(lacking) else [x for x in free if x not in numbers]
    # A title such as `site capacity` may pass for the sites', if there is another choice.
    are_plain = all(titles.stands_for_places(column.title) for column in titled.values())
    is_evident = (not lacking or len(lacking) == len(choices) == 1) and (
        are_plain or len(free) == len(lacking)
    )
    return ends | dict(zip(lacking, _other_ends(choices, free, ends), strict=False)), is_evident


def _listed_ends(free: list[Column], named: Ends, beside: Beside) -> Ends:
    """Add each end that is the only column whose names are all in the table of its side."""
    ends = dict(named)
    for side, table in beside.items():
        listed = [x for x in free if x.may_be_names and table.listing(x.counts)]
        if not ends[side] and len(listed) == 1 and listed[0] not in ends.values():
            ends[side] = listed[0]
    return ends


def _titled_ends(free: list[Column], known: Ends) -> dict[str, Column]:
    """Find each other end that is the only column with a word for its side."""
    free = [x for x in free if x not in known.values()]
    free = [x for x in free if not (x.is_numbers and titles.has_word(x.title, titles.WEIGHT))]
    titled = {
        side: {column for column in free if titles.has_word(column.title, word)}
        for side, word in titles.SIDES.items()
    }
    own = {side: titled[side] - titled[other] for side, other in itertools.permutations(ENDS)}
    return {side: found.pop() for side, found in own.items() if len(found) == 1 and not known[side]}


def _other_ends(choices: list[Column], free: list[Column], ends: Ends) -> Sequence[Column]:
    """Return the ends that nothing shows, by their order."""
    known = list(filter(None, ends.values()))
    if len(known) == 2 or len(known) + len(choices) == 2:
        return choices
    repeated = [x for x in free if x.may_be_names and x.repeats][:_MOST_ENDS]
    for others in itertools.combinations(repeated, 2 - len(known)):
        if _tell_lines_apart(*known, *others):
            return others
    raise InputError(
        "which columns have the clients and the sites? "
        f"Say which with {spell('element_column')} and {spell('set_column')}"
    )


def _if_wide() -> str:
    return f"; if each column is a place, use {spell('sets', 'across')} or {spell('sets', 'down')}"


def _doubt_about_pairs(roles: Roles, is_certain: bool) -> str:
    assert roles.clients and roles.sites
    columns = roles.clients, roles.sites, roles.distances[0]
    options = map(spell, (*ENDS.values(), "distance_column"), (x.key for x in columns))
    wide = "" if is_certain else _if_wide()
    return (
        "each line is read as a pair, with the client in {}, the site in {} and the distance in "
        "{}; confirm or correct that with {}, {} and {}{}".format(*columns, *options, wide)
    )
