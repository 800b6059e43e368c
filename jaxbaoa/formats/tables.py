"""The two spreadsheet formats: lines of `set, element[, cost]`, and a 0/1 matrix with names."""

import itertools
import re
from collections.abc import Iterable, Iterator

import numpy as np
from scipy import sparse

from jaxbaoa._errors import InputError
from jaxbaoa.formats.cells import Record, Sheet
from jaxbaoa.formats.text import is_number
from jaxbaoa.problem.model import Problem, numbered

_ROLES = {
    "set": ("set", "subset", "column"),
    "element": ("element", "item", "row", "member"),
    "cost": ("cost", "weight", "price"),
}
_MARKS = {"1": True, "x": True, "true": True, "0": False, "": False, "false": False}
_ADD_HEADER = "start the table with the header set,element or set,element,cost"


def read_table(text: str) -> Problem:
    """Read whichever of the two the text is."""
    sheet = Sheet(text)
    return _matrix(sheet) if _is_matrix(sheet) else _pairs(sheet)


def read_pairs(text: str) -> Problem:
    return _pairs(Sheet(text))


def read_matrix(text: str) -> Problem:
    return _matrix(Sheet(text))


def _role(cell: str) -> str | None:
    """What a header cell such as `Set name` or `COSTS (EUR)` stands for."""
    match = re.fullmatch(r"([a-z]+?)s?([ _-]?(id|name))?( *[(\[].*[)\]])?", cell.lower())
    return next((role for role, words in _ROLES.items() if match and match[1] in words), None)


def _pairs_header(sheet: Sheet) -> Record | None:
    return next(
        (r for r in sheet.head[:20] if {"set", "element"} <= set(map(_role, r.cells))), None
    )


def _below_titles(records: Iterable[Record]) -> Iterator[Record]:
    return itertools.dropwhile(lambda record: len(record.cells) == 1, records)


def _is_matrix(sheet: Sheet) -> bool:
    rows = list(_below_titles(sheet.head))
    if _pairs_header(sheet) or not rows:
        return False
    first, *body = (row.cells for row in rows)
    labelled = not first[0] or _role(first[0]) or any(_role(cells[0]) == "cost" for cells in body)
    if labelled or max(map(len, [first, *body])) > 3:
        return True
    # What is left is narrow enough for pairs. It is a matrix only if plainly all zeros and ones.
    marks = {cell for cells in body for cell in cells[len(first) == 3 :]}
    named = not is_number(first[-1]) or set(first) <= {"0", "1"}
    return bool(body) and marks <= {"0", "1"} and named


def _pairs(sheet: Sheet) -> Problem:
    header = _pairs_header(sheet)
    places, width = _places(header), len(header.cells) if header else 3
    records = (
        (r for r in sheet.records() if r.line > header.line)
        if header
        else _below_titles(sheet.records())
    )
    sets: dict[str, list[str]] = {}
    priced: list[tuple[str, str, int]] = []
    lines: dict[str, int] = {}
    for line, cells, length, hashed in records:
        if (header and cells == header.cells) or (hashed and len(cells) == 1):
            continue
        if len(cells) > width:
            raise InputError(
                f"line {line} has {len(cells)} cells, not {width}; "
                f"quote cells that contain {sheet.delimiter!r}"
            )
        if hashed:
            raise InputError(
                f"line {line}: is {cells[0]!r} a name or a comment? "
                "Quote it, or put a space after the #"
            )
        name, element, cost = (cells[k] if k is not None and k < len(cells) else "" for k in places)
        if not name or (not element and (length == 1 or name.lower() in ("total", "sum"))):
            raise InputError(f"line {line} needs a set and an element; a comment starts with '# '")
        sets.setdefault(name, []).extend([element] if element else [])
        lines.setdefault(name, line)
        priced += [(name, cost, line)] if cost else []
    if not sets:
        raise InputError(
            f"found no table; separate cells by commas, semicolons or tabs, and {_ADD_HEADER}"
        )
    if not header:
        _check_first_line(sets, lines, priced)
    return Problem.from_sets(sets, _costs(sheet, priced) if priced else None)


def _places(header: Record | None) -> list[int | None]:
    """Where the set, the element and the cost stand."""
    roles = list(map(_role, header.cells)) if header else list(_ROLES)
    if header and max(map(roles.count, _ROLES)) > 1:
        raise InputError(f"line {header.line}: two columns of the header mean the same; rename one")
    for cell in header.cells if header and "cost" not in roles else ():
        if cell and not _role(cell):
            raise InputError(f"the header has the column {cell!r}; name it cost, or remove it")
    return [roles.index(role) if role in roles else None for role in _ROLES]


