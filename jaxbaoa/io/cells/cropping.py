"""A table without its surroundings and totals, and without what the user said to skip.

Nothing is dropped unseen: each step lists what it has set aside.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from jaxbaoa._errors import InputError
from jaxbaoa._wording import spell
from jaxbaoa.io.cells import headers, surroundings
from jaxbaoa.io.cells.records import Aside, Table, TableRecord, Unknown, column_of, trimmed
from jaxbaoa.io.hints import Hints
from jaxbaoa.vocabulary.marks import are_marks, existing_ones
from jaxbaoa.vocabulary.titles import role

_UNNAMED = re.compile(r"Unnamed: \d+")


class Taken(NamedTuple):
    """A column or a line of numbers. A line has the `names` that the header gives its cells."""

    cells: list[tuple[str, int]]  # each with its line
    names: list[str] | None = None


class Cropped(Table):
    """What the readers see of the `whole` table."""

    def __init__(self, whole: Table, hints: Hints) -> None:
        self.whole = whole
        self.delimiter, self.origin, self.labels = whole.delimiter, whole.origin, whole.labels
        self._hints, self._head = hints, _Crop(whole, whole.head, hints)
        self.head = self._head.records

    @cached_property
    def crop(self) -> "_Crop":
        is_short = self.whole.records == self.whole.head
        return self._head if is_short else _Crop(self.whole, self.whole.records, self._hints)

    @cached_property
    def records(self) -> list[TableRecord]:
        for record in self.crop.records if self.whole.has_unknown else ():
            for cell in record.cells:
                if isinstance(cell, Unknown):
                    raise InputError(cell)
        return self.crop.records


class _Crop:
    """The `records` that are left, the `asides`, and the names of `--skip` that were `found`.

    The `skipped_lines` are those that `--skip` took. They have the same columns as the `records`.
    What `--weights`, `--demands` or `--existing` names is `taken` out, by its title in lower case.
    The columns that are left had these `numbers`, counted from 1.
    """

    def __init__(self, table: Table, records: list[TableRecord], hints: Hints) -> None:
        self.records, self._hints, self._is_text = records, hints, not table.origin
        self.asides: list[Aside] = []
        self.found: set[str] = set()
        self.taken: dict[str, Taken] = {}
        self.skipped_lines: list[TableRecord] = []
        self.numbers = list(range(1, max((r.width for r in records), default=0) + 2))
        self.header_line: int | None = None  # if a column was taken out by its title
        steps = [self._unnamed_titles, self._comments, self._side_notes, self._skipped_lines]
        steps += [self._titles, self._second_table, self._foot_notes]
        if hints.format == "lines" or table.has_shapes:  # there a line of one cell is data too
            steps = [self._skipped_lines]
        for step in [*steps, self._margin, self._taken, self._skipped_columns, self._totals]:
            if self.records:
                step()

    def _unnamed_titles(self) -> None:
        """Blank the titles that pandas gives to columns that had none."""
        cells, named = self.records[0].cells, self._hints.named | self._hints.skipped
        titles = ["" if _UNNAMED.fullmatch(x) and x.lower() not in named else x for x in cells]
        if titles != cells:
            self._set_cells([titles, *(record.cells for record in self.records[1:])])

    def _comments(self) -> None:
        hashed = filter(attrgetter("starts_with_hash"), self.records)
        self._drop_lines([record for record in hashed if record.width == 1], settled=True)

    def _side_notes(self) -> None:
        runs = surroundings.side_notes(self.records, self._hints)
        for run in runs:
            cells = [x for r in self.records for x in r.cells[run.start : run.stop] if x]
            settled = {cells[0].lower()} & self._hints.skipped
            self.found |= settled
            self.asides.append(Aside(f"{cells[0][:40]!r} at the side", () if settled else cells))
        if blank := {k for run in runs for k in run}:
            rows = [["" if k in blank else x for k, x in enumerate(r.cells)] for r in self.records]
            self._set_cells(rows)
            width = max(len(record.cells) for record in self.records)
            self.records = [r._replace(width=min(r.width, width)) for r in self.records]

    def _skipped_lines(self) -> None:
        """Drop lines that start with a skipped name, unless it is an index or an element."""
        if not (wanted := self._hints.skipped):
            return
        header = surroundings.header(self.records, self._hints)
        lines = [r for r in self.records if r is not header and r.filled[0].lower() in wanted]
        if self._hints.format in ("lines", "edges"):  # every cell is an element
            lines = [r for r in lines if wanted.issuperset(map(str.lower, r.filled))]
        elif header:
            lines = [r for r in lines if not headers.is_index(header.at(0), r.cells[:1])]
        self.found.update(cell.lower() for record in lines for cell in record.filled)
        self._drop_lines(lines, settled=True)
        self.skipped_lines = lines

    def _titles(self) -> None:
        self._drop_lines(surroundings.titles(self.records))
        self._drop_lines(surroundings.preamble(self.records, self._hints))

    def _second_table(self) -> None:
        if start := surroundings.second_table(self.records):
            first, self.records = self.records[start], self.records[:start]
            warning = (
                f"line {first.line} starts a second table, {first.excerpt}, which is skipped; "
                "move it to a sheet or a file of its own, and if it has the costs, give that to "
                f"{spell('costs')}"
            )
            self.asides.append(Aside(f"line {first.line} and below", warning=warning))

    def _foot_notes(self) -> None:
        start, is_certain = surroundings.foot_notes(self.records, self._hints)
        notes, self.records = self.records[start:], self.records[:start]
        asides = [record.aside() for record in notes]
        if not is_certain:
            warning = (
                f"line {notes[0].line}, {notes[0].excerpt}, is skipped as a note; if it is one, "
                f"use {spell('skip')}, and if it is a name, use {spell('literal', True)}"
            )
            asides[0] = asides[0]._replace(warning=warning)
        self.asides += asides

    def _margin(self) -> None:
        """A text keeps its margin if the user counts columns, or if it may be a matrix's sets."""
        records = self.records
        if records[0].cells[0] or not (margin := min(record.margin for record in records)):
            return
        is_kept = self._hints.has_numbers or all(are_marks(record.cells) for record in records)
        if not (self._is_text and is_kept):
            numbers = self.numbers
            self._remove_columns(range(margin))
            self.numbers = numbers  # they count from the table's first column

    def _taken(self) -> None:
        wanted, flags = self._hints.titles, self._hints.flags_title
        if not ((wanted or flags) and (top := surroundings.header(self.records, self._hints))):
            return
        body = self.records[self.records.index(top) + 1 :]
        header = headers.with_corner(top, body)
        columns = {k: x.lower() for k, x in enumerate(header.cells) if x.lower() in wanted}
        columns |= {
            k: x.lower() for k, x in enumerate(header.cells) if self._has_flags(k, header, body)
        }
        for k, title in columns.items():
            if title in self.taken:
                raise InputError(f"two columns are titled {title!r}")
            self.taken[title] = Taken([(record.at(k), record.line) for record in body])
        lines = [r for r in body if r.at(0).lower() in wanted.difference(self.taken)]
        for record in lines:
            cells = [(record.at(k), record.line) for k in range(len(header.cells))]
            self.taken[record.at(0).lower()] = Taken(cells[1:], header.cells[1:])
        if self.taken:
            self.records = [header if r is top else r for r in self.records if r not in lines]
            self._remove_columns(columns)
            self.header_line = top.line

    def _has_flags(self, k: int, header: TableRecord, body: list[TableRecord]) -> bool:
        """Return whether `existing` names this column. Above marks, it may name a set instead."""
        hints = self._hints
        if header.cells[k].lower() != hints.flags_title:
            return False
        has_sets = hints.sets == "down" or hints.set_column or "set" in map(role, header.cells)
        return bool(hints.radius or has_sets) and existing_ones(column_of(body, k)) is not None

    def _skipped_columns(self) -> None:
        wanted = self._hints.skipped
        if wanted and (header := surroundings.header(self.records, self._hints)):
            titles = {k: title for k, title in enumerate(header.cells) if title.lower() in wanted}
            self.found.update(map(str.lower, titles.values()))
            self._drop_columns(titles)
            self.header_line = header.line if titles else self.header_line

    def _totals(self) -> None:
        """Drop the totals.

        Those that the user has named stay, and so do all if the user counts lines or columns.
        """
        if self._hints.literal or self._hints.has_numbers:
            return
        named = self._hints.named
        lines = [r for r in surroundings.total_lines(self.records) if r.at(0).lower() not in named]
        self._drop_lines(lines, settled=True)
        if header := surroundings.header(self.records, self._hints):
            table = self.records[self.records.index(header) :]
            titles = {k: header.cells[k] for k in surroundings.total_columns(table)}
            self._drop_columns({k: x for k, x in titles.items() if x.lower() not in named})

    def _drop_lines(self, dropped: Sequence[TableRecord], settled: bool = False) -> None:
        if lines := {record.line for record in dropped}:
            self.asides += [record.aside(settled) for record in dropped]
            self.records = [record for record in self.records if record.line not in lines]

    def _drop_columns(self, titles: dict[int, str]) -> None:
        if titles:
            self.asides += [Aside(f"column {title!r}") for title in titles.values()]
            self._remove_columns(titles)

    def _remove_columns(self, indices: Collection[int]) -> None:
        def others(record: TableRecord) -> list[str]:
            return [cell for k, cell in enumerate(record.cells) if k not in indices]

        self.numbers = [number for k, number in enumerate(self.numbers) if k not in indices]
        self.skipped_lines = [r._replace(cells=others(r)) for r in self.skipped_lines]
        self._set_cells(map(others, self.records), narrower=len(indices))

    def _set_cells(self, rows: Iterable[list[str]], narrower: int = 0) -> None:
        """Give each record new cells. One that is left with none becomes a gap."""
        records, gap = [], False
        for record, cells in zip(self.records, map(trimmed, rows), strict=True):
            if cells:
                width, gap = max(record.width - narrower, len(cells)), gap or record.after_gap
                records.append(record._replace(cells=cells, width=width, after_gap=gap))
            gap = not cells
        self.records = records
