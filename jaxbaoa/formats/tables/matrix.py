"""A table of zeros and ones, with or without names, costs and notes around it."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from jaxbaoa._errors import InputError
from jaxbaoa.formats.cells import headers
from jaxbaoa.formats.cells.headers import mark, role
from jaxbaoa.formats.cells.records import Record, all_numbers
from jaxbaoa.formats.reading import ACROSS, UNIT_COSTS, AmbiguityError, Evidence, Format, Reading
from jaxbaoa.formats.source import Source
from jaxbaoa.formats.tables.matrix_parts import MatrixParts, are_digits, are_marks, without_titles
from jaxbaoa.problem.model import Problem


def _recognizes(source: Source) -> Evidence:
    rows = without_titles(source.table.head) if source.table else []
    if not rows:
        return Evidence.NONE
    first, width = rows[0], max(len(row.cells) for row in rows)
    if all(are_digits(row.cells) for row in rows):
        return Evidence.LIKELY if len({row.width for row in rows}) == 1 else Evidence.NONE
    ragged = len({row.width for row in rows[1:]}) > 1
    if ragged and source.cells().delimiter != "," and all_numbers(first.cells):
        return Evidence.NONE  # these are OR-Library's lists
    return _by_marks(rows, width)


def _by_marks(rows: list[Record], width: int) -> Evidence:
    """The evidence from columns that have only marks, not counting a header and a line of costs."""
    first, *below = rows
    body = [row for row in below if "cost" not in (role(row.at(k)) for k in (0, 1, width - 1))]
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
    plain = labelled or headed or all(are_digits(columns[k]) for k in marked)
    # One column of marks could be the elements or the costs of pairs.
    enough = len(set(marked) - {0}) >= (1 if has_costs else 2) or (
        headed and len(marked) == width > 1
    )
    if mostly and plain and enough:
        return Evidence.LIKELY if all_numbers(first.cells) else Evidence.HEADER
    if labelled or (mostly and (width > 3 or width == 1)):
        return Evidence.LIKELY if mostly or not first.cells[0] else Evidence.POSSIBLE
    return Evidence.NONE


def _read(source: Source) -> list[Reading]:
    table, hints = source.cells(), source.hints
    parts = MatrixParts.of(source)
    names = parts.name_index(hints)
    corner = "" if names is None else parts.title(names)
    side = {"set": "down", "element": "across"}.get(role(corner) or "")
    side = "down" if hints.set_column else "across" if hints.element_column else side
    cost_row, cost_column = parts.cost_indices(names, hints, hints.sets or side)
    cost_record = parts.body[cost_row] if cost_row is not None else None
    parts = parts._replace(body=[row for row in parts.body if row is not cost_record])
    others = [k for k in range(parts.width) if k not in (names, cost_column)]
    indices = [k for k in others if not parts.is_aside(k, names)]
    matrix = _marks(parts, indices)
    across = _names(
        [parts.title(k) for k in indices] if parts.titles else None, len(indices), source
    )
    down = _names(None if names is None else parts.column(names), len(parts.body), source)

    costs, origin = None, UNIT_COSTS
    if cost_record:
        costs = table.numbers([(cost_record.at(k), cost_record.line) for k in indices])
        side, origin = "across", f"costs from line {cost_record.line}"
    elif cost_column is not None:
        costs = table.numbers([(row.at(cost_column), row.line) for row in parts.body])
        side, origin = "down", f"costs from column {parts.title(cost_column) or cost_column + 1!r}"
    if costs and hints.sets not in (None, side):
        raise InputError(f"the sets can't go {hints.sets}, with {origin}")
    side = hints.sets or side
    if side is None and names is not None and (corner or not parts.titles):
        raise AmbiguityError(
            f"is {down[0]!r} a set or an element? Use --sets down if each line is a set, and "
            "--sets across if each column is; or put the word set or element above the names"
        )
    if side == "down":
        matrix, down, across = matrix.T, across, down
    layout = f"sets {side or 'across'}" + (f" in {table.origin}" if table.origin else "")
    if skipped := [parts.title(k) for k in others if k not in indices and parts.title(k)]:
        layout += f", without {', '.join(map(repr, skipped))}"
    problem = Problem(matrix, costs, row_names=down, column_names=across)
    return [Reading(problem, "matrix", layout, origin, assumed="" if side else ACROSS)]


def _names(cells: list[str] | None, count: int, source: Source) -> Sequence[object]:
    if cells is None:
        return range(1, count + 1)
    if "" in cells:
        raise InputError(f"a name is missing, after {cells[cells.index('') - 1]!r}")
    return list(map(source.cells().name, cells))


def _marks(parts: MatrixParts, indices: list[int]) -> sparse.csr_array:
    marks = np.zeros((len(parts.body), len(indices)), bool)
    for i, row in enumerate(parts.body):
        cells = row.cells + [""] * (parts.width - len(row.cells))
        found = [mark(cells[k]) for k in indices]
        if None in found:
            wrong = cells[indices[found.index(None)]]
            raise InputError(
                f"line {row.line}: a matrix has 0 or 1, not {wrong[:40]!r}; "
                "if that is a cost, label its row or column 'cost', or use --cost-row or "
                "--cost-column; if this is no matrix, use --format pairs or --format lists"
            )
        marks[i] = found
    return sparse.csr_array(marks)


MATRIX = Format(_recognizes, _read, [*headers.HINTS, "cost_row"])
