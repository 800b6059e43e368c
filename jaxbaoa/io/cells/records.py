"""Tables as records of text cells: from delimited text, however it was saved, or from values."""

import contextlib
import csv
import io
import itertools
import json
import re
import sys
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, KeysView, Mapping, Sequence
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple

from jaxbaoa._errors import InputError
from jaxbaoa.covering.limits import check_size
from jaxbaoa.covering.sets import is_missing
from jaxbaoa.vocabulary.numbers import Amounts, is_number, parse_amounts

_DELIMITERS = "\t;,|"
_SAMPLE = 200  # records
_SAMPLE_CELLS = 20_000
_RULE = r"(?=[-=+|:,;\s]++$).*?(--|==|:-|\|-\|)"  # as below a header in Markdown
_REMARK = re.compile(rf"\s*+((#|%|//)+(\s|$)|```\w*\s*$|{_RULE})")
_LABELLED = re.compile(r'[^:,;\t"]+:[ \t]+[^:]*')  # as in `north: Alder, Birch`


class TableRecord(NamedTuple):
    """One line of a table. Quoted cells may make it span several lines of a file."""

    line: int
    cells: list[str]  # trimmed, without the empty ones at the end
    width: int  # the number of cells, counting the empty ones at the end
    starts_with_hash: bool = False  # with no space after it, so it may be a comment or a name
    after_gap: bool = False  # whether a blank line stands above it

    def at(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return list(filter(None, self.cells))

    @property
    def margin(self) -> int:
        """The number of empty cells at the start."""
        return next(k for k, cell in enumerate(self.cells) if cell)

    @property
    def excerpt(self) -> str:
        """The start of the line, quoted for a message."""
        return repr(", ".join(self.filled)[:60])

    def aside(self, settled: bool = False) -> "Aside":
        """Return this line as a skipped one. It is `settled` if it is known to hold no data."""
        return Aside(f"line {self.line} ({self.filled[0][:20]!r})", () if settled else self.filled)


class Aside(NamedTuple):
    """A part of the input that is skipped."""

    what: str  # such as "line 1"
    cells: Sequence[str] = ()  # to be searched for data; none if the part is known to have none
    warning: str = ""  # if it is doubtful whatever the cells are


class Unknown(str):
    """A cell whose value the file doesn't have. Its text says why."""


class Table:
    """A table's records. `head` has the first few, to tell layouts apart, and `records` has all."""

    delimiter = ","
    origin = ""  # what it came from, if that isn't plain text
    other_sheets: Mapping[str, Sequence[str]] = {}  # the first cells of each
    named_sheets: Mapping[str, "Table"] = {}  # those of `--costs` and the like, in lower case
    warnings: Sequence[str] = ()
    labels: Mapping[str, Hashable] = {}  # the values that names had before they became text
    has_shapes = False  # whether its last column has the geometry of a GIS
    crs: Any = None  # the coordinate system of that
    has_unknown = False  # whether any cell is `Unknown`

    def __iter__(self) -> Iterator[TableRecord]:
        raise NotImplementedError

    @cached_property
    def head(self) -> list[TableRecord]:
        """The first records, up to a faulty one. That fault is left for `records` to report."""
        found, cells = [], 0
        with contextlib.suppress(InputError):
            for record in itertools.islice(self, _SAMPLE):
                found.append(record)
                if (cells := cells + len(record.cells)) > _SAMPLE_CELLS and len(found) > 3:
                    break
        return found

    @cached_property
    def records(self) -> list[TableRecord]:
        return list(self)

    def name(self, text: str) -> Hashable:
        """Return the name that a cell stands for."""
        return self.labels.get(text, text)

    def costs(self, cells: list[tuple[str, int]]) -> Amounts:
        """Read (text, line) pairs as costs."""
        return parse_amounts(cells, self.delimiter if not self.origin else None)


class TextTable(Table):
    """A table in delimited text, such as CSV.

    It skips blank and ruled lines, Markdown's fences, and comments: #, % or //, then a space.
    """

    def __init__(self, text: str) -> None:
        self._text = text
        csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # one shape may be megabytes
        if declared := re.match(r'\s*"?sep=(.)"?\n', text):
            self._text = "\n" * declared[0].count("\n") + text[declared.end() :]
        self.delimiter = declared[1] if declared else self._likeliest_delimiter()

    def __iter__(self) -> Iterator[TableRecord]:
        return self._split(self.delimiter)

    @cached_property
    def records(self) -> list[TableRecord]:
        check_size(nonzeros=self._text.count("\n") - 1)
        return list(self)

    def _split(self, delimiter: str) -> Iterator[TableRecord]:
        start, first, gap = 0, "", False

        def lines() -> Iterator[str]:
            nonlocal start, first
            for number, match in enumerate(re.finditer(r".*\n|.+", self._text), 1):
                if start:  # inside quotes, anything is text
                    yield match[0]
                elif not _REMARK.match(match[0]):
                    start, first = number, match[0].lstrip()
                    yield first.rstrip() + "\n" if delimiter == " " else match[0]

        try:
            for raw in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True):
                line, start = start, 0
                if cells := trimmed(list(map(sys.intern, map(str.strip, raw)))):
                    yield TableRecord(line, cells, len(raw), first.startswith("#"), gap)
                gap = not cells
        except csv.Error as error:
            raise InputError(f"line {start or 1}: bad quoting ({error})") from None

    def _likeliest_delimiter(self) -> str:
        """Return the delimiter that splits the most lines.

        Commas count for less, since they also occur in names and numbers. Spaces count only if
        little else splits the lines.

        CleverCSV's sniffer isn't used: it splits names such as `Smith, John` and `Mill Lane`.
        """
        sample = list(itertools.islice(io.StringIO(self._text[: 1 << 16]), _SAMPLE))
        lines = [line.strip() for line in sample if line.strip() and not _REMARK.match(line)]
        if len(lines) > 1 and all(map(_LABELLED.fullmatch, lines)) and not self._is_regular():
            return ":"
        present = [d for d in _DELIMITERS + " " if d in self._text]
        split = Counter(d for d in present for width in self._widths(d) if width > 1)
        # A header that commas alone divide shows that the other delimiters are inside cells.
        signs = [own for line in lines if (own := set(_DELIMITERS).intersection(line))]
        headed = signs[:1] == [{","}] and all("," in own for own in signs)
        best = max(_DELIMITERS, key=lambda d: split[d] * (0.7 if d == "," and not headed else 1))
        return best if 3 * split[best] >= split[" "] else " "

    def _is_regular(self) -> bool:
        """Return whether some delimiter splits all the first lines into equally many cells."""
        widths = (set(self._widths(delimiter)) for delimiter in _DELIMITERS)
        return any(len(found) == 1 and found != {1} for found in widths)

    def _widths(self, delimiter: str) -> list[int]:
        widths, last = [], max(self._text.count("\n", 0, 1 << 16), 3)
        with contextlib.suppress(InputError):  # the records before the fault still count
            for record in itertools.islice(self._split(delimiter), _SAMPLE):
                widths.append(record.width)
                if record.line > last:
                    break
        return widths


