"""Tables with a set on each line, and an element in each of its cells.

lists:  a line starts with the set's name
lines:  it has only elements, and its number names the set. This is never detected
"""

import functools
import re
from collections.abc import Sequence

from jaxbaoa._errors import InputError
from jaxbaoa._wording import spell
from jaxbaoa.io.cells import headers
from jaxbaoa.io.cells.records import all_numbers
from jaxbaoa.io.reading import (
    AmbiguityError,
    Evidence,
    Format,
    Reading,
    advice_for_distances,
    all_readings,
)
from jaxbaoa.io.source import Source
from jaxbaoa.io.tables import cell_lists, column_roles, pairs
from jaxbaoa.io.tables.column_roles import ColumnRoles, advice_to_name_columns
from jaxbaoa.vocabulary.marks import are_marks
from jaxbaoa.vocabulary.numbers import is_number
from jaxbaoa.vocabulary.titles import index_of, is_plural, role

_NUMBERED = re.compile(r"(\D*?)[ _.]?\d+")
_PADDING = {"NA", "NaN", "nan", "None", "<NA>", "null", "NULL"}


def _advice_to_say_which() -> str:
    return (
        f"if each line is a set and its elements, use {spell('format', 'lists')}, with "
        f"{spell('cost_column')} if it has a cost; if it has only elements, use "
        f"{spell('format', 'lines')}"
    )


def _recognizes(source: Source) -> Evidence:
    """Narrow tables are left to `pairs`, which also reads a list in one cell."""
    evidence = column_roles.recognizes(source)
    width = max(len(record.cells) for record in source.cells().head) if evidence else 0
    if width < 3:
        return Evidence.NONE
    return evidence if evidence is Evidence.HEADER or width > 3 else Evidence.POSSIBLE


def _read(source: Source) -> list[Reading]:
    return all_readings(functools.partial(_named, source, view) for view in column_roles.of(source))


def _named(source: Source, view: ColumnRoles) -> list[Reading]:
    indices = _element_indices(view)
    if len(indices) < 2 or (source.forced and not view.header and _lists_in_a_cell(view, indices)):
        if not source.forced:
            raise InputError(
                f"cannot tell which columns hold the elements; {_advice_to_say_which()}"
            )
        return pairs.read(source, view, lists=True)
    names, sets = view.column(view.indices.get("set", 0)), _elements(view, indices, source.forced)
    if view.header and _name_index(view) is None:
        names = [str(k) for k in range(1, len(sets) + 1)]
    else:
        view = view._replace(indices={"set": 0} | view.indices)
    for name, record in zip(names, view.body, strict=True):
        if not name:
            raise InputError(f"line {record.line} needs the name of its set")
    warnings = []
    if not source.forced:
        _check_lists(view, names, sets)
        if view.header:
            warnings = _distances(view, indices, sets)
        else:
            _check_data(source, view, names, sets)
    members = zip(names, sets, view.body, strict=True)
    way = "in each column" if source.hints.sets == "across" else "on each line"
    reading = view.reading("lists", f"a set {way}, with its elements in cells", members, indices)
    return [reading._replace(warnings=[*reading.warnings, *warnings])]


def _unnamed(source: Source) -> list[Reading]:
    table, hints = source.cells(), source.hints
    records = table.records
    rows = [record for record in records if not record.starts_with_hash][bool(hints.header) :]
    view = ColumnRoles(source, records, [], rows, {}, top=records[0] if hints.header else None)
    width = max((len(record.cells) for record in rows), default=0)
    if hints.cost_column is not None:
        view.indices["cost"] = index_of(hints.cost_column, [], width, "cost_column")
    indices = [k for k in range(width) if k not in view.indices.values()]
    sets = _elements(view, indices, True)
    members = ((str(k), *pair) for k, pair in enumerate(zip(sets, rows, strict=True), 1))
    return [view.reading("lines", "a set on each line, named by its number", members, indices)]


def _name_index(view: ColumnRoles) -> int | None:
    """Return the column of the sets' names: the first, unless it is titled like `element 1`."""
    taken = 0 in view.indices.values() or (view.title(0) and _NUMBERED.fullmatch(view.title(0)))
    return view.indices.get("set", None if taken else 0)


def _element_indices(view: ColumnRoles) -> list[int]:
    """Return the columns that hold elements.

    Under a header, they are those titled like `element 2`, or all from a last title `elements` on.
    """
    width = max(len(record.cells) for record in view.body)
    taken = {_name_index(view), view.indices.get("cost")}
    free = [k for k in range(width) if k not in taken]
    if not view.header:
        return [k for k in free if k >= view.indices.get("element", 0)]
    if "element" in view.indices:
        first = view.indices["element"]
        rest = [k for k in free if k > first]
        titled = [view.title(k) for k in rest if view.title(k)]
        stems = {stem[1].lower() if (stem := _NUMBERED.fullmatch(t)) else None for t in titled}
        runs_on = is_plural(view.title(first)) or bool(titled)
        alike = stems <= {"", view.title(first).lower()}
        return [first, *rest] if runs_on and alike and first > view.indices.get("cost", -1) else []
    free = [k for k in free if k in view.unclaimed() or k >= len(view.header)]
    stems = {stem[1] if (stem := _NUMBERED.fullmatch(view.title(k))) else None for k in free}
    return free if len(stems) == 1 and None not in stems else []


