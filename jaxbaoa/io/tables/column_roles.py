"""For `pairs` and `lists`: finding a table's header and body, and the role of each column."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jaxbaoa._errors import InputError
from jaxbaoa._wording import spell
from jaxbaoa.covering.model import Draft
from jaxbaoa.covering.sets import first_spellings
from jaxbaoa.io.cells import headers
from jaxbaoa.io.cells.cropping import Cropped
from jaxbaoa.io.cells.records import TableRecord, all_numbers, column_of
from jaxbaoa.io.hints import Hints
from jaxbaoa.io.reading import UNIT_COSTS, AmbiguityError, Evidence, Reading, Usage
from jaxbaoa.io.source import Source
from jaxbaoa.vocabulary import BLANKS
from jaxbaoa.vocabulary.marks import are_digits
from jaxbaoa.vocabulary.numbers import is_amount, is_number
from jaxbaoa.vocabulary.titles import index_of, is_plural, labels_costs, role

Member = tuple[str, Iterable[str], TableRecord]  # a set, some of its elements, and their record
_CostCell = tuple[str, str, int]  # a set, its cost as it is written, and the line


def advice_to_name_columns() -> str:
    return (
        "start the table with the header set,element or set,element,cost, or name the columns with "
        f"{spell('set_column')}, {spell('element_column')} and {spell('cost_column')}"
    )


class ColumnRoles(NamedTuple):
    """A table's body, and the index of the column that has each role: set, element or cost.

    Without a header, only the user's hints give roles.
    """

    source: Source
    records: list[TableRecord]  # all of the table, with a set on each line or on several
    header: list[str]
    body: list[TableRecord]
    indices: dict[str, int]
    option: str = ""  # the flag that selects this view of the table, if there are two
    top: TableRecord | None = None  # the line of the header, even if that only numbers the columns

    @property
    def table(self) -> Cropped:
        return self.source.cells()

    @property
    def skipped_lines(self) -> list[TableRecord]:
        """The lines below the header that `--skip` took. A table that was turned has none."""
        lines = [] if self.source.hints.sets == "across" else self.table.crop.skipped_lines
        return [record for record in lines if not self.top or record.line > self.top.line]

    def column(self, index: int) -> list[str]:
        return column_of(self.body, index)

    def title(self, index: int) -> str:
        return self.header[index] if index < len(self.header) else ""

    def called(self, index: int) -> str:
        return headers.called(self.title(index), index)

    def unclaimed(self) -> list[int]:
        """Return the header's columns that have no role, apart from an index and notes."""
        return [
            k
            for k, title in enumerate(self.header)
            if k not in self.indices.values() and role(title) != "note"
            if k or not headers.is_index(title, self.column(0))
        ]

    def reading(
        self,
        format: str,
        layout: str,
        members: Iterable[Member],
        element_indices: Sequence[int],
        in_no_set: Iterable[str] = (),
    ) -> Reading:
        index = self.indices.get("cost")
        sets, cost_cells = _gathered(members, index)
        blanks = [] if self.source.hints.literal else _blanks(sets.values())
        sets |= {name: [] for name, own in sets.items() if blanks and own and own[0] in blanks}
        named = self.table.name
        values, warnings = self.table.costs([cell[1:] for cell in cost_cells])
        problem = Draft.from_sets(
            {named(name): list(map(named, dict.fromkeys(own))) for name, own in sets.items()},
            {named(name): cost for name, cost in _agreed(cost_cells, values).items()} or None,
            elements=map(named, in_no_set),
        )
        costs = (
            f"costs from {self.called(index)}" if cost_cells and index is not None else UNIT_COSTS
        )
        origin = f" of {self.table.origin}" if self.table.origin else ""
        skipped = [f"{word!r} as no element" for word in blanks]
        usage = self._usage(format, element_indices)
        warnings += self._warnings(blanks, cost_cells)
        reading = Reading(problem, format, layout + origin, costs, self.option)
        return reading._replace(usage=usage, skipped=skipped, warnings=warnings)

    def _warnings(self, blanks: list[str], cost_cells: list[_CostCell]) -> Iterator[str]:
        for word in (word for word in blanks if word in ("null", "nil")):
            yield (
                f"{word!r} is read as no element; if it is a name, use {spell('literal', True)}, "
                "or else write none"
            )
        index = self.indices.get("cost")
        if index is not None and not cost_cells and any(column_of(self.skipped_lines, index)):
            yield (
                f"every set costs 1, as {self.called(index)} is blank on the lines that are left; "
                f"repeat the costs on each line, or use {spell('cost_column', 'none')}"
            )

    def _usage(self, format: str, element_indices: Sequence[int]) -> Usage:
        columns: dict[str, Sequence[int]] = {
            f"{name}s": [self.indices[name]] for name in ("set", "cost") if name in self.indices
        }
        header = self.top and self.top._replace(cells=self.header)
        lines = "pairs of a set and an element" if format == "pairs" else "lists"
        return Usage(
            self.records, header, self.body, lines, columns | {"elements": element_indices}
        )


