"""Points and distances in the forms that Python gives them: arrays, mappings and DataFrames."""

import logging
from collections.abc import Hashable, Iterable, Mapping, Sequence, Sized
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from jaxbaoa._errors import InputError
from jaxbaoa.covering.arguments import labels_of
from jaxbaoa.covering.goals import GoalOptions
from jaxbaoa.covering.places import distances, gis, siting, titles
from jaxbaoa.covering.places.options import PlaceOptions
from jaxbaoa.covering.places.points import Points
from jaxbaoa.covering.places.roles.common import unused_costs
from jaxbaoa.covering.places.siting import Siting
from jaxbaoa.covering.places.table import Column, PlaceTable
from jaxbaoa.covering.sets import by_label, is_frame, is_missing, is_series
from jaxbaoa.vocabulary.marks import existing_ones

log = logging.getLogger(__name__)


class TableOptions(GoalOptions, total=False):
    """The goal, and the options of `load` that say what a DataFrame's columns hold."""

    x: str | int | None
    y: str | int | None
    sets: str | None
    distance_column: str | int | None
    set_column: str | int | None
    element_column: str | int | None
    cost_column: str | int | None
    cost_row: str | int | None
    skip: str | Iterable[str] | None
    literal: bool | None


class Parts(NamedTuple):
    siting: Siting
    arguments: dict[str, Any]  # of `Problem`
    literal: bool


def of_points(points: Any, sites: Any, given: dict[str, Any]) -> Parts:
    """`given` has the other arguments of `from_points`."""
    is_unasked = given["costs"] is None and given.get("cost_column") is None
    options, arguments = _split({"format": "points"} | given, default_costs="none")
    frames = {"main": points} if sites is None else {"main": points, "sites": sites}
    if _is_table(arguments.get("existing")):
        frames["existing"] = arguments.pop("existing")
    tables = {key: _as_points(x, key, options) for key, x in frames.items()}
    of_sites = "sites" if "sites" in tables else "main"
    found = _sited(tables, frames, of_sites, options, arguments)
    if sites is None and given["column_names"] is None and "existing" not in frames:
        arguments["column_names"] = arguments["row_names"]
    if is_unasked and isinstance(table := tables[of_sites], PlaceTable):
        priced = [x for x in table.columns if titles.may_be_costs(x.title, x.cells)]
        found = found._replace(warnings=[*found.warnings, *map(unused_costs, priced[:1])])
    return Parts(found, arguments, bool(options.literal))


def of_distances(table: Any, given: dict[str, Any]) -> Parts:
    """`given` has the other arguments of `from_distances`."""
    options, arguments = _split({"format": "distances"} | given, default_costs=None)
    main = (
        _as_table(table, "", options)
        if _is_table(table)
        else distances.of_matrix(table, 0, options)
    )
    found = _sited({"main": main}, {"main": table}, "main", options, arguments)
    return Parts(found, arguments, bool(options.literal))


def _split(given: dict[str, Any], default_costs: str | None) -> tuple[PlaceOptions, dict[str, Any]]:
    """Return the options for reading, and the arguments of `Problem`."""
    if given["radius"] is None:
        raise InputError("points and distances need a radius")
    if isinstance(given["costs"], str):
        given |= {"cost_column": given["costs"], "costs": None}
    if given.get("cost_column") is None:
        given["cost_column"] = default_costs
    own = {field.name for field in fields(PlaceOptions)}
    options = PlaceOptions(**{name: given[name] for name in own & given.keys()})
    return options, {name: x for name, x in given.items() if name not in own or name == "costs"}


def _sited(
    tables: dict[str, Any],
    frames: dict[str, Any],
    of_sites: str,
    options: PlaceOptions,
    arguments: dict[str, Any],
) -> Siting:
    """Read the tables, and put what they hold among the `arguments`."""
    keys = {"weights": "main", "demands": "main", "existing": of_sites, "costs": of_sites}
    taken = {x: _column(tables[key], x, arguments.get(x)) for x, key in keys.items()}
    rest = {
        key: replace(x, columns=[c for c in x.columns if c not in taken.values()])
        for key, x in tables.items()
        if isinstance(x, PlaceTable)
    }
    _check_skipped(frames.values(), options)
    found = siting.of_tables(tables | rest, options)
    for option, key in keys.items():
        side = "clients" if option in ("weights", "demands") else "sites"
        if column := taken[option]:
            arguments[option] = _from_column(option, column, tables[key], found, key, side)
        elif is_series(given := arguments.get(option)):
            frame = frames[key] if options.format == "points" else None
            arguments[option] = _from_series(option, given, frame, getattr(found, side))
    for argument, names in ("row_names", found.clients), ("column_names", found.sites):
        if arguments[argument] is None and not isinstance(names, range):
            arguments[argument] = names
    arguments["costs"] = found.costs if arguments["costs"] is None else arguments["costs"]
    if found.existing:
        arguments["existing"] = found.existing
    return found


