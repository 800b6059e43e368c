"""An input, in the forms that readers want. Each form is made once, and only if it is asked for."""

import dataclasses
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path, PurePath
from typing import Any

from jaxbaoa._errors import InputError
from jaxbaoa._wording import spell
from jaxbaoa.io.cells import features, frames, json_tables, workbook
from jaxbaoa.io.cells.cropping import Cropped
from jaxbaoa.io.cells.records import Table, TextTable, ValueTable
from jaxbaoa.io.hints import Hints
from jaxbaoa.io.text import json_syntax
from jaxbaoa.io.text.decoding import COMMENT, below_comments, decode
from jaxbaoa.io.text.number_stream import NumberStream, start_with_numbers
from jaxbaoa.io.text.unpacking import WORKBOOK_PART, ZIP, unpack, zip_names

NPY = b"\x93NUMPY"
_REMARK = re.compile(r"^[ \t]*+(#|%|//) ", re.MULTILINE)
_PARQUET = re.compile(rb"PAR1[\x00-\x1f]")

_SAMPLE = 1 << 16  # characters


class Source:
    """`content` is a file's unpacked bytes, or a table that came from a DataFrame."""

    def __init__(self, content: bytes | Table, hints: Hints, path: str = "problem") -> None:
        if isinstance(content, bytes) and _PARQUET.match(content):
            content = frames.from_parquet(content)
        self.has_features = isinstance(content, bytes) and features.are_in(content)
        if isinstance(content, bytes) and self.has_features:
            content = features.read(content, Path(path), hints)
        if isinstance(content, Table):
            hints = dataclasses.replace(hints, header=True)
        self.content, self.hints, self.path = content, hints, PurePath(path)
        self.data = content if isinstance(content, bytes) else b""
        self.is_workbook = WORKBOOK_PART in zip_names(self.data)
        self.is_text = not isinstance(content, Table) and not self.data.startswith((ZIP, NPY))

    @property
    def has_sheets(self) -> bool:
        """Whether it is a workbook, or a file of a GIS, whose layers count as sheets."""
        return self.is_workbook or self.has_features

    @property
    def forced(self) -> bool:
        """Whether the user named the format. A reader then takes ambiguous input as that format."""
        return self.hints.format is not None

    @cached_property
    def text(self) -> str:
        if not self.is_text:
            raise InputError(f"format {self.hints.format} is for text, and this is none")
        return decode(self.data)

    @cached_property
    def lines(self) -> list[str]:
        """The first lines, without comments and blank ones. The last may be cut short."""
        text = self.text if self.is_text else ""
        start = below_comments(text)
        sample = COMMENT.sub("", text[start : start + _SAMPLE])
        return [line for line in sample.split("\n") if line.strip()]

    @cached_property
    def number_lines(self) -> list[list[str]]:
        """The words of the first lines below any titles, if those start with numbers."""
        return start_with_numbers(self.lines)

    @cached_property
    def numbers(self) -> NumberStream:
        return NumberStream(self.text)

    @cached_property
    def is_json(self) -> bool:
        return json_syntax.starts(self.lines)

    @cached_property
    def json(self) -> Any:
        return json_syntax.parse(self.text)

    @property
    def has_comments(self) -> bool:
        text = self.text if self.is_text else ""
        return any(sign in text for sign in "#%/") and bool(_REMARK.search(text))

    @cached_property
    def table(self) -> Cropped | None:
        """The input as a table of cells. None for an array, and for JSON that holds no table."""
        whole = self._whole_table()
        return Cropped(whole, self.hints) if whole else None

    def _whole_table(self) -> Table | None:
        if isinstance(self.content, Table):
            return self.content
        if self.is_workbook:
            return workbook.read(self.data, self.hints)
        if self.is_json:
            rows = json_tables.as_rows(self.json, self.hints)
            return ValueTable(rows, "JSON") if rows else None
        return TextTable(self.text) if self.is_text else None

    def cells(self) -> Cropped:
        """Return `table`. An input that has no table is an error."""
        if self.table is None or not self.table.head:
            raise InputError(
                "found no table; separate cells by commas, semicolons or tabs, "
                "and start with the header set,element or set,element,cost"
            )
        return self.table


def is_file(path: str | os.PathLike[str]) -> bool:
    if "\n" in os.fspath(path):
        raise InputError("this is a file's text, not its path; wrap it in io.StringIO")
    return Path(path).exists() and not Path(path).is_dir()


def gives_a_table(source: Source | None, given: Any) -> bool:
    """Return whether an option's value is a DataFrame or a file, or one of the source's sheets."""
    if not isinstance(given, str):
        return isinstance(given, os.PathLike) or hasattr(given, "columns") or hasattr(given, "read")
    sheets = source.cells().whole.named_sheets if source and source.has_sheets else {}
    return given.lower() in sheets or os.path.exists(given)  # noqa: PTH110  a long text is no path


@contextmanager
def opened(given: Any, hints: Hints) -> Iterator[Source]:
    """Return a path, `-`, an open file or a DataFrame as a source.

    Errors within get the file's name.
    """
    is_path = isinstance(given, str | os.PathLike)
    if not is_path and not callable(getattr(given, "read", None)):
        if (table := frames.as_table(given)) is None:
            raise InputError(
                "load takes a path, a name, an open file, a DataFrame or a graph, "
                f"not {type(given).__name__}; see Problem and Problem.from_sets"
            )
        yield Source(table, hints)
        return
    origin = ("stdin" if given == "-" else str(given)) if is_path else getattr(given, "name", None)
    origin = origin if isinstance(origin, str) else "problem"
    try:
        if is_path and given != "-":
            with Path(given).open("rb") as file:
                data = unpack(file)
        else:
            data = unpack(sys.stdin.buffer if is_path else given)
        yield Source(data, hints, re.sub(r"(\.(tar|gz|bz2|xz|zip))+$", "", origin))
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None


@contextmanager
def opened_beside(
    source: Source | None, option: str, given: Any, *kept: str
) -> Iterator[tuple[Source, str]]:
    """Open the sheet, file or DataFrame that an option such as `costs` gives, and name it.

    It gets the source's hints that hold for any table, and those that are `kept`.
    """
    own = source.hints.for_table(*kept) if source else Hints()
    is_path = isinstance(given, str | os.PathLike)
    book = source.cells().whole if source and source.has_sheets else None
    if book and (sheet := book.named_sheets.get(str(given).lower())):
        yield Source(sheet, own), sheet.origin
    elif is_path and given != "-" and not is_file(given):
        sheets = list(book.other_sheets) if book else []
        head = (
            source.table.head
            if source and source.table and option in ("weights", "demands")
            else []
        )
        raise InputError(
            f"{spell(option)} {given} is no file"
            + (f", nor one of the sheets {sheets}" if sheets else "")
            + "".join(f", nor a column among {record.excerpt}" for record in head[:1])
        )
    else:
        with opened(given, own) as table:
            yield table, table.path.name if is_path else "the table that was given"
