"""Tells a table from what stands around it: titles, notes, totals and another table.

A line or a column counts as totals only if its figures add up.
"""

import itertools
import math
import re
from collections.abc import Sequence
from operator import attrgetter

from jaxbaoa._errors import InputError
from jaxbaoa.covering.places.options import COLUMN_OPTIONS
from jaxbaoa.covering.places.table import is_distance
from jaxbaoa.covering.places.titles import axes_among, stands_for_places
from jaxbaoa.io.cells.headers import counts_up, usual_header
from jaxbaoa.io.cells.records import TableRecord, Unknown, all_numbers
from jaxbaoa.io.hints import Hints
from jaxbaoa.vocabulary import TOTALS
from jaxbaoa.vocabulary.marks import are_digits, are_marks, mark
from jaxbaoa.vocabulary.numbers import is_amount, is_number, parse_amounts
from jaxbaoa.vocabulary.titles import labels_costs, role

_NOTE = re.compile(r"(?i)\*+ |(notes?|sources?|legend|key|nb) ?:|\S{1,5} = |\(\d+ rows?\)")
_MAIN_ROLES = {"set", "element", "cost"}
_TOP = 20  # the records among which a header is looked for
_TOTAL = re.compile(rf"\W*((grand )?totals?\b.*|{'|'.join(TOTALS)}|all|σ)\W*", re.IGNORECASE)


def header(records: Sequence[TableRecord], hints: Hints) -> TableRecord | None:
    """Find the first line that has a header's word, a blank corner, or marks below its titles."""
    top = [record for record in records[:_TOP] if not _is_lone(record)]
    if not top or hints.header is False:
        return None
    if hints.radius is not None:
        return header_of_places(top, hints)
    if (start := usual_header(top)) is not None:
        return top[start]
    edge = min(record.margin for record in top)
    for record, below in itertools.pairwise(top):
        has_word = _has_title(record.cells, hints)
        stands_above = record.margin > edge or are_marks(below.cells[edge + 1 :])
        if (has_word or stands_above) and not are_marks(record.cells[edge + 1 :]):
            return record
    return top[0] if hints.header else None


def header_of_places(records: Sequence[TableRecord], hints: Hints) -> TableRecord | None:
    """Find the header of points or distances: the first line with their titles, or unlike them."""
    if hints.header is False:
        return None
    named = {str(hints.wanted(option)).lower() for option in COLUMN_OPTIONS if hints.wanted(option)}
    for record in records[: min(_TOP, len(records) - 1)]:
        cells = [cell.lower() for cell in record.cells if not is_amount(cell)]
        if has_coordinates(record) or named.intersection(cells):
            return record
    first, *rest = records
    corner = first.cells[0]
    has_title = hints.titles.intersection(map(str.lower, first.cells))
    if hints.header or has_title or not corner or stands_for_places(corner):
        return first
    if not is_distance(corner) and len(rest) > 1 and all(is_amount(r.at(0)) for r in rest):
        return first
    # Data is distances or coordinates after one name at most, or it is two names and a distance.
    own, *below = (
        [is_distance(x.replace("\N{MINUS SIGN}", "-")) for x in r.cells] for r in records[:2]
    )
    is_pair = len(own) == 3 and (own[2] or (sum(own) == 1 and below == [own]))
    return first if _numbers_the_columns(first, rest) or not (is_pair or all(own[1:])) else None


def has_coordinates(record: TableRecord) -> bool:
    """Return whether a line has their titles. Only a file's first line may have a number too."""
    may_be_titles = record.line == 1 or not any(map(is_number, record.cells))
    return may_be_titles and bool(axes_among(record.cells, None)[1])


def _numbers_the_columns(first: TableRecord, rest: list[TableRecord]) -> bool:
    """Return whether the first line is 0, 1, 2 and so on, or starts at 1, above a wide table."""
    cells = first.cells[not is_amount(first.cells[0]) :]
    counts = len(cells) > 2 and any(counts_up(cells, start) for start in (0, 1))
    is_square = len(rest) + 1 == len(cells)  # as for places along a road
    return counts and not is_square


