"""Which line of a table is its header, and which lines and columns its writer added."""

import re
from collections.abc import Callable, Sequence

from jaxbaoa.io.cells.records import TableRecord
from jaxbaoa.vocabulary.titles import role

HINTS = ("sets", "header", "set_column", "element_column", "cost_column")


def counts_up(cells: Sequence[str], start: int) -> bool:
    """Return whether the cells are the consecutive numbers from `start`."""
    return bool(cells) and all(cell == str(k) for k, cell in enumerate(cells, start))


def is_placeholder(cells: Sequence[str]) -> bool:
    """Return whether these are the names that pandas, R or Excel give to columns that have none."""
    numbers = [re.sub(r"^(V|X|Column)(?=\d)", "", cell) for cell in cells]
    return counts_up(cells, 0) or (counts_up(numbers, 1) and not set(numbers) & set(cells))


def is_index(title: str, cells: Sequence[str]) -> bool:
    """Return whether a column only numbers the lines, as those of pandas and R do."""
    return title.lower() in ("", "index") and all(map(str.isdecimal, cells))


def split(
    records: Sequence[TableRecord],
    given: bool | None,
    is_unlike_data: Callable[[TableRecord, list[TableRecord]], bool],
) -> tuple[TableRecord | None, list[TableRecord]]:
    """Divide a table into its header, if it has one, and its body.

    The option `header` decides if it is `given`. Otherwise the first line is a header if it is
    unlike the layout's data. Only the layout can tell: `V1,V2` titles two coordinates, but it is an
    edge of a graph.
    """
    first, *rest = records
    has_header = is_unlike_data(first, rest) if given is None else given
    return (first, rest) if has_header else (None, [first, *rest])


def usual_header(records: Sequence[TableRecord]) -> int | None:
    """Find the record near the top that has words for both a set and an element, if any."""
    for k, record in enumerate(records[:20]):
        if {"set", "element"} <= set(map(role, set(record.cells))):
            is_data = sum(len(above.cells) == len(record.cells) for above in records[:k]) > 1
            return None if is_data else k
    return None


def numbers_its_elements(cells: Sequence[str]) -> bool:
    """Return whether a header goes like `set, element 1, element 2`."""
    stems = [cell.rstrip("0123456789").rstrip(" _.") for cell in cells if cell[-1:].isdecimal()]
    return "set" in map(role, cells) and "element" in map(role, stems)


def with_corner(header: TableRecord, body: Sequence[TableRecord]) -> TableRecord:
    """Return the header with an empty first cell added, if it is one cell short, as R writes it."""
    if body and header.cells[0] and all(row.width == header.width + 1 for row in body):
        return header._replace(cells=["", *header.cells], width=header.width + 1)
    return header


def called(title: str, index: int) -> str:
    """Return a column in a message: by its title, or else by its number."""
    return f"column {title!r}" if title else f"column {index + 1}"