def _agreed(cost_cells: list[_CostCell], values: list[float]) -> dict[str, float]:
    """Return each set's cost. All of its lines that have one must have the same."""
    seen: dict[str, tuple[float, int]] = {}
    for (name, _, line), cost in zip(cost_cells, values, strict=True):
        first, where = seen.setdefault(name, (cost, line))
        if cost != first and not np.isnan(first):
            raise InputError(
                f"set {name!r} costs {first:.15g} on line {where} but {cost:.15g} on line {line}; "
                f"if the sets are in another column, use {spell('set_column')}"
            )
    return {name: cost for name, (cost, _) in seen.items()}


def _gathered(
    members: Iterable[Member], cost_index: int | None
) -> tuple[dict[str, list[str]], list[_CostCell]]:
    """Return each set's elements, and each cost that a set is given, where that first stands."""
    sets: dict[str, list[str]] = defaultdict(list)
    lines: dict[tuple[str, str], int] = {}
    for name, elements, record in members:
        sets[name] += elements
        if cost_index is not None and (cost := record.at(cost_index)):
            lines.setdefault((name, cost), record.line)
    respelled = first_spellings(sets)
    for name, first in respelled.items():
        sets[first] += sets.pop(name)
    return sets, [(respelled.get(name, name), cost, line) for (name, cost), line in lines.items()]


def _blanks(sets: Iterable[list[str]]) -> list[str]:
    """Find words such as `none` that mean no element, since they always stand alone."""
    sets = list(sets)
    words = {own[0]: None for own in sets if len(own) == 1 and own[0].lower() in BLANKS}
    return [word for word in words if not any(word in own for own in sets if len(own) > 1)]


def recognizes(source: Source) -> Evidence:
    """Return the evidence for `pairs` or `lists`. A text of only numbers is left to `numbered/`."""
    if source.table is None or not source.table.head:
        return Evidence.NONE
    rows, hints = source.table.head, source.hints
    if headers.usual_header(rows) is not None or None not in (
        hints.set_column,
        hints.element_column,
    ):
        return Evidence.HEADER
    if max(len(row.cells) for row in rows) < 2:
        return Evidence.NONE
    if headers.numbers_its_elements(rows[0].cells):
        return Evidence.HEADER
    if all(are_digits(row.cells) for row in rows):
        return Evidence.NONE
    if source.table.delimiter == " ":
        numeric = sum(all_numbers(row.cells[:2]) for row in rows)
        return Evidence.POSSIBLE if len(rows) > max(1, 2 * numeric) else Evidence.NONE
    if not rows[0].cells[0]:  # a matrix's corner
        return Evidence.POSSIBLE
    if source.table.delimiter == "," or len({row.width for row in rows}) == 1:
        return Evidence.LIKELY
    return Evidence.POSSIBLE


def of(source: Source) -> list[ColumnRoles]:
    """Return the *views* of the table: the ways to divide it into a header and a body.

    There are two if the first line could be either data or the numbers that pandas gives columns.
    """
    hints, records = source.hints, source.cells().records
    records = _transposed(records) if hints.sets == "across" else records
    start = None if hints.header is False else _header_line(records, hints)
    first, *rest = records[start:]
    whole = ColumnRoles(source, records, [], records, {})
    headed = whole._replace(top=first, body=rest)
    cornered = headers.with_corner(first, rest)
    if start is not None or (hints.header is not False and _is_own_header(cornered, rest)):
        return [_with_header(headed, first)]
    corner = cornered is not first or not first.cells[0]
    titles = first.cells[not first.cells[0] :]
    if hints.header is False or not rest or not headers.is_placeholder(titles):
        if hints.header or (hints.header is None and not first.cells[0]):
            return [_with_header(headed, first)]
        return [_without_header(whole)]
    if corner and any(headers.counts_up([row.at(0) for row in rest], k) for k in (0, 1)):
        rest = [row._replace(cells=row.cells[1:], width=row.width - 1) for row in rest]
    below = _without_header(headed._replace(body=rest))
    if corner or hints.header or not all_numbers(c for row in records for c in row.cells):
        return [below]
    both = {spell("header", True): below, spell("header", False): _without_header(whole)}
    return [view._replace(option=option) for option, view in both.items()]


