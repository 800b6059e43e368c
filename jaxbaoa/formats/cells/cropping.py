"""Finds the table among the titles, notes and totals around it, whatever its layout is.

Nothing is dropped unseen: each step lists what it has set aside.
"""

import itertools
import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from operator import attrgetter

from jaxbaoa._errors import InputError
from jaxbaoa.formats.cells import totals
from jaxbaoa.formats.cells.headers import role, usual_header
from jaxbaoa.formats.cells.marks import are_digits, are_marks
from jaxbaoa.formats.cells.records import Aside, Record, Table, Unknown
from jaxbaoa.formats.hints import Hints
from jaxbaoa.formats.text.amounts import is_amount

_NOTE = re.compile(
    r"\*+ |(notes?|sources?|legend|key|nb) ?:|\S{1,5} = |\(\d+ rows?\)", re.IGNORECASE
)
_UNNAMED = re.compile(r"Unnamed: \d+")
_MAIN_ROLES = {"set", "element", "cost"}


class Cropped(Table):
    """A table without what stands around it, and without what the user said to skip."""

    def __init__(self, whole: Table, hints: Hints) -> None:
        self.whole, self._hints = whole, hints
        self.delimiter, self.origin = whole.delimiter, whole.origin

    @cached_property
    def head(self) -> list[Record]:
        return self._head_crop.records

    @cached_property
    def _head_crop(self) -> "_Crop":
        return _Crop(self.whole, self.whole.head, self._hints)

    @cached_property
    def crop(self) -> "_Crop":
        is_short = self.whole.records == self.whole.head
        return self._head_crop if is_short else _Crop(self.whole, self.whole.records, self._hints)

    @cached_property
    def records(self) -> list[Record]:
        for record in self.crop.records if self.whole.has_unknown else ():
            for cell in (cell for cell in record.cells if isinstance(cell, Unknown)):
                raise InputError(cell)
        return self.crop.records


