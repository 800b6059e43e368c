"""A sheet of an .xlsx workbook as a table."""

import io
import itertools
from collections.abc import Iterator
from typing import Any

from jaxbaoa._errors import InputError, blamed_on_input
from jaxbaoa._warnings import ignoring
from jaxbaoa.formats.cells.records import Table, ValueTable
from jaxbaoa.problem.limits import LIMITS

_LAST_ROW = 2**20  # Excel's


def read(data: bytes, sheet: str | int | None) -> Table:
    """Read the sheet of this name or number from 1, or else the only one that has cells."""
    try:
        import openpyxl
    except ImportError:
        raise InputError("workbooks need openpyxl; install jaxbaoa with its extra [xlsx]") from None
    with blamed_on_input("the workbook is damaged"), ignoring(module="openpyxl"):
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
            for computed in (True, False)
        )
        name = _chosen(formulas, sheet)
        rows = zip(_rows(values[name]), _rows(formulas[name]), strict=True)
        return ValueTable([list(map(_value, *pair)) for pair in rows], f"sheet {name!r}")


def _chosen(book: Any, wanted: str | int | None) -> str:
    names = [sheet.title for sheet in book.worksheets]
    if wanted is None:
        filled = [n for n in names if any(c.value is not None for r in _rows(book[n]) for c in r)]
        if len(filled) > 1:
            raise InputError(f"the workbook has the sheets {filled}; say which with --sheet")
        return (filled or names)[0]
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    if found := (by_number | {name.lower(): name for name in names}).get(str(wanted).lower()):
        return found
    raise InputError(f"the workbook has no sheet {wanted!r}, only {names}")


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # writers get them wrong, and rows would be cut or padded to them
    cells = 0
    for number, row in zip(itertools.count(1), sheet.iter_rows()):
        cells += len(row)
        if cells > LIMITS["nonzeros"] or number > _LAST_ROW:
            raise InputError(f"the sheet spans more than the limit of {LIMITS['nonzeros']:,} cells")
        yield row


def _value(cell: Any, written: Any) -> Any:
    if cell.data_type == "e":
        raise InputError(f"cell {cell.coordinate} has the error {cell.value}")
    if cell.value is None and written.data_type == "f" and cell.data_type != "str":
        raise InputError(
            f"the formula in cell {written.coordinate} has no stored value; "
            "open the workbook in a spreadsheet program, and save it"
        )
    return cell.value