def _column(table: Any, option: str, given: Any) -> Column | None:
    """Return the column that a text stands for. For `existing` it may be a site's name instead."""
    if not isinstance(given, str):
        return None
    titled = isinstance(table, PlaceTable) and not given.isdecimal() and table.find(given)
    if option == "existing":
        return titled if titled and existing_ones(titled.counts) is not None else None
    if not titled:
        raise InputError(f"there is no column {given!r} to take numbers from")
    return titled


def _from_column(
    option: str, column: Column, table: PlaceTable, found: Siting, key: str, side: str
) -> Any:
    """Return the numbers in a column, or for `existing` the sites that it marks."""
    roles = found.roles[key]
    if roles.layout == "wide" and (roles.sets == "across") != (side == "clients"):
        raise InputError(f"{column} can't be the {side}', since the lines here are no {side}")
    own = getattr(roles, side)
    if option == "existing":
        flags, names = existing_ones(column.counts) or (), own.names if own else found.sites
        is_open = column.cells == 1 if column.is_array else [x in flags for x in column.cells]
        marked = {name for name, flag in zip(names, is_open, strict=True) if flag}
        return np.array([name in marked for name in found.sites])
    if roles.layout == "long":
        return table.numbers_by_name(column, own)[0]
    values = table.numbers(column)[0]
    return values if roles.cost_line is None else np.delete(values, roles.cost_line)


def _from_series(option: str, series: Any, frame: Any, names: Sequence[Hashable]) -> Any:
    """A Series with the points' own index goes by its order, since their names may be others."""
    is_own = is_frame(frame) and series.index.equals(frame.index)
    if labels_of(series.index) is None and not (is_own and series.name in frame.columns):
        notice_order(option, names)
    if not is_frame(frame) or (option == "existing" and existing_ones(map(str, series)) is None):
        return series
    if is_own and len(series) == len(names):
        return np.asarray(series)
    return by_label(series, "numbers") if labels_of(frame.index) is None else series


def notice_order(option: str, names: Sequence[Hashable]) -> None:
    """Say that a Series with no labels goes by its order, if the places have names."""
    if option != "existing" and isinstance(names[0], str):
        log.warning(
            "the %s have no labels, so the first goes to %r, and so on; to go by the places' "
            "names, make those their index",
            option,
            names[0],
        )


def _is_table(given: Any) -> bool:
    return hasattr(given, "columns") or gis.has_geometry(given)


def _as_points(given: Any, key: str, options: PlaceOptions) -> PlaceTable | Points:
    if _is_table(given):
        return _as_table(
            given, {"main": "", "sites": "the sites"}.get(key, "the existing sites"), options
        )
    if isinstance(given, Mapping):
        return Points(list(given.values()), list(given))
    return Points(given, range(len(given) if isinstance(given, Sized) else 0))


def _as_table(frame: Any, origin: str, options: PlaceOptions) -> PlaceTable:
    """Return a DataFrame of any library as columns, without what `skip` names."""
    has_shapes = gis.has_geometry(frame)
    crs, frame = (frame.crs, gis.as_plain(frame)) if has_shapes else (None, frame)
    labels = list(frame.columns)
    if len(set(labels)) < len(labels):
        raise InputError("two columns have the same title")
    own = [_as_column(x, k, frame[x]) for k, x in enumerate(labels, 1)]
    index = _index_columns(frame) if is_frame(frame) else []
    columns = [x for x in [*index, *own] if str(x.title).lower() not in options.skipped]
    if not columns or not len(columns[0].cells):
        raise InputError("the DataFrame is empty")
    is_matrix = [x.title for x in index] == [""] and all(x.is_array for x in own)
    table = PlaceTable(columns, range(1, len(columns[0].cells) + 1), first_name=0, origin=origin)
    table.is_matrix = is_matrix and not index[0].only_counts
    table.shapes, table.crs = own[-1] if has_shapes else None, crs
    return table


def _index_columns(frame: Any) -> list[Column]:
    """Several levels are clients and sites only beside a single column, that of their distances."""
    index = frame.index
    if index.name is None and labels_of(index) is None:
        return []
    is_split = index.nlevels > 1 and len(frame.columns) == 1
    levels = list(map(index.get_level_values, range(index.nlevels))) if is_split else [index]
    return [_as_column(level.name or "", 0, level) for level in levels]


def _as_column(title: Hashable, number: int, values: Any) -> Column:
    title = "" if title == "Unnamed: 0" else title  # pandas' word for a blank
    if (cells := np.asarray(values)).dtype.kind in "iuf":
        return Column(title, number, cells)
    own = [
        None if is_missing(x) else x
        for x in (values if cells.dtype.kind in "mM" else cells.tolist())
    ]
    texts = ["" if x is None else str(x) for x in own]
    if not all(isinstance(x, str) for x in own):
        return Column(title, number, texts, dict(zip(texts, own, strict=True)))
    return Column(title, number, texts, has_names=all(map(str.isdecimal, texts)))


def _check_skipped(frames: Iterable[Any], options: PlaceOptions) -> None:
    found = {str(title).lower() for frame in frames for title in getattr(frame, "columns", ())}
    if unknown := options.skipped - found:
        raise InputError(
            f"there is no column {min(unknown)!r} to skip; to leave out a line, drop it"
        )
