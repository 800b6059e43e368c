"""Points and distances in the forms that Python gives them: arrays, mappings and DataFrames."""

import logging
from collections.abc import Hashable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from jaxbaoa import vocabulary
from jaxbaoa._errors import InputError
from jaxbaoa.covering.arguments import labels_of
from jaxbaoa.covering.place_titles import (
    common_metric,
    coordinate_columns,
    is_no_place,
    name_column,
    names_a_side,
    pair_columns,
    words,
)
from jaxbaoa.covering.sets import by_label, is_frame, is_missing, is_series

log = logging.getLogger(__name__)


class Labelled(NamedTuple):
    """An array from a table, with the names of its rows and columns if the table has any."""

    values: Any
    rows: list[Hashable] | None = None
    columns: list[Hashable] | None = None


def from_pairs(clients: Sequence[Any], sites: Sequence[Any], distances: Any) -> Labelled:
    """Return the sparse matrix of a long table.

    A pair may come twice only with the same distance.
    """
    if any(map(is_missing, {*clients, *sites})):
        raise InputError("a client or a site has no name")
    names = [list(dict.fromkeys(side)) for side in (clients, sites)]
    index_of = [{name: k for k, name in enumerate(side)} for side in names]
    rows = np.array([index_of[0][name] for name in clients], np.int64)
    columns = np.array([index_of[1][name] for name in sites], np.int64)
    values = np.nan_to_num(np.array(distances, float), nan=np.inf, posinf=np.inf)
    _, firsts, twins = np.unique(rows * len(names[1]) + columns, True, True)
    is_wrong = values != values[firsts[twins]]
    if is_wrong.any():
        k = int(is_wrong.argmax())
        raise InputError(f"{clients[k]!r} and {sites[k]!r} have two different distances")
    entries = values[firsts], (rows[firsts], columns[firsts])
    return Labelled(sparse.coo_array(entries, (len(names[0]), len(names[1]))), *names)


def distances_in(table: Any) -> Labelled:
    """Read distances from an array or a sparse matrix, or from a DataFrame that is wide or long."""
    if not hasattr(table, "columns"):
        return Labelled(table)
    titles = list(table.columns)
    if len(set(titles)) < len(titles):
        raise InputError("two columns of the distances have the same title")
    cells = [np.asarray(table[title]) for title in titles]
    levels = _levels_of_names(table)
    all_titles = [*(level.name or "" for level in levels), *titles]
    if long := _long([*map(np.asarray, levels), *cells], all_titles):
        return long
    corner, names = all_titles[0] if levels else "", _index(table)
    if cells and _has_names(titles[0], cells[0], has_index=bool(levels)):
        corner, names = titles.pop(0), cells.pop(0).tolist()
    if name := next(filter(is_no_place, [*titles, *(names or ())]), None):
        raise InputError(
            f"{name!r} seems to be no place; leave it out of the distances, and give its numbers "
            "as weights, demands or costs. If it is a place, give the distances as an array"
        )
    if names_a_side(corner) == "sites":
        return Labelled(np.array(cells), titles, names)
    return Labelled(np.array(cells).T, names, titles)


def _long(cells: list[np.ndarray], titles: list[Hashable]) -> Labelled | None:
    """Return the distances in these columns of a DataFrame, unless it is wide."""
    are_numbers = [column.dtype.kind in "iuf" for column in cells[:1]]
    are_numbers += list(map(_is_half_numbers, cells[1:]))
    repeats = bool(cells) and len(set(cells[0].tolist())) < len(cells[0])
    if not (pairs := pair_columns(titles, are_numbers, repeats)):
        return None
    if pairs.is_assumed:
        log.warning(
            "assuming that %r has the clients and %r the sites; if not, title them client and site",
            *(titles[k] for k in pairs[:2]),
        )
    return from_pairs(*(cells[k].tolist() for k in pairs[:3]))


