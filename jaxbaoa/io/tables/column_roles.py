"""For `pairs` and `lists`: the roles of a table's columns, and the problem that those give."""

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
from jaxbaoa.io.cells.headers import role
from jaxbaoa.io.cells.records import Record, column_of
from jaxbaoa.io.reading import UNIT_COSTS, Reading, Usage
from jaxbaoa.io.source import Source
from jaxbaoa.vocabulary import BLANKS

Member = tuple[str, Iterable[str], Record]  # a set, some of its elements, and their record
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
    records: list[Record]  # all of the table, with a set on each line or on several
    header: list[str]
    body: list[Record]
    indices: dict[str, int]
    option: str = ""  # the flag that selects this view of the table, if there are two
    top: Record | None = None  # the line of the header, even if that only numbers the columns

    @property
    def table(self) -> Cropped:
        return self.source.cells()

    @property
    def skipped_lines(self) -> list[Record]:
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
        """The header's columns that have no role, apart from an index and notes."""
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
    """Each set's cost. All of its lines that have one must have the same."""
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
    """Each set's elements, and each cost that a set is given, where that first stands."""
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
    """The words such as `none` that stand for no element, as they never stand beside another."""
    sets = list(sets)
    words = {own[0]: None for own in sets if len(own) == 1 and own[0].lower() in BLANKS}
    return [word for word in words if not any(word in own for own in sets if len(own) > 1)]