def _lists_in_a_cell(view: ColumnRoles, indices: Sequence[int]) -> bool:
    return len(indices) == 2 and cell_lists.separator_in(view.column(indices[0])) not in (None, " ")


def _elements(view: ColumnRoles, indices: Sequence[int], forced: bool) -> list[list[str]]:
    """Read each line's elements, without any padding, and with pandas' 3.0 as 3."""
    wanted = set(indices)
    sets = [[c for k, c in enumerate(record.cells) if c and k in wanted] for record in view.body]
    for word in _PADDING if len(set(map(len, sets))) == 1 and not view.table.origin else ():
        tails = [own[own.index(word) :] for own in sets if word in own]
        if tails and all(set(tail) == {word} for tail in tails):
            if max(map(len, tails)) > 1:
                sets = [[cell for cell in own if cell != word] for own in sets]
            elif not forced:
                raise AmbiguityError(
                    f"is {word} padding? Leave that blank; if it isn't, use "
                    f"{spell('format', 'lists')}"
                )
    if all_numbers(cell for own in sets for cell in own):
        return [[cell.removesuffix(".0") for cell in own] for own in sets]
    return sets


def _check_lists(view: ColumnRoles, names: list[str], sets: list[list[str]]) -> None:
    """Refuse what suggests pairs or a matrix: a repeated name, a repeated value, or only marks."""
    if len(set(names)) < len(names):
        raise InputError(f"two lines start with the same name; {advice_to_name_columns()}")
    for own, record in zip(sets, view.body, strict=True):
        if len(set(own)) < len(own):
            raise InputError(f"line {record.line} has a value twice; {_advice_to_say_which()}")
    if are_marks(cell for own in sets for cell in own):
        raise InputError(
            f"these may be elements or marks; use {spell('format', 'lists')} or "
            f"{spell('format', 'matrix')}"
        )


def _distances(view: ColumnRoles, indices: list[int], sets: list[list[str]]) -> list[str]:
    """Refuse, or warn about, numbers below titles like `site 1`, which may be a matrix's names."""
    stem = _NUMBERED.fullmatch(view.title(indices[-1]))
    cells = {cell for own in sets for cell in own}
    if not stem or role(stem[1]) == "element" or not cells or not all_numbers(cells):
        return []
    doubt = (
        f"{advice_for_distances()}; if they are the elements' names, use {spell('format', 'lists')}"
    )
    lines = zip(sets, view.body, strict=True)
    has_holes = any("" in map(record.at, indices[: len(own)]) for own, record in lines)
    if has_holes or not all(map(str.isdecimal, cells)):
        raise InputError(doubt)
    rising = all(own == sorted(own, key=float) for own in sets)
    named_and_full = stem[1] and all(len(own) == len(indices) for own in sets)
    if named_and_full and not rising:
        raise InputError(doubt)
    example = f"{view.called(indices[-1])} has numbers such as {min(cells)}, read as elements"
    return [] if rising and not named_and_full else [f"{example}; {doubt}"]


def _check_data(source: Source, view: ColumnRoles, names: list[str], sets: list[list[str]]) -> None:
    """Refuse a table without a header, unless each line is clearly a name and its elements."""
    elements = {cell for own in sets for cell in own}
    ragged = len(set(map(len, sets))) > 1
    ambiguities = {
        "the first cells may be names or elements": all_numbers(names) or elements & set(names),
        "each column may hold something else": not ragged and not cell_lists.are_mixed(sets),
        "some cells hold lists": any(map(cell_lists.is_wrapped, elements))
        or cell_lists.separator_in(elements) not in (None, " "),
        "the first cells may hold more than a name": all("," in name for name in names),
        "a line may have a cost": "cost" not in view.indices and _may_have_costs(sets, elements),
        f"the sets may go across ({spell('sets', 'across')})": any(
            "" in r.cells for r in view.body
        ),
        f"line {view.body[0].line} may be a header or data": source.hints.header is None
        and not any(set(sets[0]) & set(own) for own in sets[1:]),
    }
    for ambiguity, holds in ambiguities.items():
        if holds:
            raise InputError(f"{ambiguity}; {_advice_to_say_which()}")


def _may_have_costs(sets: list[list[str]], elements: set[str]) -> bool:
    """Return whether every line's first or last element is a number that could be its cost.

    Numbers count as elements only if they ascend along each line, and together leave no gap.
    """
    if not any(all(own and is_number(own[k]) for own in sets) for k in (0, -1)):
        return False
    if not all(cell.isdecimal() and len(cell) < 10 for cell in elements):
        return True
    numbers = sorted(map(int, elements))
    rising = all(own == sorted(own, key=int) for own in sets)
    constant = any(len({own[k] for own in sets}) == 1 for k in (0, -1))
    return constant or not rising or numbers[-1] - numbers[0] >= len(numbers)


LISTS = Format(_recognizes, _read, headers.HINTS)
LINES = Format(lambda source: Evidence.NONE, _unnamed, ["header", "cost_column"])