class ValueTable(Table):
    """A table of Python values, as from a workbook. With `labels`, names keep their types."""

    def __init__(self, rows: Iterable[Iterable[Any]], origin: str, labels: bool = False) -> None:
        self.origin, self._keeps_labels = origin, labels
        self.labels: dict[str, Hashable] = {}
        texts = [trimmed(list(map(self._text, row))) for row in rows]
        width = max(map(len, texts), default=0)
        self._records = [
            TableRecord(k + 1, row, width, after_gap=k > 0 and not texts[k - 1])
            for k, row in enumerate(texts)
            if row
        ]

    def __iter__(self) -> Iterator[TableRecord]:
        return iter(self._records)

    def _text(self, value: Any) -> str:
        if type(value) is Unknown:
            self.has_unknown = True
            return value
        if hasattr(value, "tolist"):  # an array or a number of NumPy's or pandas'
            value = value.tolist()
        elif isinstance(value, range | KeysView):
            value = list(value)
        if isinstance(value, list | set | frozenset):
            members = list(map(self._text, value))
            return json.dumps(members if isinstance(value, list) else sorted(members))
        if isinstance(value, dict):
            raise InputError(f"a cell holds a name, a number or a list, not {str(value)[:40]}")
        if is_missing(value):
            return ""
        if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
            value = int(value)
        text = str(value).strip()
        if self._keeps_labels:
            self.labels.setdefault(text, value)
        return text


def column_of(records: Iterable[TableRecord], index: int) -> list[str]:
    """Work like `at` for each record, but quicker."""
    rows = map(attrgetter("cells"), records)
    return [cells[index] if index < len(cells) else "" for cells in rows]


def filled_down(cells: Iterable[str]) -> list[str]:
    """Return a column's cells, in which a blank stands for the cell above it."""
    above = ""
    return [above := cell or above for cell in cells]


def all_numbers(cells: Iterable[str]) -> bool:
    return all(map(is_number, set(cells)))


def trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells
