"""Puts the tables of one problem together: which sites reach which clients, and where all are."""

import contextlib
import itertools
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from jaxbaoa._errors import InputError
from jaxbaoa._wording import first_few, printable, spell
from jaxbaoa.covering.places import distances, points
from jaxbaoa.covering.places.distances import Distances
from jaxbaoa.covering.places.options import COLUMN_OPTIONS, PlaceOptions
from jaxbaoa.covering.places.points import Points
from jaxbaoa.covering.places.proximity import Floats, Places
from jaxbaoa.covering.places.roles import roles_of
from jaxbaoa.covering.places.roles.common import ENDS, Beside, Roles
from jaxbaoa.covering.places.table import PlaceTable
from jaxbaoa.covering.sets import text_of
from jaxbaoa.vocabulary.units import METRE

# By "main", "clients", "sites" and "existing". An array has no columns to tell apart, so it comes
# as `Points` or `Distances` already.
Tables = Mapping[str, PlaceTable | Points | Distances]


class Siting(NamedTuple):
    """The parts of a problem."""

    matrix: sparse.csc_array
    clients: Sequence[Hashable]
    sites: Sequence[Hashable]
    costs: Floats | None  # NaN where a cell is empty
    places: Places
    warnings: Sequence[str]
    existing: Sequence[Hashable] = ()  # the sites that the table of existing ones has
    roles: Mapping[str, Roles] = {}  # in each table


def of_tables(tables: Tables, options: PlaceOptions) -> Siting:
    """Read the main table with those beside it. An option goes to each that has its column."""
    main, own = tables["main"], {k: x for k, x in tables.items() if isinstance(x, PlaceTable)}
    _check_columns(list(own.values()), options)
    roles: dict[str, Roles] = {}
    if isinstance(main, PlaceTable):
        beside = {side: own[side] for side in ENDS if side in own}
        side = "clients" if isinstance(tables.get("sites"), Points) else None
        roles["main"] = roles_of(main, _for_main(main, beside, options), beside, side)
    has_points = roles["main"].layout == "points" if roles else isinstance(main, Points)
    with explained([*roles["main"].warnings, *roles["main"].unless_symmetric] if roles else []):
        found = (_of_points if has_points else _of_distances)(tables, roles, options)
    warnings = [own[key].about(text) for key in roles for text in roles[key].warnings]
    warnings += [*found.warnings, *_unused(own, roles, found.places, options)]
    return found._replace(warnings=warnings, roles=roles)


@contextlib.contextmanager
def explained(warnings: Sequence[str]) -> Iterator[None]:
    """Add the warnings to an error, since a doubtful reading may be its cause."""
    try:
        yield
    except InputError as error:
        raise InputError("\n  warning: ".join([str(error), *map(printable, warnings)])) from None


def _check_columns(tables: list[PlaceTable], options: PlaceOptions) -> None:
    for option in COLUMN_OPTIONS:
        wanted = options.wanted(option)
        if wanted is not None and not any(table.find(wanted) for table in tables):
            some = first_few((repr(x.key) for table in tables for x in table.columns), 12)
            choice = f"one of {some}" if tables else "a column of a table"
            raise InputError(f"{spell(option)} takes {choice}, not {wanted!r}")


def _for_main(main: PlaceTable, beside: Beside, options: PlaceOptions) -> PlaceOptions:
    """Return the options without those that name a column of a table beside the main one."""
    wanted = {option: options.wanted(option) for option in ENDS.values()}
    others: dict[str, Any] = {k: None for k, x in wanted.items() if x and not main.find(x)}
    if "sites" in beside and beside["sites"].find(options.wanted("cost_column")):
        others["cost_column"] = "none"
    return replace(options, **others)


def _unused(
    tables: Mapping[str, PlaceTable],
    roles: Mapping[str, Roles],
    places: Places,
    options: PlaceOptions,
) -> list[str]:
    """Warn of each option that has changed nothing."""
    main = roles.get("main", Roles("points" if places.distances is None else "wide"))
    is_used = {
        x: any(tables[key].find(options.wanted(x)) in own.columns for key, own in roles.items())
        for x in COLUMN_OPTIONS
    }
    is_used["sets"] = main.layout == "wide" or (main.layout, options.sets) == ("long", "both")
    is_used["cost_row"], is_used["metric"] = main.cost_line is not None, places.points is not None
    layout = "points" if main.layout == "points" else f"a {main.layout} table of distances"
    return [
        f"{spell(option)} has no effect, since this is read as {layout}; leave it out"
        for option in is_used
        if options.wanted(option) is not None and not is_used[option]
    ]


def _of_points(tables: Tables, roles: dict[str, Roles], options: PlaceOptions) -> Siting:
    """Measure between the points. The roles of the tables beside the main one are added."""
    found, warnings = dict[str, Points](), list[str]()
    for key, table in tables.items():
        side = key if key != "main" else "sites" if "clients" in tables else "clients"
        if isinstance(table, PlaceTable):
            with table.named_in_errors():
                own = replace(options, cost_column="none") if key == "existing" else options
                if key != "main":
                    roles[key] = roles_of(table, own, {}, key if key in ENDS else "sites")
                table, doubts = points.read(table, roles[key])
            warnings += doubts
        assert isinstance(table, Points)
        found[side] = table
    system = points.system_of(found, options)
    clients, sites = found["clients"], found.get("sites", found["clients"])
    xy = system.coordinates
    sites, existing = sites._replace(coordinates=xy.get("sites")), list[Hashable]()
    if "existing" in found:
        sites = sites._replace(coordinates=xy.get("sites", xy["clients"]))
        sites, existing = _with_existing(sites, found["existing"].names, xy["existing"])
    given = options.radius
    radius = given.to(system.unit or (METRE if given.unit else None))
    places = Places.of(xy["clients"], sites.coordinates, radius.amount, system.metric)
    places = places._replace(reach=str(given if given.unit else radius), crs=system.crs)
    with explained(system.warnings):
        matrix = places.matrix()
    warnings += [*system.warnings, *points.doubts_about_radius(places, matrix, system, options)]
    return Siting(matrix, clients.names, sites.names, sites.costs, places, warnings, existing)