def _check_first_line(
    sets: dict[str, list[str]], lines: dict[str, int], priced: list[tuple[str, str, int]]
) -> None:
    """A header in other words would silently become a set that covers one element."""
    (name, members), *others = sets.items()
    cost = priced[0][1] if priced and priced[0][2] == lines[name] else ""
    alone = len(members) == 1 and others and not any(members[0] in other for _, other in others)
    if not is_number(cost) and (cost or (alone and not is_number(members[0]))):
        raise InputError(f"line {lines[name]} may be a header, a title or data; {_ADD_HEADER}")


def _costs(sheet: Sheet, priced: list[tuple[str, str, int]]) -> dict[str, float]:
    seen: dict[str, tuple[float, int]] = {}
    for (name, _, line), cost in zip(
        priced, sheet.numbers([cell[1:] for cell in priced]), strict=True
    ):
        first, where = seen.setdefault(name, (cost, line))
        if cost != first and not np.isnan(first):
            raise InputError(
                f"set {name!r} costs {first:.15g} on line {where} but {cost:.15g} on line {line}"
            )
    return {name: cost for name, (cost, _) in seen.items()}


def _matrix(sheet: Sheet) -> Problem:
    rows = [
        r for r in _below_titles(sheet.records()) if not (r.hashed and len(r.cells) == 1 == r.width)
    ]
    rows = rows or [r for r in sheet.records() if r.width > 1]
    if all(cell in ("0", "1") for row in rows for cell in row.cells):
        rows = [r for r in sheet.records() if set(r.cells) <= {"0", "1"}]
        width = rows[0].width if rows else 0
        return numbered(_marks(rows, list(range(width)), width), np.ones(width))
    while len(rows) > 2 and rows[0].width < rows[1].width and not _is_data(rows[1]):
        rows.pop(0)  # a title with a delimiter in it
    header, *body = rows
    if _is_data(header) and header.cells[0] and not _role(header.cells[0]):
        raise InputError(
            f"line {header.line}: a matrix with row names needs a header of column names"
        )
    corner = _role(header.cells[0])
    has_names = bool(corner) or not header.cells[0] or any(_mark(r.cells[0]) is None for r in body)
    cost_rows = [r for r in body if has_names and _role(r.cells[0]) == "cost"]
    cost_columns = [k for k, cell in enumerate(header.cells) if k and _role(cell) == "cost"]
    if len(cost_rows) + len(cost_columns) > 1:
        raise InputError("the matrix has more than one row or column of costs; keep one")
    body = [row for row in body if row not in cost_rows]
    places = [k for k in range(has_names, len(header.cells)) if k not in cost_columns]
    matrix = _marks(body, places, len(header.cells))
    across = [header.cells[k] for k in places]
    down = [row.cells[0] if has_names else k for k, row in enumerate(body, 1)]
    if "" in across or "" in down:
        raise InputError(
            f"line {header.line if '' in across else body[down.index('')].line}: a name is missing"
        )
    cells = [(_cell(row, k, len(header.cells)), row.line) for row in cost_rows for k in places]
    cells += [(_cell(row, k, len(header.cells)), row.line) for k in cost_columns for row in body]
    costs = sheet.numbers(cells) if cells else None
    if cost_columns or (corner == "set" and not cost_rows):  # a set a row
        return Problem(matrix.T, costs, row_names=across, column_names=down)
    return Problem(matrix, costs, row_names=down, column_names=across)


def _mark(cell: str) -> bool | None:
    """A matrix entry, or None if the cell is neither 0 nor 1."""
    if cell.lower() in _MARKS:
        return _MARKS[cell.lower()]
    return {0.0: False, 1.0: True}.get(float(cell.replace(",", "."))) if is_number(cell) else None


def _is_data(record: Record) -> bool:
    return all(_mark(cell) is not None for cell in record.cells[1:])


def _cell(record: Record, place: int, width: int) -> str:
    if not len(record.cells) <= width <= record.width:
        raise InputError(f"line {record.line} has {record.width} cells, the matrix {width}")
    return record.cells[place] if place < len(record.cells) else ""


def _marks(rows: list[Record], places: list[int], width: int) -> sparse.csr_array:
    marks = np.zeros((len(rows), len(places)), bool)
    for i, row in enumerate(rows):
        cells = [_cell(row, k, width) for k in places]
        found = list(map(_mark, cells))
        if None in found:
            raise InputError(
                f"line {row.line}: a matrix has 0 or 1, not {cells[found.index(None)][:40]!r}; "
                "label a row or column of costs 'cost', or use --format pairs if it is no matrix"
            )
        marks[i] = found
    return sparse.csr_array(marks)
