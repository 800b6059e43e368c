"""Warnings about what a sheet says by its looks, which its values don't have."""

import re
from collections.abc import Iterable
from typing import Any

from jaxbaoa.formats.text.amounts import currencies_in

_HIDDEN = re.compile(rb"""<(?:\w+:)?(row|col)\s[^<>]*?hidden=["'](?:1|true)[^<>]*""")
_LOCALE = re.compile(r"\[\$([^\]-]*)[^\]]*\]")  # in a number format, as [$€-407] or [$-409]
_REMEDY = "delete it or leave it out (--skip), or else use --literal"


def hidden(rows: list[list[Any]], xml: bytes) -> list[str]:
    """A warning, if a hidden row or column has a value. A filter hides rows too."""
    for found in _HIDDEN.finditer(xml) if b"hidden=" in xml else ():
        numbers = [int(n) for n in re.findall(rb"""\s(?:r|min|max)=["'](\d+)""", found[0])] or [0]
        span = slice(min(numbers) - 1, max(numbers))
        lines = rows[span] if found[1] == b"row" else [row[span] for row in rows]
        for value in (value for line in lines for value in line if value is not None):
            return [
                f"{'row' if found[1] == b'row' else 'column'} {min(numbers)}, which has {value!r}, "
                f"is hidden but is read; {_REMEDY}"
            ]
    return []


def styled(book: Any, cells: Iterable[Any]) -> list[str]:
    """A warning, if a value is struck through, or if values show different currencies.

    The `cells` are gone through only if the workbook has such styles at all.
    """
    currencies = {sign for format in book._number_formats for sign in _currencies(format)}
    if len(currencies) < 2 and not any(font.strike for font in book._fonts):
        return []
    places: dict[str, str] = {}
    for cell in (cell for cell in cells if cell.value is not None):
        if cell.font.strike:
            return [
                f"cell {cell.coordinate}, which has {cell.value!r}, "
                f"is struck through but is read; {_REMEDY}"
            ]
        for sign in _currencies(cell.number_format) if cell.data_type == "n" else ():
            places.setdefault(sign, f"cell {cell.coordinate} is in {sign}")
    mixed = f"{' and '.join(places.values())}; convert the costs to one currency, or use --literal"
    return [mixed] if len(places) > 1 else []


def _currencies(number_format: str) -> list[str]:
    return currencies_in(_LOCALE.sub(r"\1", number_format))