def _with_existing(
    sites: Points, names: Sequence[Hashable], coordinates: Floats
) -> tuple[Points, list[Hashable]]:
    """Add the existing sites that aren't there by name and place. Also return all their names."""
    index_of, existing, added = {text_of(x): j for j, x in enumerate(sites.names)}, [], {}
    for k, name in enumerate(names):
        j = index_of.get(text_of(name))
        if j is not None and np.allclose(sites.coordinates[j], coordinates[k], 1e-6, 0):
            existing.append(sites.names[j])
        else:
            added[k] = name if j is None and not isinstance(names, range) else f"open site {name}"
    costs = sites.costs if sites.costs is None else np.r_[sites.costs, np.zeros(len(added))]
    longer = Points(
        np.r_[sites.coordinates, coordinates[list(added)]], [*sites.names, *added.values()], costs
    )
    return longer, [*existing, *added.values()]


def _of_distances(tables: Tables, roles: dict[str, Roles], options: PlaceOptions) -> Siting:
    """Join the distances to the tables of their sides, whose roles are added."""
    main = tables["main"]
    found = distances.read(main, roles["main"], options) if isinstance(main, PlaceTable) else main
    assert isinstance(found, Distances)
    names, costs = {"clients": found.clients, "sites": found.sites}, found.costs
    listed, warnings = dict[str, Points](), list(found.warnings)
    for side, option in ENDS.items():
        if isinstance(table := tables.get(side), PlaceTable):
            is_taken = isinstance(main, PlaceTable) and main.find(options.wanted(option))
            own = replace(options, **{option: None}) if is_taken else options  # type: ignore[arg-type]
            with table.named_in_errors():
                roles[side] = roles_of(table, own, {}, side, names[side])
                listed[side], doubts = points.read(table, roles[side])
                warnings += doubts
            with explained(warnings), table.named_in_errors():
                listed[side] = _joined(names[side], listed[side], side, options)
            names[side] = listed[side].names
    shape = len(names["clients"]), len(names["sites"])
    if "sites" in listed and listed["sites"].costs is not None:
        costs = listed["sites"].costs
    elif costs is not None:
        costs = np.r_[costs, np.full(shape[1] - len(costs), np.nan)]
    reach = str(options.radius if options.radius.unit else found.radius)
    places = Places(found.radius.amount, reach, distances=found.values).padded(shape)
    if located := _located(listed, names):
        system = points.system_of(located, replace(options, radius=0))
        xy = system.coordinates
        checked = Places.of(xy["clients"], xy["sites"], 0, system.metric)
        places = places._replace(
            points=checked.points, sites=checked.sites, metric=system.metric, crs=system.crs
        )
    return Siting(places.matrix(), names["clients"], names["sites"], costs, places, warnings)


def _joined(names: Sequence[Hashable], listed: Points, side: str, options: PlaceOptions) -> Points:
    """Put a table's places in the order of `names`. Those that have no distances come last."""
    if isinstance(names, range):  # the distances name none, so the lines go by their order
        if len(names) != len(listed.names):
            raise InputError(
                f"the distances have {len(names)} {side}, and this has {len(listed.names)}"
            )
        return listed
    index_of = {text_of(name): k for k, name in enumerate(listed.names)}
    if len(index_of) < len(listed.names):
        raise InputError(f"two lines are named {Counter(listed.names).most_common(1)[0][0]!r}")
    for name in names:
        if text_of(name) not in index_of and str(name).lower() not in options.skipped:
            raise InputError(
                f"there is no line for {name!r}, which the distances have; add one, or use "
                f"{spell('skip', str(name))}"
            )
    order = [index_of.pop(text_of(name), 0) for name in names]  # any will do for a skipped one
    others = list(index_of.values())
    return _picked(listed, order + others)._replace(
        names=[*names, *(listed.names[k] for k in others)]
    )


def _picked(listed: Points, order: list[int]) -> Points:
    coordinates, costs = (x if x is None else x[order] for x in (listed.coordinates, listed.costs))
    return listed._replace(coordinates=coordinates, costs=costs)


def _located(
    listed: Mapping[str, Points], names: Mapping[str, Sequence[Hashable]]
) -> dict[str, Points]:
    """Return the coordinates of both sides, or nothing. One table may have those of both."""
    located = {side: own for side, own in listed.items() if own.coordinates is not None}
    for side, other in itertools.permutations(ENDS):
        if side in located and other not in located and not isinstance(names[other], range):
            index_of = {text_of(name): k for k, name in enumerate(names[side])}
            order = [index_of.get(text_of(name), -1) for name in names[other]]
            # Site 1 need not be at client 1.
            if min(order) >= 0 and not str(names[other][0]).isdecimal():
                located[other] = _picked(located[side], order)
    return located if len(located) == 2 else {}
