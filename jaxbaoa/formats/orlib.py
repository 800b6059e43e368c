"""OR-Library's two layouts. Both start with the numbers of rows and columns, and count from 1.

rows:     all the costs; then for each row its number of columns, and those columns
columns:  for each column its cost, its number of rows, and those rows
"""

import itertools
import re
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa._errors import InputError
from jaxbaoa.formats.text import COMMENT, is_number, line_at, parse_number, plain_number
from jaxbaoa.problem.limits import check_size
from jaxbaoa.problem.model import Problem, numbered

_TOKEN = re.compile(r"\S+")
_SPACE = re.compile(r"\s")
_BLOCK = 1 << 20  # characters split at a time; a list of all tokens would take ten times the file


class _Numbers:
    """A file's numbers, with the way back from a number to its line."""

    def __init__(self, text: str) -> None:
        self.text = _without_notes(text)
        header = list(itertools.islice(_TOKEN.finditer(self.text), 2))
        if len(header) < 2:
            raise InputError("the file must start with the numbers of rows and columns")
        sizes = [parse_number(token[0], self.line(k)) for k, token in enumerate(header)]
        check_size(rows=sizes[0], columns=sizes[1])
        if not all(size.is_integer() and size > 0 for size in sizes):
            raise InputError(
                f"line {self.line(0)}: expected the numbers of rows and columns, "
                f"found {header[0][0]} and {header[1][0]}"
            )
        self.rows, self.columns = map(int, sizes)
        blocks, start = [], 0
        while start < len(self.text):
            space = _SPACE.search(self.text, start + _BLOCK)
            end = space.start() if space else len(self.text)
            blocks.append(self._parse(start, end))
            start = end
        self.values = np.concatenate(blocks)

    def line(self, index: int) -> int:
        token = next(itertools.islice(_TOKEN.finditer(self.text), index, None))
        return line_at(self.text, token.start())

    def cut_off(self, where: str) -> InputError:
        last = line_at(self.text, len(self.text.rstrip()))
        return InputError(f"line {last}: the file ends in {where}; it seems to be truncated")

    def _parse(self, start: int, end: int) -> NDArray[np.float64]:
        block = self.text[start:end]
        try:
            if "_" not in block:  # Python would read 1_0 as ten
                return np.array(block.split(), np.float64)
        except ValueError:
            pass
        lines = enumerate(block.split("\n"), line_at(self.text, start))
        return np.array([parse_number(token, k) for k, line in lines for token in line.split()])


def read_orlib(text: str) -> Problem:
    """Read whichever layout fits the whole file."""
    numbers = _Numbers(text)
    problems, errors = [], []
    for layout in (_by_rows, _by_columns):
        try:
            problems.append(layout(numbers))
        except InputError as error:
            errors.append(error)
    if not problems:
        by_columns = _has_a_column_a_line(numbers)
        raise InputError(f"{errors[by_columns]} (read by {'columns' if by_columns else 'rows'})")
    if len(problems) == 2 and problems[0].fingerprint != problems[1].fingerprint:
        raise InputError(
            "the numbers fit both of OR-Library's layouts; "
            "say which with --format rows or --format columns"
        )
    return problems[0]


def read_rows(text: str) -> Problem:
    """Read the row layout, that of the scp files."""
    return _by_rows(_Numbers(text))


def read_columns(text: str) -> Problem:
    """Read the column layout, that of the rail files."""
    return _by_columns(_Numbers(text))


def write_rows(problem: Problem) -> str:
    """The problem in the row layout. Names are not part of it."""
    lines = [_joined(problem.shape), _joined(map(plain_number, problem.costs))]
    lines += [_joined([len(row), *row]) for row in _lists(problem.matrix.tocsr())]
    return "".join(lines)


def write_columns(problem: Problem) -> str:
    """The problem in the column layout. Names are not part of it."""
    columns = zip(problem.costs, _lists(problem.matrix), strict=True)
    lines = (_joined([plain_number(cost), len(rows), *rows]) for cost, rows in columns)
    return _joined(problem.shape) + "".join(lines)


