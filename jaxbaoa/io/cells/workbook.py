"""A sheet of an .xlsx workbook as a table of what it shows.

Hidden lines, struck-out values and mixed currencies give warnings.
"""

import io
import itertools
import re
import zipfile
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from typing import Any

from jaxbaoa._errors import InputError, blamed_on_input
from jaxbaoa._warnings import ignoring
from jaxbaoa._wording import spell
from jaxbaoa.covering.limits import SIZE_LIMITS
from jaxbaoa.io.cells.records import Table, Unknown, ValueTable
from jaxbaoa.io.hints import Hints
from jaxbaoa.io.text.unpacking import WORKBOOK_PART
from jaxbaoa.vocabulary.marks import are_marks
from jaxbaoa.vocabulary.numbers import currencies_in

_LAST_ROW = 2**20  # Excel's
_TOP = 30  # the rows that show what a sheet is for

# openpyxl tells these only if it loads a whole sheet, which takes far longer and has no bound.
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
# XlsxWriter, and so pandas, stores 0 for a formula, and asks Excel to compute it on opening.
_UNCOMPUTED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_HIDDEN = re.compile(rb"""<(?:\w+:)?(row|col)\s[^<>]*?hidden=["'](?:1|true)[^<>]*""")
_LOCALE = re.compile(r"\[\$([^\]-]*)[^\]]*\]")  # in a number format, as [$€-407] or [$-409]


def read(data: bytes, hints: Hints) -> Table:
    """Read the sheet that the hints name, or else the only one that shows a table."""
    with blamed_on_input("the workbook is damaged"), ignoring(module="openpyxl"):
        book = _open(data, computed=True)
        tops = {sheet.title: top for sheet in book.worksheets if (top := _top(sheet))}
        beside = [name for name in tops if name.lower() in hints.sheets_beside]
        tops = {name: top for name, top in tops.items() if name not in beside}
        chosen = _chosen(book, tops, hints)
        table = _table(data, book[chosen], hints)
        table.named_sheets = {name.lower(): _table(data, book[name], hints) for name in beside}
    table.other_sheets = {
        name: [cell for row in top for cell in row] for name, top in tops.items() if name != chosen
    }
    return table


def _table(data: bytes, sheet: Any, hints: Hints) -> Table:
    with sheet._get_source() as part:
        xml = part.read()
    # The cells are kept only if their styles will be looked at.
    kept = list(_rows(sheet)) if has_doubtful_styles(sheet.parent) else []
    cells = kept or _rows(sheet)
    if _FORMULA.search(xml):
        rows = _computed_values(data, sheet.title, cells)
    else:
        rows = [list(map(_value, row)) for row in cells]
    _fill_merged(rows, xml)
    table = ValueTable(rows, f"sheet {sheet.title!r}")
    if not hints.literal:
        looks = Appearance(rows, hints.skipped)
        table.warnings = [*looks.hidden(xml), *looks.styled(itertools.chain.from_iterable(kept))]
    return table


def library() -> Any:
    """Return openpyxl. Without it, the error names the extra."""
    try:
        import openpyxl
    except ImportError:
        raise InputError("workbooks need openpyxl; install jaxbaoa with its extra [xlsx]") from None
    return openpyxl


def _open(data: bytes, computed: bool) -> Any:
    return library().load_workbook(io.BytesIO(data), read_only=True, data_only=computed)


def _top(sheet: Any) -> list[list[str]]:
    """Return the filled cells of a sheet's first rows that have any."""
    rows = ([str(cell.value) for cell in row if cell.value is not None] for row in _rows(sheet))
    return list(itertools.islice(filter(None, rows), _TOP))


def _chosen(book: Any, tops: dict[str, list[list[str]]], hints: Hints) -> str:
    names = [sheet.title for sheet in book.worksheets]
    if hints.sheet is None:
        found = [name for name in tops if book[name].sheet_state == "visible"] or list(tops)
        found = [name for name in found if max(map(len, tops[name])) > 1] or found
        if len(found) > 1:
            raise InputError(
                f"the workbook has the sheets {found}; say which with {spell('sheet')}, or which "
                f"has the costs with {spell('costs')}"
            )
        return (found or names)[0]
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    if name := (by_number | {name.lower(): name for name in names}).get(str(hints.sheet).lower()):
        return name
    raise InputError(f"the workbook has no sheet {hints.sheet!r}, only {names}")


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # writers get them wrong, and rows would be cut or padded to them
    cells = 0
    for number, row in zip(itertools.count(1), sheet.iter_rows()):
        cells += len(row)
        if cells > SIZE_LIMITS["nonzeros"] or number > _LAST_ROW:
            raise InputError(
                f"the sheet spans more than the limit of {SIZE_LIMITS['nonzeros']:,} cells"
            )
        yield row