class _Crop:
    """The `records` that are left, the `asides`, and the names of `--skip` that were `found`."""

    def __init__(self, table: Table, records: list[Record], hints: Hints) -> None:
        self.records, self._hints, self._is_sheet = records, hints, bool(table.origin)
        self.asides: list[Aside] = []
        self.found: set[str] = set()
        steps = [self._placeholders, self._skipped_lines]
        if (
            str(hints.format).strip().lower() != "lines"
        ):  # there a line of one cell is a set like any other
            steps += [self._comments, self._side_notes, self._titles, self._preamble]
            steps += [self._second_table, self._foot_notes]
        steps += [self._margin, self._skipped_columns]
        steps += [self._totals] * (not hints.literal and not hints.has_numbers)
        for step in steps:
            if self.records:
                step()

    def _placeholders(self) -> None:
        """The titles that pandas gives to columns that had none."""
        first = self.records[0]
        named = self._hints.titles | self._hints.skipped
        titles = [
            "" if _UNNAMED.fullmatch(x) and x.lower() not in named else x for x in first.cells
        ]
        if titles != first.cells:
            self._set_cells([titles, *(record.cells for record in self.records[1:])])

    def _skipped_lines(self) -> None:
        if wanted := self._hints.skipped:
            header = self._header()
            lines = [r for r in self.records if r is not header and _filled(r)[0].lower() in wanted]
            self.found.update(_filled(record)[0].lower() for record in lines)
            self._drop_lines(lines, settled=True)

    def _skipped_columns(self) -> None:
        if (wanted := self._hints.skipped) and (header := self._header()):
            titles = {k: title for k, title in enumerate(header.cells) if title.lower() in wanted}
            self.found.update(map(str.lower, titles.values()))
            self._drop_columns(titles)

    def _header(self) -> Record | None:
        """The first line that has a word of a header, a blank corner, or marks below its titles."""
        top = [record for record in self.records[:20] if len(_filled(record)) > 1]
        if not top or self._hints.header is False:
            return None
        if (start := usual_header(top)) is not None:
            return top[start]
        edge = min(map(_first_index, top))
        for record, below in itertools.pairwise(top):
            if (
                _MAIN_ROLES.intersection(map(role, record.cells))
                or self._hints.titles.intersection(map(str.lower, record.cells))
                or _first_index(record) > edge
                or are_marks(below.cells[edge + 1 :])
            ) and not are_marks(record.cells[edge + 1 :]):
                return record
        return top[0] if self._hints.header else None

    def _comments(self) -> None:
        hashed = filter(attrgetter("starts_with_hash"), self.records)
        self._drop_lines([record for record in hashed if record.width == 1], settled=True)

    def _side_notes(self) -> None:
        """Cells that a blank column parts from the table, unless they go on with its lines."""
        groups = _column_groups(self.records)
        if len(groups) < 2:
            return
        parts = [[r.cells[g.start : g.stop] for r in self.records] for g in groups]
        sizes = [sum(map(bool, itertools.chain.from_iterable(part))) for part in parts]
        main = sizes.index(max(sizes))
        height = sum(map(any, parts[main]))
        for k, (group, part) in enumerate(zip(groups, parts, strict=True)):
            lines = [cells for cells in part if any(cells)]
            roles = set(map(role, lines[0]))
            is_table = k > main and {"set", "cost"} <= roles and len(groups[main]) > 1
            goes_on = (
                roles & _MAIN_ROLES
                or self._hints.titles & set(map(str.lower, lines[0]))
                or are_marks(itertools.chain.from_iterable(lines[len(lines) > 1 :]))
                or (len(set(map(tuple, lines))) > 2 and len(lines) >= height - 1)
            )
            if k != main and (is_table or not goes_on):
                cells = [cell for line in lines for cell in line if cell]
                settled = cells[0].lower() in self._hints.skipped
                self.found |= {cells[0].lower()} & self._hints.skipped
                self.asides.append(Aside(f"{cells[0][:40]!r} at the side", cells * (not settled)))
                self._blank(group)
        width = max(len(record.cells) for record in self.records)
        self.records = [r._replace(width=min(r.width, width)) for r in self.records]

    def _titles(self) -> None:
        """The lines of one cell at the top, but for a header that has only one title."""
        lone = list(itertools.takewhile(lambda record: len(_filled(record)) == 1, self.records))
        if not lone or len(lone) == len(self.records):
            return
        lone = list(itertools.takewhile(lambda record: not are_marks(record.cells), lone))
        below = self.records[len(lone) :][:20]
        if lone and not below[0].after_gap:
            edge = min(map(_first_index, below))
            narrow = max(len(record.cells) for record in below) - edge == 2
            title = _filled(lone[-1])[0]
            cornered = _first_index(lone[-1]) > edge and (narrow or role(title) in _MAIN_ROLES)
            # R leaves out the corner.
            short = narrow and lone[-1].width == 1 and are_digits(r.at(1) for r in below)
            if (cornered or short) and usual_header(below[:1]) is None:
                lone.pop()
        self._drop_lines(lone)

    def _preamble(self) -> None:
        """The lines above a header of usual words, if they are narrower or a gap sets them off."""
        header = self._header()
        corner = header and role(_filled(header)[0])
        if header and (corner in ("set", "element") or usual_header([header]) is not None):
            start = self.records.index(header)
            above, below = self.records[:start], self.records[start : start + 20]
            is_narrow = all(len(_filled(record)) < len(_filled(header)) for record in above)
            words = {cell for record in above for cell in _filled(record) if not is_amount(cell)}
            is_foreign = not any(words.intersection(record.cells) for record in below)
            if header.after_gap or (is_narrow and is_foreign):
                self._drop_lines(above)

    def _second_table(self) -> None:
        """All from a blank line on, if another header follows it."""
        first = set(map(role, self.records[0].cells))
        for k in (k for k in _gaps(self.records) if k > 1):
            header = next((r for r in self.records[k : k + 2] if len(_filled(r)) > 1), None)
            if not header or header.cells == self.records[0].cells or len(self.records) < k + 2:
                continue
            roles = set(map(role, header.cells))
            if any(map(is_amount, header.cells)) or are_marks(header.cells[1:]):
                continue
            if {"set", "element"} <= roles and not {"set", "element"} <= first:
                continue  # the lines above are titles
            are_costs = "cost" in roles and len(_filled(header)) == 2
            if are_costs or (roles & _MAIN_ROLES and first & _MAIN_ROLES):
                warning = (
                    f"line {header.line} starts a second table, {', '.join(_filled(header))!r}, "
                    "which is skipped; move it to a sheet or a file of its own, "
                    "and if it has the costs, give that to --costs"
                )
                self.asides.append(Aside(f"line {header.line} and below", warning=warning))
                self.records = self.records[:k]
                return

    def _foot_notes(self) -> None:
        """The last lines, if they are set off by the table's only gap or read like notes."""
        records = self.records
        start = len(records)
        while start > 2 and (len(_filled(records[start - 1])) == 1 or _is_note(records[start - 1])):
            start -= 1
        if start == len(records) or len(_filled(records[start - 1])) == 1:
            return
        gapless = not any(k > 1 for k in _gaps(records[:start]))
        longest = max(len(_filled(record)[0].split()) for record in records[:start])
        for k, record in enumerate(records[start:], start):
            text = _filled(record)[0]
            if _is_note(record) or (gapless and record.after_gap):
                self._drop_lines(records[k:])
                return
            if len(text.split()) > longest + 1 and not self._hints.literal:
                warning = (
                    f"line {record.line}, {text[:60]!r}, is skipped as a note; "
                    "if it is one, use --skip, and if it is a name, use --literal"
                )
                self.asides.append(Aside(f"line {record.line}", warning=warning))
                self.records = records[:k]
                self._drop_lines(records[k + 1 :])
                return

    def _margin(self) -> None:
        """The blank columns at the left.

        A text keeps them if the user counts columns, or if they may be sets of a bare matrix.
        """
        if self.records[0].cells[0] or not (margin := min(map(_first_index, self.records))):
            return
        kept = self._hints.has_numbers or all(are_marks(record.cells) for record in self.records)
        if self._is_sheet or not kept:
            self.records = [
                r._replace(cells=r.cells[margin:], width=r.width - margin) for r in self.records
            ]

    def _totals(self) -> None:
        wanted = self._hints.titles
        lines = [r for r in totals.total_lines(self.records) if r.at(0).lower() not in wanted]
        self._drop_lines(lines, settled=True)
        if header := self._header():
            table = self.records[self.records.index(header) :]
            titles = {k: header.cells[k] for k in totals.total_columns(table)}
            self._drop_columns({k: x for k, x in titles.items() if x.lower() not in wanted})

    def _drop_lines(self, dropped: Sequence[Record], settled: bool = False) -> None:
        if lines := {record.line for record in dropped}:
            self.asides += [aside_of(record, settled) for record in dropped]
            self.records = [record for record in self.records if record.line not in lines]

    def _drop_columns(self, titles: dict[int, str]) -> None:
        if titles:
            self.asides += [Aside(f"column {title!r}") for title in titles.values()]
            rows = ([x for k, x in enumerate(r.cells) if k not in titles] for r in self.records)
            self._set_cells(rows, narrower=len(titles))

    def _blank(self, columns: range) -> None:
        self._set_cells(
            ["" if k in columns else cell for k, cell in enumerate(r.cells)] for r in self.records
        )

    def _set_cells(self, rows: Iterable[list[str]], narrower: int = 0) -> None:
        """Give each record new cells. One that is left with none becomes a gap."""
        records, gap = [], False
        for record, cells in zip(self.records, rows, strict=True):
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                width = max(record.width - narrower, len(cells))
                gap = gap or record.after_gap
                records.append(record._replace(cells=cells, width=width, after_gap=gap))
            gap = not cells
        self.records = records


def aside_of(record: Record, settled: bool = False) -> Aside:
    """A skipped line. It is `settled` if it is known to hold no data."""
    cells = _filled(record)
    return Aside(f"line {record.line} ({cells[0][:20]!r})", () if settled else cells)


def _filled(record: Record) -> list[str]:
    return [cell for cell in record.cells if cell]


def _first_index(record: Record) -> int:
    return next(k for k, cell in enumerate(record.cells) if cell)


def _is_note(record: Record) -> bool:
    return bool(_NOTE.match(_filled(record)[0]))


def _gaps(records: Sequence[Record]) -> list[int]:
    """The indices of the records that have a blank line above them."""
    return list(itertools.compress(itertools.count(), map(attrgetter("after_gap"), records)))


def _column_groups(records: Sequence[Record]) -> list[range]:
    """The runs of columns between those that are blank all the way down."""
    width = max(map(len, map(attrgetter("cells"), records)))
    blank = set(range(width))
    for record in records:
        blank.difference_update(itertools.compress(itertools.count(), record.cells))
        if not blank:
            return [range(width)]
    edges = [-1, *sorted(blank), width]
    return [range(a + 1, b) for a, b in itertools.pairwise(edges) if b > a + 1]