def _by_rows(numbers: _Numbers) -> Problem:
    m, n = numbers.rows, numbers.columns
    if len(numbers.values) < 2 + n:
        raise numbers.cut_off(f"the costs of its {n} columns")
    _, matrix = _read_lists(numbers, 2 + n, 0, (m, n), ("row", "column"))
    return numbered(matrix, numbers.values[2 : 2 + n])


def _by_columns(numbers: _Numbers) -> Problem:
    heads, matrix = _read_lists(numbers, 2, 1, (numbers.columns, numbers.rows), ("column", "row"))
    return numbered(matrix.T, numbers.values[heads - 1])


def _read_lists(
    numbers: _Numbers, start: int, lead: int, shape: tuple[int, int], nouns: tuple[str, str]
) -> tuple[NDArray[np.int64], sparse.csr_array]:
    """Read `shape[0]` lists, each of `lead` numbers, a length and that many indices.

    Returns where each length stands, and a matrix with one row for each list.
    """
    values, (count, top), (owner, member) = numbers.values, shape, nouns
    value: Callable[[int], float] = values.item
    places, at = [], start
    for k in range(1, count + 1):
        at += lead
        length = value(at) if at < len(values) else 0.0
        if not (length.is_integer() and length >= 0):
            raise InputError(f"line {numbers.line(at)}: {owner} {k} claims {length:g} {member}s")
        places.append(at)
        at += 1 + int(length)
        if at > len(values):
            raise numbers.cut_off(f"{owner} {k} of {count}")
    if at < len(values):
        raise InputError(
            f"line {numbers.line(at)}: {len(values) - at} numbers are left over after the last "
            f"{owner}; check that the header gives rows first, then columns"
        )
    heads = np.array(places)
    is_index = np.arange(len(values)) >= start
    is_index[heads] = is_index[heads - lead] = False
    indices = values[is_index]
    check_size(nonzeros=len(indices))
    for bad in np.flatnonzero((indices < 1) | (indices > top) | (indices != indices.round()))[:1]:
        at = int(np.flatnonzero(is_index)[bad])
        raise InputError(
            f"line {numbers.line(at)}: {owner} {np.searchsorted(heads, at)} lists {member} "
            f"{plain_number(value(at))}, but {member}s go from 1 to {top}"
        )
    starts = np.concatenate([[0], np.cumsum(values[heads])]).astype(np.int32)
    entries = (np.ones(len(indices), bool), indices.astype(np.int32) - 1, starts)
    return heads, sparse.csr_array(entries, shape)


def _without_notes(text: str) -> str:
    """Blank the comments and the titles above the header, keeping every line's number."""
    if any(mark in text for mark in "#%/"):
        text = COMMENT.sub("", text)
    text = text.replace(";", " ")
    for line in re.finditer(r".+", text):
        start = line[0].split(maxsplit=2)[:2]
        if start and all(map(is_number, start)):
            return "\n" * text.count("\n", 0, line.start()) + text[line.start() :]
    return ""


def _has_a_column_a_line(numbers: _Numbers) -> bool:
    """A guess from the line breaks, good enough to choose which layout's error to show."""
    filled = (line for line in numbers.text[:10_000].split("\n") if line.strip())
    lines = [line.split() for line in itertools.islice(filled, 1, 8)]
    fits = sum(len(line) > 1 and line[1] == str(len(line) - 2) for line in lines)
    return 2 * fits > len(lines)


def _lists(matrix: sparse.csr_array | sparse.csc_array) -> Iterable[list[int]]:
    return ((matrix.indices[a:b] + 1).tolist() for a, b in itertools.pairwise(matrix.indptr))


def _joined(numbers: Iterable[float]) -> str:
    return " ".join(map(str, numbers)) + "\n"