def titles(records: Sequence[TableRecord]) -> Sequence[TableRecord]:
    """Return the lines of one cell at the top, but for a header that has only one title."""
    count = sum(1 for _ in itertools.takewhile(_is_title, records))
    if not count or all(map(_is_lone, records[count:])):
        return []
    last, below = records[count - 1], records[count : count + _TOP]
    if below[0].after_gap or usual_header(below[:1]) is not None:
        return records[:count]
    edge = min(record.margin for record in below)
    is_narrow = max(len(record.cells) for record in below) - edge == 2
    has_corner = last.margin > edge and (is_narrow or role(last.cells[-1]) in _MAIN_ROLES)
    lacks_corner = is_narrow and last.width == 1 and are_digits(r.at(1) for r in below)  # as R's
    return records[: count - (has_corner or lacks_corner)]


def preamble(records: Sequence[TableRecord], hints: Hints) -> Sequence[TableRecord]:
    """Find the lines above a usual header, if a gap sets them off or they don't fit below."""
    top = header(records, hints)
    if not top or (role(top.filled[0]) not in ("set", "element") and usual_header([top]) is None):
        return []
    start = records.index(top)
    above, below = records[:start], records[start : start + _TOP]
    are_narrow = all(len(record.filled) < len(top.filled) for record in above)
    words = {cell for record in above for cell in record.filled if not is_amount(cell)}
    are_foreign = not any(words.intersection(record.cells) for record in below)
    return above if top.after_gap or (are_narrow and are_foreign) else []


def below_bands(records: Sequence[TableRecord]) -> Sequence[TableRecord]:
    """Drop a matrix's titles of several cells: narrow lines, and bands above its header."""
    start = 0
    for row, below, *next_ones in (records[k : k + 3] for k in range(len(records) - 1)):
        narrow = row.width < below.width and not all_numbers(row.cells)
        # R's header is one cell short.
        heads = row.width + 1 == below.width and are_marks(below.cells[1:])
        if are_digits(below.cells):
            heads = heads and below.cells[0] == "1"
        titles = below.cells[1:]
        banded = (
            len(set(filter(None, row.cells[1:]))) < len(set(titles)) == len(titles) > 1
            and not any(is_amount(title) or not title for title in titles)
            and not are_marks(titles)
            and any(are_marks(record.cells[1:-1]) for record in next_ones)
        )
        if heads or not (narrow or banded):
            break
        start += 1
    return records[start:]


def side_notes(records: Sequence[TableRecord], hints: Hints) -> list[range]:
    """Find runs of columns that a blank one parts from the table, and that don't go on with it."""
    if len(runs := _runs_of_columns(records)) < 2:
        return []
    parts = {
        run: [cells for record in records if any(cells := record.cells[run.start : run.stop])]
        for run in runs
    }
    main = max(runs, key=lambda run: sum(map(bool, itertools.chain.from_iterable(parts[run]))))

    def belongs(run: range) -> bool:
        lines = parts[run]
        if run.start > main.start and len(main) > 1 and {"set", "cost"} <= set(map(role, lines[0])):
            return False  # a table of its own
        is_as_tall = len(set(map(tuple, lines))) > 2 and len(lines) >= len(parts[main]) - 1
        has_marks = are_marks(itertools.chain.from_iterable(lines[1:] or lines))
        return is_as_tall or has_marks or _has_title(lines[0], hints)

    return [run for run in runs if run != main and not belongs(run)]


def second_table(records: Sequence[TableRecord]) -> int | None:
    """Find the record after a gap with which another table starts, or else its title."""
    first = set(map(role, records[0].cells))
    for k in (k for k in _gaps(records) if 1 < k < len(records) - 1):
        top = records[k + _is_lone(records[k])]
        if _is_lone(top) or top.cells == records[0].cells:
            continue
        if any(map(is_amount, top.cells)) or are_marks(top.cells[1:]):
            continue
        roles = set(map(role, top.cells))
        if {"set", "element"} <= roles and not {"set", "element"} <= first:
            continue  # the lines above are titles
        are_costs = "cost" in roles and len(top.filled) == 2
        if are_costs or (roles & _MAIN_ROLES and first & _MAIN_ROLES):
            return k
    return None


