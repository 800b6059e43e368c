"""Lines and columns of totals. One counts as such only if its figures add up."""

import math
import re
from collections.abc import Sequence

from jaxbaoa._errors import InputError
from jaxbaoa.formats.cells.headers import labels_costs
from jaxbaoa.formats.cells.marks import are_marks, mark
from jaxbaoa.formats.cells.records import Record, Unknown
from jaxbaoa.formats.text import amounts
from jaxbaoa.vocabulary import TOTALS

_LABEL = re.compile(rf"\W*((grand )?totals?\b.*|{'|'.join(TOTALS)}|all|σ)\W*", re.IGNORECASE)


def total_lines(records: Sequence[Record]) -> list[Record]:
    """Those of the records below the first, and at the end, that are totals of the others."""
    edges = {record.line: record for record in [*records[1:2], *records[2:][-3:]]}
    labelled = [record for record in edges.values() if _label_index(record) is not None]
    if not labelled:
        return []
    others = [r for r in records if r not in labelled and not labels_costs(r.at(0), r.cells[1:])]

    def adds_up(total: Record) -> bool:
        start = (_label_index(total) or 0) + 1
        figures = {k: cell for k, cell in enumerate(total.cells) if k >= start and cell}
        if labels_costs(total.at(0), figures.values()) and all(total.cells):
            return False  # a matrix's costs
        return bool(figures) and all(
            any(_adds_up(cell, [(r.at(0), r.at(k)) for r in body]) for body in (others[1:], others))
            for k, cell in figures.items()
        )

    return list(filter(adds_up, labelled))


def total_columns(records: Sequence[Record]) -> list[int]:
    """The indices of the columns that are totals of the marks beside them."""
    header = records[0].cells
    labelled = [k for k, title in enumerate(header) if k and _LABEL.fullmatch(title)]
    if not labelled or len(header) < 4:
        return []
    body = records[1:]
    others = [
        k
        for k, title in enumerate(header)
        if k and k not in labelled and not labels_costs(title, (row.at(k) for row in body))
    ]
    return [
        k
        for k in labelled
        if any(r.at(k) for r in body) and not labels_costs(header[k], (r.at(k) for r in body))
        if all(_adds_up(r.at(k), [(str(j), r.at(j)) for j in others]) for r in body if r.at(k))
    ]


def _label_index(record: Record) -> int | None:
    """The label comes first, or after the index that pandas adds."""
    index = int(not record.cells[0] or record.cells[0].isdecimal())
    return index if _LABEL.fullmatch(record.at(index)) else None


def _adds_up(total: str, cells: list[tuple[str, str]]) -> bool:
    """Whether `total` is a count or a sum of the cells, which come with their lines' names."""
    if isinstance(total, Unknown):
        return True
    filled = [(name, cell) for name, cell in cells if cell]
    texts = [cell for _, cell in filled]
    try:
        if are_marks(texts):
            [value] = amounts.parse([(total, 0)], None).values
            return value in (sum(map(bool, map(mark, texts))), len(texts) if value > 1 else -1)
        numeric = [(name, cell) for name, cell in filled if amounts.is_amount(cell)]
        figures = [(x, 0) for x in [total, *(cell for _, cell in numeric)]]
        value, *values = amounts.parse(figures, None).values
    except InputError:
        return False
    once = dict(zip(numeric, values, strict=True))  # pairs repeat a set's cost on each of its lines
    sums = [sum(values), sum(once.values())] if values else []
    return any(math.isclose(value, x, rel_tol=1e-6) for x in (len(texts), len(set(texts)), *sums))
