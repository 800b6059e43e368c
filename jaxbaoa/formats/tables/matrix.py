"""A table of zeros and ones, with or without names, costs and notes around it."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from jaxbaoa._errors import InputError
from jaxbaoa._wording import spell
from jaxbaoa.formats.cells import headers, surroundings
from jaxbaoa.formats.cells.headers import labels_costs, role
from jaxbaoa.formats.cells.marks import are_digits, are_marks, mark, styles
from jaxbaoa.formats.cells.records import Record, all_numbers, column_of
from jaxbaoa.formats.reading import (
    UNIT_COSTS,
    AmbiguityError,
    Evidence,
    Format,
    Reading,
    Usage,
    advice_for_distances,
    sets_go_across,
)
from jaxbaoa.formats.source import Source
from jaxbaoa.formats.tables.matrix_parts import MatrixParts
from jaxbaoa.problem.model import Draft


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


def _by_marks(rows: Sequence[Record], width: int) -> Evidence:
    """The evidence from columns that have only marks, not counting a header and a line of costs."""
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
    parts = MatrixParts.of(source)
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
    """Warnings about a column or line that is read as marks, and may be a flag like `Existing`."""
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


def _marks(parts: MatrixParts, indices: list[int]) -> tuple[sparse.csr_array, set[str]]:
    """The matrix, and the distinct marks that it is written in."""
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