def foot_notes(records: Sequence[TableRecord], hints: Hints) -> tuple[int, bool]:
    """Return the index at which the notes at the end start, and whether that is certain.

    It is if they start like a note, or after the table's only gap. A line that only has more words
    than the names above it may still be a name.
    """
    start = len(records)
    while start > 2 and (_is_lone(records[start - 1]) or _is_note(records[start - 1])):
        start -= 1
    if start < len(records) and not _is_lone(records[start - 1]):
        has_gaps = any(k > 1 for k in _gaps(records[:start]))
        most_words = max(len(record.filled[0].split()) for record in records[:start])
        for k, record in enumerate(records[start:], start):
            if _is_note(record) or (record.after_gap and not has_gaps):
                return k, True
            if len(record.filled[0].split()) > most_words + 1 and not hints.literal:
                return k, False
    return len(records), True


def _is_lone(record: TableRecord) -> bool:
    return len(record.filled) == 1


def _is_title(record: TableRecord) -> bool:
    return _is_lone(record) and not are_marks(record.cells)


def _is_note(record: TableRecord) -> bool:
    return bool(_NOTE.match(record.filled[0]))


def _has_title(cells: list[str], hints: Hints) -> bool:
    """Return whether a cell is a usual word of a header, or a title that the user has named."""
    named = hints.named | hints.titles
    return any(role(cell) in _MAIN_ROLES or cell.lower() in named for cell in cells)


def _gaps(records: Sequence[TableRecord]) -> list[int]:
    """Return the indices of the records that have a blank line above them."""
    return list(itertools.compress(itertools.count(), map(attrgetter("after_gap"), records)))


def _runs_of_columns(records: Sequence[TableRecord]) -> list[range]:
    """Return the runs between the columns that are blank all the way down."""
    width = max(map(len, map(attrgetter("cells"), records)))
    blank = set(range(width))
    for record in records:
        blank.difference_update(itertools.compress(itertools.count(), record.cells))
        if not blank:
            break
    edges = [-1, *sorted(blank), width]
    return [range(a + 1, b) for a, b in itertools.pairwise(edges) if b > a + 1]


def total_lines(records: Sequence[TableRecord]) -> list[TableRecord]:
    """Find the records below the first, and at the end, that are totals of the others."""
    edges = {record.line: record for record in [*records[1:2], *records[2:][-3:]]}
    labelled = [record for record in edges.values() if _label_index(record) is not None]
    if not labelled:
        return []
    others = [r for r in records if r not in labelled and not labels_costs(r.at(0), r.cells[1:])]

    def adds_up(total: TableRecord) -> bool:
        start = (_label_index(total) or 0) + 1
        figures = {k: cell for k, cell in enumerate(total.cells) if k >= start and cell}
        if labels_costs(total.at(0), figures.values()) and all(total.cells):
            return False  # a matrix's costs
        return bool(figures) and all(
            any(_adds_up(cell, [(r.at(0), r.at(k)) for r in body]) for body in (others[1:], others))
            for k, cell in figures.items()
        )

    return list(filter(adds_up, labelled))


def total_columns(records: Sequence[TableRecord]) -> list[int]:
    """Return the indices of the columns that are totals of the marks beside them."""
    header = records[0].cells
    labelled = [k for k, title in enumerate(header) if k and _TOTAL.fullmatch(title)]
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


def _label_index(record: TableRecord) -> int | None:
    """The label comes first, or after the index that pandas adds."""
    index = int(not record.cells[0] or record.cells[0].isdecimal())
    return index if _TOTAL.fullmatch(record.at(index)) else None


def _adds_up(total: str, cells: list[tuple[str, str]]) -> bool:
    """Return whether `total` counts or sums the cells, which come with their lines' names."""
    if isinstance(total, Unknown):
        return True
    filled = [(name, cell) for name, cell in cells if cell]
    texts = [cell for _, cell in filled]
    try:
        if are_marks(texts):
            [value] = parse_amounts([(total, 0)], None).values
            return value in (sum(map(bool, map(mark, texts))), len(texts) if value > 1 else -1)
        numeric = [(name, cell) for name, cell in filled if is_amount(cell)]
        figures = [(x, 0) for x in [total, *(cell for _, cell in numeric)]]
        value, *values = parse_amounts(figures, None).values
    except InputError:
        return False
    once = dict(zip(numeric, values, strict=True))  # pairs repeat a set's cost on each of its lines
    sums = [sum(values), sum(once.values())] if values else []
    return any(math.isclose(value, x, rel_tol=1e-6) for x in (len(texts), len(set(texts)), *sums))
