"""The options `weights`, `demands` and `existing`: from a column, a sheet or a file, or Python."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from jaxbaoa._errors import InputError
from jaxbaoa._wording import spell
from jaxbaoa.covering.arguments import as_choice
from jaxbaoa.covering.model import Mask, Problem
from jaxbaoa.covering.places.from_python import notice_order
from jaxbaoa.covering.sets import by_label, is_series, text_of
from jaxbaoa.io import accounting, covers
from jaxbaoa.io.accounting import Account
from jaxbaoa.io.cells.cropping import Taken
from jaxbaoa.io.cells.records import Table, column_of, filled_down
from jaxbaoa.io.reading import Reading, TableReading
from jaxbaoa.io.source import Source, gives_a_table, opened_beside
from jaxbaoa.io.tables import cost_lists
from jaxbaoa.vocabulary.marks import existing_ones
from jaxbaoa.vocabulary.numbers import is_amount, one_for_each

_Line = tuple[str, str, int]  # a name, the cell with its number, and their line


def read(
    option: str, given: Any, source: Source | None, reading: Reading, tables: Sequence[TableReading]
) -> tuple[Any, Account]:
    """Return the values as `Problem` takes them, but that a mapping has the text of the names."""
    noun = option.removesuffix("s")
    if isinstance(given, str) and is_amount(given):
        return Table().costs([(given, 1)]).values[0], Account()
    if found := _taken(given, "elements", tables):
        try:
            values, warnings = _by_name(*found, noun)
        except InputError as error:
            raise InputError(f"in {given!r}, {error}") from None
        return values, Account([f"{given!r}: {option}"], warnings=warnings)
    if isinstance(given, Mapping) or (is_series(given) and not _is_unlabelled(given)):
        return by_label(given, option), Account()
    if not (isinstance(given, str) or gives_a_table(source, given)):
        if is_series(given) and reading.problem.places:
            notice_order(option, reading.problem.row_names)
        return given, Account()
    with opened_beside(source, option, given) as (table, origin):
        if table.table and all(len(row.cells) == 1 for row in table.table.records):
            return _bare_list(table.table, f"{origin}: {option}, in order")
        listed = cost_lists.read(table, reading.problem.row_names, noun, "element")
    own = Reading(reading.problem, "", "", origin, usage=listed.usage, warnings=listed.warnings)
    return listed.costs, accounting.account_of_another(table, own, origin)


def existing(
    given: Any, source: Source | None, reading: Reading, tables: Sequence[TableReading]
) -> Mask:
    """Return which sets exist: by a column of flags, or by names in a text, a table or Python."""
    problem = reading.problem
    if reading.existing is not None:
        given = reading.existing
    elif found := _taken(given, "sets", tables):
        flags = existing_ones(cell for _, cell, _ in found[1]) or ()
        given = [name for name, cell, _ in found[1] if cell in flags]
    elif _is_a_table(given, source, problem):
        with opened_beside(source, "existing", given) as (table, _):
            given = covers.names_in(table, problem)
    elif isinstance(given, str):
        given = covers.named(problem, [given])
        if not set(given) <= set(map(str, problem.column_names)):
            raise InputError(
                f"{spell('existing')} takes names of sets, a file of them, or a column that says "
                f"yes or no for each set; {', '.join(given)!r} is none of those"
            )
    return as_choice("existing", given, problem.column_names, problem.name)


def _is_a_table(given: Any, source: Source | None, problem: Problem) -> bool:
    is_a_name = isinstance(given, str) and given in set(map(str, problem.column_names))
    return not is_a_name and gives_a_table(source, given)


def _taken(
    given: Any, side: str, tables: Sequence[TableReading]
) -> tuple[Table, list[_Line]] | None:
    """Return the first table that has a column or a line of this title, and those cells."""
    for source, reading, _ in tables if isinstance(given, str) else ():
        if source.table and (part := source.table.crop.taken.get(given.strip().lower())):
            return source.table, _lines_of(part, given, side, reading)
    return None


def _by_name(table: Table, lines: Iterable[_Line], noun: str) -> tuple[dict[str, float], list[str]]:
    """Return each name's number, and warnings.

    Its lines must agree, but some may leave it blank.
    """
    lines = list(lines)
    filled = [line for line in lines if line[1]]
    amounts = table.costs([line[1:] for line in filled])
    numbered = zip(filled, amounts.values, strict=True)
    found = one_for_each(((name, value, line) for (name, _, line), value in numbered), noun)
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
    by_text = {text_of(name): value for name, value in values.items()}
    try:
        return [by_text[text_of(name)] for name in names]
    except KeyError as error:
        raise InputError(f"the {noun}s have none for element {error}; add it") from None


def _lines_of(part: Taken, title: str, side: str, reading: Reading) -> list[_Line]:
    """Return the cells of a column or a line, each with the name of its element or set."""
    if part.names is None:
        names = _name_of_each_line(reading, title, side)
        return [(names[line], cell, line) for cell, line in part.cells if line in names]
    known = set(map(str, reading.problem.row_names))
    return [(x, *cell) for x, cell in zip(part.names, part.cells, strict=True) if x in known]


def _name_of_each_line(reading: Reading, title: str, side: str) -> dict[int, str]:
    """`side` is "elements" or "sets"."""
    if usage := reading.usage:
        lines, are_its_own = [record.line for record in usage.body], side in usage.lines.split()
        columns = usage.columns.get("names" if are_its_own else side, ())
        if len(columns) == 1 and (are_its_own or usage.lines not in ("elements", "sets")):
            return dict(zip(lines, filled_down(column_of(usage.body, columns[0])), strict=True))
        if are_its_own and not columns:
            return {line: str(k) for k, line in enumerate(lines, 1)}
    raise InputError(
        f"column {title!r} can't be the {side}', since the lines here are no {side}; "
        "give a file of their own"
    )


def _bare_list(table: Table, role: str) -> tuple[list[float], Account]:
    """Return one number on each line, perhaps below a title."""
    cells = [(record.cells[0], record.line) for record in table.records]
    amounts = table.costs(cells if not cells or is_amount(cells[0][0]) else cells[1:])
    return amounts.values, Account([role], warnings=amounts.warnings)


def _is_unlabelled(series: Any) -> bool:
    return list(series.index) == list(range(len(series)))
