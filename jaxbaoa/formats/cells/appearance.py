"""Warnings about a sheet's formatting: hidden lines, struck-out values and mixed currencies."""

import re
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from typing import Any

from jaxbaoa._wording import spell
from jaxbaoa.formats.text.amounts import currencies_in

_HIDDEN = re.compile(rb"""<(?:\w+:)?(row|col)\s[^<>]*?hidden=["'](?:1|true)[^<>]*""")
_LOCALE = re.compile(r"\[\$([^\]-]*)[^\]]*\]")  # in a number format, as [$€-407] or [$-409]


def _remedy() -> str:
    return f"delete it or leave it out ({spell('skip')}), or else use {spell('literal', True)}"


def has_doubtful_styles(book: Any) -> bool:
    """Whether a workbook has a struck-out font, or number formats in several currencies."""
    currencies = {sign for format in book._number_formats for sign in _currencies(format)}
    return len(currencies) > 1 or any(font.strike for font in book._fonts)


class Appearance:
    """A sheet's values, and the names of `--skip`, which settle a warning about their lines."""

    def __init__(self, rows: list[list[Any]], skipped: set[str]) -> None:
        self.rows, self.skipped = rows, skipped

    def hidden(self, xml: bytes) -> Iterator[str]:
        """A warning, if a hidden row or column has a value. A filter hides rows too."""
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
        """A warning, if a value is struck through, or if values show different currencies."""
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
