"""A table of zeros and ones, with or without names, costs and notes around it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from jaxbaoa._errors import InputError
from jaxbaoa._wording import spell
from jaxbaoa.covering.model import Draft
from jaxbaoa.io.cells import headers, surroundings
from jaxbaoa.io.cells.records import TableRecord, all_numbers, column_of
from jaxbaoa.io.hints import Hints
from jaxbaoa.io.reading import (
    UNIT_COSTS,
    AmbiguityError,
    Evidence,
    Format,
    Reading,
    Usage,
    advice_for_distances,
    sets_go_across,
)
from jaxbaoa.io.source import Source
from jaxbaoa.vocabulary.marks import are_digits, are_marks, mark, styles
from jaxbaoa.vocabulary.numbers import is_amount
from jaxbaoa.vocabulary.titles import index_of, labels_costs, role


class _Parts(NamedTuple):
    """A matrix as its header and its body, in which it finds the names and the costs."""

    header: TableRecord | None
    body: list[TableRecord]
    width: int

    @property
    def titles(self) -> list[str]:
        return self.header.cells if self.header else []

    @classmethod
    def of(cls, source: Source) -> "_Parts":
        first, *rest = records = surroundings.below_bands(source.cells().records)
        header, _ = headers.split(records, source.hints.header, partial(_is_unlike_marks, source))
        if (header and not all_numbers(first.cells[:1])) or headers.is_placeholder(first.cells):
            first = headers.with_corner(first, rest)
        body = rest if header else [first, *rest]
        if not body:
            raise InputError("the table has a header, and nothing below it")
        width = len(first.cells) if header else max(len(row.cells) for row in body)
        for row in body:
            if not len(row.cells) <= width <= row.width:
                raise InputError(
                    f"line {row.line} has {row.width} cells, the matrix {width}; if it is a note, "
                    f"use {spell('skip', row.at(0)[:60])}"
                )
        return cls(first if header else None, body, width)

    def column(self, index: int, without: Sequence[int] = ()) -> list[str]:
        return [row.at(index) for i, row in enumerate(self.body) if i not in without]

    def row(self, index: int, without: Sequence[int | None] = ()) -> list[str]:
        return [self.body[index].at(k) for k in range(self.width) if k not in without]

    def title(self, index: int) -> str:
        return self.titles[index] if index < len(self.titles) else ""

    def name_index(self, hints: Hints) -> int | None:
        """Return the index of the column that has the lines' names, or None if there is none."""
        for option, wanted in ("set", hints.set_column), ("element", hints.element_column):
            if wanted is not None:
                return index_of(wanted, self.titles, self.width, f"{option}_column")
        costs = _hinted(hints.cost_column, self.titles, self.width, "cost_column")
        cornered = bool(self.titles) and not self.titles[0]
        labelled = [i for i, row in enumerate(self.body) if labels_costs(row.at(0), row.cells)]
        texts = [k for k in range(self.width) if not are_marks(self.column(k, labelled * (k > 0)))]
        texts = [k for k in texts if k not in costs]
        cornered = cornered or self._starts_with_letters()
        if cornered or role(self.title(0)) in ("set", "element"):
            texts = sorted({0, *texts})
        if self.is_aside(0, 1) and len(set(self.column(1))) == len(self.body):
            texts = sorted({1, *texts}) if role(self.title(1)) in ("set", "element") else texts
        others = [title for title in self.titles[1:] if role(title) != "cost"]
        if headers.counts_up(others, 1) and role(self.titles[0]) != "cost":
            cornered, texts = not all_numbers(self.titles[:1]), sorted({0, *texts})
        for k in texts:
            if role(self.title(k)) in ("set", "element"):
                return k
        cost_rows = [int(str(hints.cost_row)) - 1] if str(hints.cost_row).isdecimal() else []
        named = [
            k
            for k in texts
            if role(self.title(k)) not in ("cost", "note")
            if self._may_name(k, self.column(k, without=cost_rows), cornered)
        ]
        if named[:1] == [0] and named[1:] and headers.is_index(self.title(0), self.column(0)):
            return named[1]
        return next(iter(named), None)

    def cost_indices(
        self, names: int | None, hints: Hints, side: str | None
    ) -> tuple[int | None, int | None]:
        """Return the indices of the row of costs and of the column of costs.

        At least one is None.
        """
        labels = self.column(names) if names is not None else []
        if hints.cost_row is not None or hints.cost_column is not None:
            rows = _hinted(hints.cost_row, labels, len(self.body), "cost_row")
            columns = _hinted(hints.cost_column, self.titles, self.width, "cost_column")
        else:
            rows = [i for i, x in enumerate(labels) if labels_costs(x, self.body[i].cells)]
            columns = [k for k in range(self.width) if k != names and self._is_priced(k)]
            rows, columns = self._true_costs(rows, columns, names, side)
        if len(rows) + len(columns) > 1:
            raise InputError("the matrix has more than one row or column of costs; keep one")
        return next(iter(rows), None), next(iter(columns), None)

    def is_aside(self, index: int, names: int | None) -> bool:
        """Return whether to skip a column, as blank, as an index beside names, or as notes."""
        cells, title = [cell for cell in self.column(index) if cell], self.title(index)
        if self.titles and not title and not cells:
            return True
        if role(title) == "note":
            return not cells or not are_marks(cells)
        if not self.titles or names is None:
            return False
        if index == 0 and headers.is_index(title, cells) and len(set(cells)) == len(self.body):
            return True
        marks = any(mark(cell) is not None or all_numbers([cell]) for cell in cells)
        return bool(title) and not marks and len(set(cells)) > 1 and max(map(len, cells)) > 3

    def _starts_with_letters(self) -> bool:
        """Return whether the first column has names such as t and f, beside other marks."""
        first, second = self.column(0), self.column(1)
        return are_marks(first) and are_marks(second) and not are_marks(first + second)

    def _is_priced(self, index: int) -> bool:
        return labels_costs(self.title(index), (row.at(index) for row in self.body))

    def _may_name(self, index: int, cells: list[str], cornered: bool) -> bool:
        """Return whether a column may hold names: the first, or a wordy second or last."""
        if index == 0:
            return cornered or not are_marks(cells)
        marks = sum(mark(cell) is not None for cell in cells)
        wordy = not all_numbers(cells) and all(cells) and marks <= min(2, len(cells) // 2)
        return wordy and index in (1, self.width - 1)

    def _true_costs(
        self, rows: list[int], columns: list[int], names: int | None, side: str | None
    ) -> tuple[list[int], list[int]]:
        """Return those rows and columns labelled `cost` that really hold costs.

        One that has only zeros and ones may instead be an element or a set whose name is `cost`.
        """

        def numbers(row: int, without: list[int]) -> list[str]:
            labels = [0, 1] if names == 1 and self.is_aside(0, names) else [names]
            return [cell for cell in self.row(row, [*labels, *without]) if is_amount(cell)]

        rows_with_costs = [i for i in rows if not are_marks(numbers(i, columns))]
        columns_with_costs = [k for k in columns if not are_marks(self.column(k, rows))]
        if rows_with_costs or columns_with_costs:
            return rows_with_costs, columns_with_costs
        rows, columns = rows * (side != "down"), columns * (side != "across")
        at_an_edge = set(rows) <= {0, len(self.body) - 1} and set(columns) <= {0, 1, self.width - 1}
        for cells in [*(numbers(i, []) for i in rows), *map(self.column, columns)]:
            if False in map(mark, cells) or (rows and columns) or not (self.titles and at_an_edge):
                raise AmbiguityError(
                    "the row or column labelled as costs has only zeros and ones, so it may be a "
                    f"name; give it to {spell('cost_row')} or {spell('cost_column')}, or give "
                    "them none"
                )
        return rows, columns


def _is_unlike_marks(source: Source, first: TableRecord, rest: list[TableRecord]) -> bool:
    corner, *titles = first.cells
    below = [row.at(0) for row in rest]
    if are_digits(first.cells):
        numbered = headers.counts_up(first.cells, 0) or headers.counts_up([corner, *below], 0)
        thin = len(first.cells) * len(below) < 2 * max(len(first.cells), len(rest) + 1)
        if numbered and thin and not source.forced:
            raise AmbiguityError(
                "a 0 and a 1 here may be marks or pandas' numbering; use "
                f"{spell('header', True)}, or {spell('header', False)} if all cells are marks"
            )
        return False
    if not rest:
        return False
    if role(corner) == "cost" and all_numbers(titles):
        in_order = headers.counts_up(titles, 0) or headers.counts_up(titles, 1)
        if all_numbers(below) and not in_order:
            raise AmbiguityError(
                f"the costs may be in the first row or column; use {spell('header', True)} or "
                f"{spell('header', False)}"
            )
        return all_numbers(below)
    if all_numbers(first.cells) and not headers.is_placeholder(first.cells):
        if source.hints.cost_row is None and source.hints.cost_column is None:
            raise AmbiguityError(
                f"line {first.line} may hold costs ({spell('cost_row', 1)}) or names "
                f"({spell('header', True)}), or it is data with a name or a cost in it "
                f"({spell('set_column')}, {spell('cost_column')}); say which"
            )
        return False
    if not corner:
        return not (are_marks(titles) and are_marks(below) and "" in below)
    if are_marks([*first.cells, *rest[0].cells, *below]):
        return False
    beside = [cell for cell in rest[0].cells[1:] if mark(cell)][:1]
    if role(corner) in ("set", "element") or are_marks(below + beside):
        return True
    # Data has marks where the lines below have them.
    rest = [row for row in rest if not labels_costs(row.at(0), row.cells)]
    marked = [k for k in range(1, len(first.cells)) if are_marks([row.at(k) for row in rest])]
    return not marked or not are_marks([first.at(k) for k in marked])


def _hinted(wanted: str | int | None, names: Sequence[str], count: int, option: str) -> list[int]:
    if wanted is None or str(wanted).lower() == "none":
        return []
    return [index_of(wanted, names, count, option)]


def _recognizes(source: Source) -> Evidence:
    rows = surroundings.below_bands(source.table.head) if source.table else []
    if not rows:
        return Evidence.NONE
    first, width = rows[0], max(len(row.cells) for row in rows)
    if all(are_digits(row.cells) for row in rows):
        return Evidence.LIKELY if len({row.width for row in rows}) == 1 else Evidence.NONE
    widths = {row.width for row in rows[1:]}
    ragged = len(widths) > 1 or not widths <= {first.width, first.width + 1}
    if ragged and source.cells().delimiter != "," and all_numbers(first.cells):
        return Evidence.NONE  # these are OR-Library's lists
    return _by_marks(rows, width)


def _by_marks(rows: Sequence[TableRecord], width: int) -> Evidence:
    """Weigh the columns that have only marks, apart from a header and a line of costs."""
    first, *below = rows
    ends = 0, 1, width - 1
    body = [row for row in below if not any(labels_costs(row.at(k), row.cells) for k in ends)]
    has_costs = len(body) < len(below)
    columns = [[r.at(k) for r in body or below] for k in range(width)]
    marked = [k for k, cells in enumerate(columns) if any(cells) and are_marks(cells)]
    if (start := headers.usual_header(rows)) is not None:
        # The words may be names in a matrix, but only if more columns than theirs are marks.
        own = [k for k in marked if first.at(k) and not role(first.at(k))]
        named = [k for k in marked if role(first.at(k)) in ("set", "element")]
        return Evidence.HEADER if own and named and not start else Evidence.NONE
    labelled = not first.cells[0] or role(first.cells[0]) or has_costs
    headed = not all_numbers(first.cells[-1:])
    filled = [cell for cells in columns[1:] for cell in cells if cell]
    mostly = 2 * sum(mark(cell) is not None for cell in filled) > len(filled)
    plain = labelled or headed or all(are_digits(columns[k]) for k in marked if k)
    # One column of marks could be the elements or the costs of pairs.
    enough = len(set(marked) - {0}) >= (1 if has_costs else 2) or (
        headed and len(marked) == width > 1
    )
    if mostly and plain and enough:
        return Evidence.LIKELY if all_numbers(first.cells) else Evidence.HEADER
    figures = (labelled or headed) and filled and all_numbers(filled)  # such as distances
    if width > 3 and ((labelled and mostly) or figures):
        return Evidence.VERY_LIKELY
    if labelled or (mostly and (width > 3 or width == 1)):
        return Evidence.LIKELY if mostly or not first.cells[0] else Evidence.POSSIBLE
    return Evidence.NONE


def _read(source: Source) -> list[Reading]:
    table, hints = source.cells(), source.hints
    parts = _Parts.of(source)
    names = parts.name_index(hints)
    corner = "" if names is None else parts.title(names)
    named_side = {"set": "down", "element": "across"}.get(role(corner) or "")
    side = "down" if hints.set_column else "across" if hints.element_column else named_side
    cost_row, cost_column = parts.cost_indices(names, hints, hints.sets or side)
    cost_record = parts.body[cost_row] if cost_row is not None else None
    parts = parts._replace(body=[row for row in parts.body if row is not cost_record])
    others = [k for k in range(parts.width) if k not in (names, cost_column)]
    indices = [k for k in others if not parts.is_aside(k, names)]
    matrix, signs = _marks(parts, indices)
    across = _names(
        [parts.title(k) for k in indices] if parts.titles else None, len(indices), source
    )
    down = _names(None if names is None else parts.column(names), len(parts.body), source)

    cost_cells, origin = [], UNIT_COSTS
    if cost_record:
        cost_cells = [(cost_record.at(k), cost_record.line) for k in indices]
        side, origin = "across", f"costs from line {cost_record.line}"
    elif cost_column is not None:
        cost_cells = [(row.at(cost_column), row.line) for row in parts.body]
        side, origin = "down", f"costs from column {parts.title(cost_column) or cost_column + 1!r}"
    costs, warnings = table.costs(cost_cells)
    if costs and hints.sets not in (None, side):
        raise InputError(f"the sets can't go {hints.sets}, with {origin}")
    side = hints.sets or side
    if side is None and names is not None and (corner or not parts.titles):
        raise AmbiguityError(
            f"is {down[0]!r} a set or an element? Use {spell('sets', 'down')} if each line is a "
            f"set, and {spell('sets', 'across')} if each column is; or put the word set or "
            "element above the names"
        )
    if side == "down":
        matrix, down, across = matrix.T, across, down
    problem = Draft(matrix, costs or None, row_names=down, column_names=across)

    lines, beside = ("sets", "elements") if side == "down" else ("elements", "sets")
    columns = {"names": _listed(names), beside: indices, "costs": _listed(cost_column)}
    usage = Usage(table.records, parts.header, parts.body, lines, columns, cost_record)
    warnings += [] if hints.literal else _flags_among_marks(usage, indices, signs)
    # Elements have weights too, such as the people in a town.
    weighted = cost_column is not None and usage.title(cost_column).lower().startswith("weight")
    in_doubt = named_side not in (None, side) or (weighted and corner and not named_side)
    if in_doubt and not hints.given - {"header", "sheet"}:
        warnings.append(
            f"the corner says {corner!r}, and the lines are read as {lines}, with {origin}; if "
            f"they are, use {spell('sets', side)}; if not, leave those numbers out "
            f"({spell('skip')})"
        )
    layout = f"sets {side or 'across'}" + (f" in {table.origin}" if table.origin else "")
    assumed = "" if side else sets_go_across()
    return [Reading(problem, "matrix", layout, origin, "", assumed, usage, warnings=warnings)]


def _listed(index: int | None) -> list[int]:
    return [] if index is None else [index]


def _flags_among_marks(usage: Usage, indices: list[int], signs: set[str]) -> Iterator[str]:
    """Warn of a column or line that is read as marks, and may be a flag like `Existing`."""
    remedy = (
        f"if it holds something else, leave it out ({spell('skip')}); if not, use "
        f"{spell('literal', True)}"
    )
    by_style = {style: sign for sign in sorted(signs) for style in styles([sign])}
    if {"crosses", "ticks"} <= by_style.keys():
        yield (
            f"{by_style['crosses']!r} is read as yes, though the matrix has {by_style['ticks']!r} "
            "too; if it means no, write the marks as 1 and 0, and if yes, use "
            f"{spell('literal', True)}"
        )
    elif len(by_style) > 1:
        cells = {usage.called(k): column_of(usage.body, k) for k in indices}
        cells |= {f"line {row.line}": [row.at(k) for k in indices] for row in usage.body}
        found = {place: own for place in cells if (own := styles(cells[place]))}
        [(usual, _)] = Counter(style for own in found.values() for style in own).most_common(1)
        odd = min(found, key=lambda place: (usual in found[place], -len(found[place])))
        example = next(cell for cell in cells[odd] if styles([cell]) - {usual})
        yield f"{odd} has {example!r}, unlike the other marks; {remedy}"
    for k in usage.columns["costs"]:
        if indices[0] < k < indices[-1]:
            yield f"{usage.called(indices[-1])} is read as marks, beyond the costs; {remedy}"


def _names(cells: list[str] | None, count: int, source: Source) -> Sequence[object]:
    if cells is None:
        return range(1, count + 1)
    if "" in cells:
        raise InputError(f"a name is missing, after {cells[cells.index('') - 1]!r}")
    return list(map(source.cells().name, cells))


def _marks(parts: _Parts, indices: list[int]) -> tuple[sparse.csr_array, set[str]]:
    """Return the matrix, and the distinct marks that it is written in."""
    marks, seen = np.zeros((len(parts.body), len(indices)), bool), set[str]()
    for i, row in enumerate(parts.body):
        padded = row.cells + [""] * (parts.width - len(row.cells))
        cells = [padded[k] for k in indices]
        says = {cell: mark(cell) for cell in set(cells)}
        if None in says.values():
            wrong = next(cell for cell in cells if says[cell] is None)
            raise InputError(
                f"line {row.line}: a matrix has 0 or 1, not {wrong[:40]!r}; if that is a cost, "
                f"label its row or column 'cost', or use {spell('cost_row')} or "
                f"{spell('cost_column')}; if it is a total or a note, use {spell('skip')}; "
                + (f"{advice_for_distances()}; " if all_numbers([wrong]) else "")
                + (
                    f"if this is no matrix, use {spell('format', 'pairs')} or "
                    f"{spell('format', 'lists')}"
                )
            )
        seen.update(says)
        marks[i] = list(map(says.__getitem__, cells))
    return sparse.csr_array(marks), seen


MATRIX = Format(_recognizes, _read, [*headers.HINTS, "cost_row"])
