"""Warnings about what a sheet says by its looks, which its values don't have."""

import itertools
import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

from jaxbaoa.formats.text.amounts import currencies_in

_HIDDEN = re.compile(rb"""<(?:\w+:)?(row|col)\s[^<>]*?hidden=["'](?:1|true)[^<>]*""")
_LOCALE = re.compile(r"\[\$([^\]-]*)[^\]]*\]")  # in a number format, as [$€-407] or [$-409]
_REMEDY = "delete it or leave it out (--skip), or else use --literal"


class Appearance:
    """A sheet's values, and the names of `--skip`, which settle a warning about their lines."""

    def __init__(self, rows: list[list[Any]], skipped: set[str]) -> None:
        self.rows, self.skipped = rows, skipped

    def hidden(self, xml: bytes) -> Iterator[str]:
        """A warning, if a hidden row or column has a value. A filter hides rows too."""
        for found in _HIDDEN.finditer(xml) if b"hidden=" in xml else ():
            ends = [int(n) for n in re.findall(rb"""\s(?:r|min|max)=["'](\d+)""", found[0])] or [0]
            side = "row" if found[1] == b"row" else "column"
            lines = self.rows if side == "row" else self._columns
            for number, line in enumerate(lines[min(ends) - 1 : max(ends)], min(ends)):
                if (first := _first(line)) is not None and not self._is_skipped(first):
                    yield f"{side} {number}, which has {first!r}, is hidden but is read; {_REMEDY}"
                    return

    def styled(self, book: Any, cells: Iterable[Any]) -> Iterator[str]:
        """A warning, if a value is struck through, or if values show different currencies.

        The `cells` are gone through only if the workbook has such styles at all.
        """
        currencies = {sign for format in book._number_formats for sign in _currencies(format)}
        if len(currencies) < 2 and not any(font.strike for font in book._fonts):
            return
        places: dict[str, str] = {}
        for cell in filter(self._is_read, cells):
            place = f"cell {cell.coordinate}"
            if cell.font.strike:
                yield f"{place}, which has {cell.value!r}, is struck through but is read; {_REMEDY}"
                return
            for sign in _currencies(cell.number_format) if cell.data_type == "n" else ():
                places.setdefault(sign, f"{place} is in {sign}")
        if len(places) > 1:
            yield f"{' and '.join(places.values())}; convert them to one currency, or use --literal"

    @cached_property
    def _columns(self) -> list[tuple[Any, ...]]:
        return list(itertools.zip_longest(*self.rows))

    def _is_read(self, cell: Any) -> bool:
        if cell.value is None or not self.skipped:
            return cell.value is not None
        lines = self.rows[cell.row - 1], self._columns[cell.column - 1]
        return not any(map(self._is_skipped, [cell.value, *map(_first, lines)]))

    def _is_skipped(self, value: Any) -> bool:
        return str(value).strip().lower() in self.skipped


def _first(line: Iterable[Any]) -> Any:
    return next((value for value in line if value is not None), None)


def _currencies(number_format: str) -> list[str]:
    return currencies_in(_LOCALE.sub(r"\1", number_format))
