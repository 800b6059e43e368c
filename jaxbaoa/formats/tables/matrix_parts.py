"""For `matrix`: which parts of a table are its header, names, costs and notes."""

from collections.abc import Sequence
from typing import NamedTuple

from jaxbaoa._errors import InputError
from jaxbaoa._wording import spell
from jaxbaoa.formats.cells import headers, surroundings
from jaxbaoa.formats.cells.headers import labels_costs, role
from jaxbaoa.formats.cells.marks import are_digits, are_marks, mark
from jaxbaoa.formats.cells.records import Record, all_numbers
from jaxbaoa.formats.hints import Hints
from jaxbaoa.formats.reading import AmbiguityError
from jaxbaoa.formats.source import Source
from jaxbaoa.formats.text.amounts import is_amount


class MatrixParts(NamedTuple):
    header: Record | None
    body: list[Record]
    width: int

    @property
    def titles(self) -> list[str]:
        return self.header.cells if self.header else []

    @classmethod
    def of(cls, source: Source) -> "MatrixParts":
        first, *rest = surroundings.below_bands(source.cells().records)
        header = source.hints.header
        if header is None:
            header = _is_header(source, first, rest)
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
        """The index of the column that has the lines' names, or None if there is none."""
        for option, wanted in ("set", hints.set_column), ("element", hints.element_column):
            if wanted is not None:
                return headers.index_of(wanted, self.titles, self.width, f"{option}_column")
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
        """The indices of the row of costs and of the column of costs. At least one is None."""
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
        """Whether a column is to be skipped: a blank one, an index beside the names, or notes."""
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
        """Whether the first column has names such as t and f, beside marks of another style."""
        first, second = self.column(0), self.column(1)
        return are_marks(first) and are_marks(second) and not are_marks(first + second)

    def _is_priced(self, index: int) -> bool:
        return labels_costs(self.title(index), (row.at(index) for row in self.body))

    def _may_name(self, index: int, cells: list[str], cornered: bool) -> bool:
        """Whether a column may hold names: the first, or the second or last if it has words."""
        if index == 0:
            return cornered or not are_marks(cells)
        marks = sum(mark(cell) is not None for cell in cells)
        wordy = not all_numbers(cells) and all(cells) and marks <= min(2, len(cells) // 2)
        return wordy and index in (1, self.width - 1)

    def _true_costs(
        self, rows: list[int], columns: list[int], names: int | None, side: str | None
    ) -> tuple[list[int], list[int]]:
        """Those of the rows and columns labelled `cost` that really hold costs.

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


def _is_header(source: Source, first: Record, rest: list[Record]) -> bool:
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
    return [headers.index_of(wanted, names, count, option)]