def _levels_of_names(table: Any) -> list[Any]:
    """Return the levels of a DataFrame's index, unless it only numbers the lines.

    Several levels are clients and sites only beside a single column, that of their distances.
    """
    if not is_frame(table) or (table.index.nlevels > 1 and len(table.columns) > 1):
        return []
    levels = [table.index.get_level_values(k) for k in range(table.index.nlevels)]
    only_numbers = len(levels) == 1 and levels[0].name is None and levels[0].dtype.kind in "iu"
    return [] if only_numbers else levels


def _has_names(title: Hashable, cells: np.ndarray, has_index: bool) -> bool:
    """Return whether a wide table's first column has names.

    Numbers may be, under a title that says so.
    """
    is_corner = title in ("", "Unnamed: 0") or names_a_side(title)  # pandas' word for a blank
    return cells.dtype.kind not in "iuf" or bool(is_corner and not has_index)


def metric_of(points: Any, sites: Any) -> str:
    """Return the metric that the titles of DataFrames show, and otherwise euclidean."""
    tables = [table for table in (points, sites) if hasattr(table, "columns")]
    found = [coordinate_columns(list(table.columns), None) for table in tables]
    shown = [metric for metric, indices in found if indices] or ["euclidean"]
    return common_metric(shown[0], shown[-1])


def points_in(table: Any, metric: str, names: Sequence[Hashable] | None) -> Labelled:
    """Read points from an array, a mapping or a DataFrame.

    Given `names` take the place of the table's own.
    """
    given = None if names is None else list(names)
    if isinstance(table, Mapping):
        return Labelled(list(table.values()), list(table) if given is None else given)
    if not hasattr(table, "columns"):
        return Labelled(table, given)
    titles = list(table.columns)
    _, indices = coordinate_columns(titles, metric)
    if not indices and len(titles) != 2:
        raise InputError("title the coordinates latitude and longitude, or x and y")
    indices = indices or [0, 1]
    values = np.array([np.asarray(table[titles[k]]) for k in indices]).T
    if given is not None:
        return Labelled(values, given)
    others = [title for k, title in enumerate(titles) if k not in indices]
    return Labelled(values, _index(table) or _names_among(table, others))


def _names_among(table: Any, titles: list[Hashable]) -> list[Hashable] | None:
    """Return the points' names, if one of these columns of a DataFrame has them."""
    columns = [np.asarray(table[title]) for title in titles]
    texts = [k for k, cells in enumerate(columns) if all(isinstance(x, str) for x in cells)]

    def as_text(k: int) -> list[str]:
        return ["" if is_missing(x) else str(x) for x in columns[k].tolist()]

    found = name_column(titles, range(len(titles)), texts, as_text)
    return None if found is None else list(columns[found].tolist())


def costs_in(sites: Any, given: Any) -> Any:
    """Return the sites' costs as given, or from the column that is named.

    An unused one gets a notice.
    """
    if given is None:
        columns = getattr(sites, "columns", ())
        titles = [x for x in columns if set(words(x)).intersection(vocabulary.SITE_COST)]
        if titles:
            title = titles[0]
            log.warning("every site costs 1; to use the column %r, give costs=%r", title, title)
    return column_or_values(sites, given)


def column_or_values(table: Any, given: Any) -> Any:
    """Return the numbers for a table's lines. A text stands for its column of that title.

    A Series with the table's own index goes by its order, since the lines' names may be others.
    """
    if is_series(given) and is_frame(table):
        if given.index.equals(table.index):
            return np.asarray(given)
        return by_label(given, "numbers") if _index(table) is None else given
    if not isinstance(given, str):
        return given
    if given not in getattr(table, "columns", ()):
        raise InputError(f"there is no column {given!r} to take numbers from")
    return np.asarray(table[given])


def _is_half_numbers(cells: np.ndarray) -> bool:
    if cells.dtype.kind != "O":
        return cells.dtype.kind in "iuf"
    return 2 * sum(isinstance(cell, Real) for cell in cells) >= len(cells)


def _index(table: Any) -> list[Hashable] | None:
    """Return the labels of a DataFrame's rows, unless they only count from 0."""
    return labels_of(table.index) if is_frame(table) else None
