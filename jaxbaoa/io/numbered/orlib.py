"""OR-Library's two layouts, and a third like them. Lists start with their length, and count from 1.

rows:        m and n; all the costs; then for each row its columns
columns:     m and n; then for each column its cost and its rows
sets-first:  n and m, in either order; all the costs; then for each column its rows
"""

import functools
import itertools
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa._errors import InputError
from jaxbaoa._wording import spell
from jaxbaoa.covering.limits import check_size
from jaxbaoa.covering.model import Problem, numbered
from jaxbaoa.io.reading import Evidence, Format, Reading, all_readings
from jaxbaoa.io.source import Source
from jaxbaoa.io.text import number_stream
from jaxbaoa.io.text.number_stream import NumberStream
from jaxbaoa.vocabulary.numbers import plain_number

_AFTER_HEADER = "costs after the header"


def write_rows(problem: Problem) -> str:
    """Return the problem in the row layout. Names are not part of it."""
    lines = [_joined(problem.shape), _joined(map(plain_number, problem.costs))]
    lines += [_joined([len(row), *row]) for row in _lists(problem.matrix.tocsr())]
    return "".join(lines)


def write_columns(problem: Problem) -> str:
    """Return the problem in the column layout. Names are not part of it."""
    columns = zip(problem.costs, _lists(problem.matrix), strict=True)
    lines = (_joined([plain_number(cost), len(rows), *rows]) for cost, rows in columns)
    return _joined(problem.shape) + "".join(lines)


def counted_lines(source: Source, index: int) -> bool:
    """Return whether on most of the first lines, the word at `index` counts those after it."""
    lines = source.number_lines[1:]
    fits = sum(line[index : index + 1] == [str(len(line) - index - 1)] for line in lines)
    return 2 * fits > len(lines)


def _recognizes(source: Source, likely: bool) -> Evidence:
    if not source.number_lines:
        return Evidence.NONE
    return Evidence.LIKELY if likely else Evidence.POSSIBLE


def _by_rows(source: Source) -> list[Reading]:
    numbers = source.numbers
    m, n = _shape(numbers)
    costs = _costs(numbers, n)
    _, matrix = _read_lists(numbers, 2 + n, 0, (m, n), ("row", "column"))
    assumed = ""
    if m == n and not source.forced and (matrix != matrix.T).nnz:
        assumed = "each list has the sets that cover an element, as in OR-Library; "
        assumed += f"if it has the elements of a set, use {spell('format', 'sets-first')}"
    layout = "a list of sets for each element"
    return [Reading(numbered(matrix, costs), "rows", layout, _AFTER_HEADER, assumed=assumed)]


def _by_columns(source: Source) -> list[Reading]:
    numbers = source.numbers
    m, n = _shape(numbers)
    heads, matrix = _read_lists(numbers, 2, 1, (n, m), ("column", "row"))
    problem = numbered(matrix.T, numbers.values[heads - 1])
    return [Reading(problem, "columns", "a list of elements for each set", "a cost before each")]


def _sets_first(source: Source) -> list[Reading]:
    numbers = source.numbers

    def read(n: int, m: int) -> list[Reading]:
        check_size(rows=m, columns=n)
        costs = _costs(numbers, n)
        heads, matrix = _read_lists(numbers, 2 + n, 0, (n, m), ("set", "element"))
        if not source.forced and not np.isin(heads, numbers.line_starts).all():
            raise InputError("the lists don't start on lines of their own")
        layout = "a list of elements for each set"
        return [Reading(numbered(matrix.T, costs), "sets-first", layout, _AFTER_HEADER)]

    sizes = numbers.sizes("sets and elements")
    if sizes[0] == sizes[1] and not source.forced:
        return []  # it looks just like `rows`, whose reader gives a notice
    orders = dict.fromkeys(itertools.permutations(sizes))
    return all_readings(functools.partial(read, *order) for order in orders)


def _shape(numbers: NumberStream) -> tuple[int, int]:
    m, n = numbers.sizes("rows and columns")
    check_size(rows=m, columns=n)
    return m, n


def _costs(numbers: NumberStream, n: int) -> NDArray[np.float64]:
    if len(numbers.values) < 2 + n:
        raise numbers.cut_off(f"the costs of its {n} columns")
    return numbers.values[2 : 2 + n]


def _read_lists(
    numbers: NumberStream, start: int, lead: int, shape: tuple[int, int], nouns: tuple[str, str]
) -> tuple[NDArray[np.int64], sparse.csr_array]:
    """Read `shape[0]` lists, each of `lead` numbers, a length and that many indices.

    Returns where each length stands, and a matrix with one row for each list.
    """
    values, (count, top), (owner, member) = numbers.values, shape, nouns
    value: Callable[[int], float] = values.item
    indices, at = [], start
    for k in range(1, count + 1):
        at += lead
        length = value(at) if at < len(values) else 0.0
        if not (length.is_integer() and length >= 0):
            raise InputError(f"line {numbers.line(at)}: {owner} {k} claims {length:g} {member}s")
        indices.append(at)
        at += 1 + int(length)
        if at > len(values):
            raise numbers.cut_off(f"{owner} {k} of {count}")
    if at < len(values):
        raise InputError(
            f"line {numbers.line(at)}: {len(values) - at} numbers are left over after the last "
            f"{owner}; check that the header gives rows first, then columns"
        )
    heads = np.array(indices, np.int64)
    return heads, numbers.lists(heads + 1, values[heads].astype(np.int64), range(1, top + 1), nouns)


def _lists(matrix: sparse.csr_array | sparse.csc_array) -> Iterable[list[int]]:
    return ((matrix.indices[a:b] + 1).tolist() for a, b in itertools.pairwise(matrix.indptr))


def _joined(numbers: Iterable[float]) -> str:
    return " ".join(map(str, numbers)) + "\n"


ROWS = Format(
    lambda source: _recognizes(source, counted_lines(source, 0)),
    _by_rows,
    start=number_stream.START,
)
COLUMNS = Format(
    lambda source: _recognizes(source, counted_lines(source, 1)),
    _by_columns,
    start=number_stream.START,
)
SETS_FIRST = Format(
    lambda source: _recognizes(source, False), _sets_first, start=number_stream.START
)
