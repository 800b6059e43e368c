"""The options `weights` and `demands`: from a column or a line, a sheet or a file, or Python."""

import os
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from jaxbaoa._errors import InputError
from jaxbaoa.covering.sets import by_label, is_series
from jaxbaoa.io import accounting, postprocessing
from jaxbaoa.io.accounting import Account
from jaxbaoa.io.cells.cropping import Taken
from jaxbaoa.io.cells.records import Table, column_of, filled_down
from jaxbaoa.io.reading import Reading
from jaxbaoa.io.source import Source, opened_beside
from jaxbaoa.io.tables import cost_lists
from jaxbaoa.vocabulary.numbers import is_amount

_Line = tuple[str, str, int]  # a name, the cell with its number, and their line


def read(option: str, given: Any, source: Source | None, reading: Reading) -> tuple[Any, Account]:
    """Return the values as `Problem` takes them, but that a mapping has the text of the names."""
    noun = option.removesuffix("s")
    if isinstance(given, str) and is_amount(given):
        return Table().costs([(given, 1)]).values[0], Account()
    own_table = source.table if source and isinstance(given, str) else None
    if own_table and (part := own_table.crop.taken.get(given.strip().lower())):
        values, warnings = by_name(own_table, _lines_of(part, given, reading), noun)
        return values, Account([f"{given!r}: {option}"], warnings=warnings)
    if isinstance(given, Mapping) or (is_series(given) and not _is_unlabelled(given)):
        return by_label(given, option), Account()
    is_table = hasattr(given, "columns") or hasattr(given, "read")
    if not (is_table or isinstance(given, str | os.PathLike)):
        return given, Account()
    with opened_beside(source, option, given) as (table, origin):
        if table.table and all(len(row.cells) == 1 for row in table.table.records):
            return _bare_list(table.table, f"{origin}: {option}, in order")
        found = cost_lists.read(table, noun, "element")
    own = Reading(reading.problem, "", "", origin, usage=found.usage, warnings=found.warnings)
    return found.costs, accounting.account_of_another(table, own, origin)


def by_name(table: Table, lines: Iterable[_Line], noun: str) -> tuple[dict[str, float], list[str]]:
    """Return each name's number, and warnings.

    Its lines must agree, but some may leave it blank.
    """
    lines = list(lines)
    filled = [line for line in lines if line[1]]
    amounts = table.costs([line[1:] for line in filled])
    found: dict[str, float] = {}
    for (name, _, line), value in zip(filled, amounts.values, strict=True):
        if found.setdefault(name, value) != value and value == value:
            raise InputError(
                f"line {line}: {name!r} has the {noun} {value:.15g}, but {found[name]:.15g} above"
            )
    for name, _, line in lines:
        if name not in found:
            raise InputError(f"line {line}: {name!r} has no {noun}")
    return found, list(amounts.warnings)


def in_order(values: Any, names: Iterable[Hashable], noun: str) -> Any:
    """Return a mapping as a list, by the text of the elements' names.

    Anything else stays as it is.
    """
    if not isinstance(values, Mapping):
        return values
    by_text = {postprocessing.text_of(name): value for name, value in values.items()}
    try:
        return [by_text[postprocessing.text_of(name)] for name in names]
    except KeyError as error:
        raise InputError(f"the {noun}s have none for element {error}; add it") from None


def _lines_of(part: Taken, title: str, reading: Reading) -> list[_Line]:
    """Return the cells of a column or a line of the problem's own table, each with its element."""
    if part.names is None:
        names = _element_of_each_line(reading, title)
        return [(names[line], cell, line) for cell, line in part.cells if line in names]
    known = set(map(str, reading.problem.row_names))
    return [(x, *cell) for x, cell in zip(part.names, part.cells, strict=True) if x in known]


def _element_of_each_line(reading: Reading, title: str) -> dict[int, str]:
    if usage := reading.usage:
        lines, is_by_element = [record.line for record in usage.body], usage.lines == "elements"
        columns = usage.columns.get("names" if is_by_element else "elements", ())
        if len(columns) == 1:
            return dict(zip(lines, filled_down(column_of(usage.body, columns[0])), strict=True))
        if is_by_element and not columns:
            return {line: str(k) for k, line in enumerate(lines, 1)}
    raise InputError(
        f"column {title!r} can't be the elements', since the lines here are no elements; "
        "give a file with each element and its number"
    )


def _bare_list(table: Table, role: str) -> tuple[list[float], Account]:
    """Return one number on each line, perhaps below a title."""
    cells = [(record.cells[0], record.line) for record in table.records]
    amounts = table.costs(cells if not cells or is_amount(cells[0][0]) else cells[1:])
    return amounts.values, Account([role], warnings=amounts.warnings)


def _is_unlabelled(series: Any) -> bool:
    return list(series.index) == list(range(len(series)))