def _computed_values(data: bytes, title: str, cells: Iterable[tuple[Any, ...]]) -> list[list[Any]]:
    """Return the values of a sheet that has formulas. One that was never computed is `Unknown`."""
    uncomputed = _UNCOMPUTED.search(zipfile.ZipFile(io.BytesIO(data)).read(WORKBOOK_PART))

    def value(cell: Any, written: Any) -> Any:
        is_blank = cell.value is None and cell.data_type != "str"
        if written.data_type == "f" and (is_blank or (uncomputed and cell.value == 0)):
            return Unknown(
                f"the formula in cell {written.coordinate} was never computed; "
                "open the workbook in a spreadsheet program, and save it"
            )
        return _value(cell)

    rows = zip(cells, _rows(_open(data, computed=False)[title]), strict=True)
    return [list(map(value, *pair)) for pair in rows]


def _value(cell: Any) -> Any:
    if cell.data_type == "e":
        return Unknown(f"cell {cell.coordinate} has the error {cell.value}")
    if isinstance(cell.value, str) and "_x00" in cell.value:  # Excel's control characters
        text = re.sub(r"_x(00[01][0-9A-F])_", lambda code: chr(int(code[1], 16)), cell.value)
        return text.replace("\r\n", "\n").replace("\r", "\n")
    return cell.value


def _fill_merged(rows: list[list[Any]], xml: bytes) -> None:
    """Give each cell of a merged range its value, unless that is a title: alone on its line."""
    from openpyxl.utils import range_boundaries

    width = max(map(len, rows), default=0)
    room = SIZE_LIMITS["nonzeros"]
    for found in _MERGED.findall(xml):
        left, top, right, bottom = range_boundaries(found.decode())
        first = rows[top - 1] if top <= len(rows) else []
        value = first[left - 1] if left <= len(first) else None
        if value is None or (len(first) - first.count(None) == 1 and not are_marks([str(value)])):
            continue
        right = min(right, width)
        for row in rows[top - 1 : bottom]:
            row += [None] * (right - len(row))
            row[left - 1 : right] = [value] * (right - left + 1)
            if (room := room - right) < 0:
                raise InputError("the sheet's merged ranges span more cells than the limit")


def _remedy() -> str:
    return f"delete it or leave it out ({spell('skip')}), or else use {spell('literal', True)}"


def has_doubtful_styles(book: Any) -> bool:
    """Return whether a workbook has a struck-out font, or number formats in several currencies."""
    currencies = {sign for format in book._number_formats for sign in _currencies(format)}
    return len(currencies) > 1 or any(font.strike for font in book._fonts)


class Appearance:
    """A sheet's values, and the names of `--skip`, which settle a warning about their lines."""

    def __init__(self, rows: list[list[Any]], skipped: set[str]) -> None:
        self.rows, self.skipped = rows, skipped

    def hidden(self, xml: bytes) -> Iterator[str]:
        """Yield a warning, if a hidden row or column has a value. A filter hides rows too."""
        for found in _HIDDEN.finditer(xml) if b"hidden=" in xml else ():
            ends = [int(n) for n in re.findall(rb"""\s(?:r|min|max)=["'](\d+)""", found[0])] or [0]
            side = "row" if found[1] == b"row" else "column"
            firsts = self._row_names if side == "row" else self._column_titles
            for number, first in enumerate(firsts[min(ends) - 1 : max(ends)], min(ends)):
                if first is not None and not self._is_skipped(first):
                    line = f"{side} {number}, which has {first!r},"
                    yield f"{line} is hidden but is read; {_remedy()}"
                    return

    def styled(self, cells: Iterable[Any]) -> Iterator[str]:
        """Yield a warning, if a value is struck through, or if values show different currencies."""
        places: dict[str, str] = {}
        for cell in cells:
            if cell.value is None or self._is_left_out(cell):
                continue
            if cell.font.strike:
                yield (
                    f"cell {cell.coordinate}, which has {cell.value!r}, "
                    f"is struck through but is read; {_remedy()}"
                )
                return
            for sign in _currencies(cell.number_format) if cell.data_type == "n" else ():
                if sign not in places:
                    places[sign] = f"cell {cell.coordinate} is in {sign}"
        if len(places) > 1:
            yield (
                f"{' and '.join(places.values())}; convert them to one currency, or use "
                f"{spell('literal', True)}"
            )

    @cached_property
    def _row_names(self) -> list[Any]:
        """The first value in each row, or None."""
        return [next((value for value in row if value is not None), None) for row in self.rows]

    @cached_property
    def _column_titles(self) -> list[Any]:
        """The first value in each column, or None. A short line that is skipped is no header."""
        titles = [None] * max(map(len, self.rows), default=0)
        counts = [len(row) - row.count(None) for row in self.rows]
        most = max(counts, default=0)
        for row, name, count in zip(self.rows, self._row_names, counts, strict=True):
            if count < most and self._is_skipped(name):
                continue
            for k, value in enumerate(row):
                if titles[k] is None:
                    titles[k] = value
        return titles

    def _is_left_out(self, cell: Any) -> bool:
        if not self.skipped:
            return False
        names = cell.value, self._row_names[cell.row - 1], self._column_titles[cell.column - 1]
        return any(map(self._is_skipped, names))

    def _is_skipped(self, value: Any) -> bool:
        return str(value).strip().lower() in self.skipped


@lru_cache
def _currencies(number_format: str) -> list[str]:
    return currencies_in(_LOCALE.sub(r"\1", number_format))
