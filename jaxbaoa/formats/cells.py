"""Delimited text as records of cells, however a spreadsheet saved it."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from jaxbaoa._errors import InputError
from jaxbaoa.formats.text import parse_number

_DELIMITERS = "\t;,|"
_SAMPLE = 200  # records
_REMARK = re.compile(r"\s*(#|%|//)+(\s|$)")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class Record(NamedTuple):
    line: int
    cells: list[str]  # trimmed, without the empty ones at the end
    width: int  # with them
    hashed: bool  # starts with a bare #, so it may be a comment or a name


class Sheet:
    """A text and its delimiter. `head` has the first records."""

    def __init__(self, text: str) -> None:
        self._text = text
        declared = re.match(r'\s*"?sep=(.)"?\n', text)
        if declared:
            self._text = "\n" * declared[0].count("\n") + text[declared.end() :]
        self.delimiter = declared[1] if declared else max(_DELIMITERS, key=self._regularity)
        self.head = list(itertools.islice(self.records(), _SAMPLE))

    def records(self, delimiter: str | None = None) -> Iterator[Record]:
        """Skips blank records, and remarks: lines that start with #, % or // and a space."""
        start: tuple[int, str] | None = None

        def lines() -> Iterator[str]:
            nonlocal start
            for number, match in enumerate(re.finditer(r".*\n|.+", self._text), 1):
                if start or not _REMARK.match(match[0]):  # inside quotes, anything is text
                    start = start or (number, match[0])
                    yield match[0]

        delimiter = delimiter or self.delimiter
        try:
            for raw in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True):
                (line, first), start = start or (0, ""), None
                cells = [cell.strip() for cell in raw]
                while cells and not cells[-1]:
                    cells.pop()
                if cells:
                    yield Record(line, cells, len(raw), first.lstrip().startswith("#"))
        except csv.Error as error:
            raise InputError(f"line {start[0] if start else 1}: bad quoting ({error})") from None

    def numbers(self, cells: list[tuple[str, int]]) -> list[float]:
        """Read (text, line) pairs. The other cells must show what 1,250 or 1.250 means."""
        clear = {
            mark
            for text, _ in cells
            for mark in ".,"
            if mark in text and not _GROUPED.fullmatch(text)
        }
        comma = clear == {","} or (not clear and self.delimiter == ";")
        for text, line in cells if comma else ():
            if "." in text:
                spellings = text.replace(".", ","), text.replace(".", "")
                raise InputError(
                    f"line {line}: {text} is ambiguous here; write {' or '.join(spellings)}"
                )
        return [parse_number(text, line, decimal_comma=comma) for text, line in cells]

    def _regularity(self, delimiter: str) -> float:
        """How well a delimiter splits the sample. Commas also occur in names and numbers."""
        widths: Counter[int] = Counter()
        try:
            for record in itertools.islice(self.records(delimiter), _SAMPLE):
                widths[record.width] += 1
        except InputError:
            pass  # the records before the fault still count
        split = sum(count for width, count in widths.items() if width > 1)
        return split * (0.7 if delimiter == "," else 1)