def _transposed(records: Sequence[TableRecord]) -> list[TableRecord]:
    columns = itertools.zip_longest(*(row.cells for row in records), fillvalue="")
    filled = ([cell for k, cell in enumerate(cells) if cell or not k] for cells in columns)
    return [TableRecord(records[0].line, cells, len(cells)) for cells in filled]


def _hinted(hints: Hints) -> dict[str, str | int]:
    given = {"set": hints.set_column, "element": hints.element_column, "cost": hints.cost_column}
    return {name: wanted for name, wanted in given.items() if wanted is not None}


def _header_line(records: Sequence[TableRecord], hints: Hints) -> int | None:
    words = {str(wanted).lower() for wanted in _hinted(hints).values()}
    words = {word for word in words if not word.isdecimal()} - {"none"}
    if not words:
        return headers.usual_header(records)
    found = (k for k, r in enumerate(records[:20]) if words & {cell.lower() for cell in r.cells})
    return next(found, 0)


def _is_own_header(first: TableRecord, rest: Sequence[TableRecord]) -> bool:
    """Return whether a first line is a header without the words for both set and element.

    It is if it has at least one usual word, and some word stands above a column of numbers.
    """
    if headers.numbers_its_elements(first.cells):
        return True
    for k, cell in enumerate(first.cells):
        below = [row.at(k) for row in rest if row.at(k)]
        if cell and not is_number(cell) and below and all(map(is_amount, set(below))):
            others = first.cells[:k] + first.cells[k + 1 :]
            wordy = len(others) > 1 and not any(map(is_number, others))
            if role(cell) == "cost" and (wordy or any(map(role, others))):
                return True
            if wordy and any(map(role, first.cells)):
                return True
    return False


def _with_header(view: ColumnRoles, first: TableRecord) -> ColumnRoles:
    rest, hints = view.body, view.source.hints
    runs_on = role(first.cells[-1]) == "element" and is_plural(first.cells[-1])
    numbered = headers.counts_up(column_of(rest, 0), 1)
    header = (headers.with_corner(first, rest) if numbered and not runs_on else first).cells
    titles = first.cells
    body = [r for r in rest if r.cells != titles and not (r.starts_with_hash and len(r.cells) == 1)]
    indices = _hinted_indices(hints, header, len(header))
    for name in ("set", "element", "cost"):
        found = [k for k, c in enumerate(header) if role(c) == name and k not in indices.values()]
        if name not in _hinted(hints) and found:
            if len(found) > 1:
                raise InputError(
                    f"line {first.line}: two columns of the header mean the same; rename one, or "
                    f"choose with {spell(name + '_column')}"
                )
            indices[name] = found[0]
    view = view._replace(header=header, body=body, indices=indices)
    if "cost" not in indices and hints.cost_column is None and hints.costs is None:
        priced = [k for k in view.unclaimed() if labels_costs(header[k], view.column(k))]
        indices |= {"cost": priced[0]} if len(priced) == 1 else {}
    return _checked(view)


def _without_header(view: ColumnRoles) -> ColumnRoles:
    for record in view.table.crop.skipped_lines if view.source.hints.sets == "across" else ():
        if len(record.filled) > 1:
            raise InputError(
                f"{spell('skip')} can't take {record.filled[0]!r} out of line {record.line}, "
                "which belongs to several sets; delete it in the file"
            )
    width = max(row.width for row in view.body)
    return _checked(view._replace(indices=_hinted_indices(view.source.hints, [], width)))


def _hinted_indices(hints: Hints, header: list[str], width: int) -> dict[str, int]:
    indices = {
        name: index_of(wanted, header, width, f"{name}_column")
        for name, wanted in _hinted(hints).items()
        if (name, str(wanted).lower()) != ("cost", "none")
    }
    if len(set(indices.values())) < len(indices):
        raise InputError("the sets, the elements and the costs each need a column of their own")
    return indices


def _checked(columns: ColumnRoles) -> ColumnRoles:
    if not columns.body:
        raise InputError("the table has a header, and nothing below it")
    for record in columns.body:
        if record.starts_with_hash:
            raise AmbiguityError(
                f"line {record.line}: is {record.at(0)!r} a name or a comment? "
                "Quote it, or put a space after the #"
            )
    return columns
