"""Matrix Market files.

SciPy's `mmread` isn't used. As of 1.18 it ignores the rest of a line without a word, so it reads
`0,5` as 0, and it crashes the process on a last line that ends in a space.
"""

import re

import numpy as np
from scipy import sparse

from jaxbaoa._errors import InputError
from jaxbaoa.covering.limits import check_size
from jaxbaoa.io.numbered.arrays import oriented
from jaxbaoa.io.reading import Evidence, Format, Reading
from jaxbaoa.io.source import Source
from jaxbaoa.io.text import number_stream
from jaxbaoa.io.text.number_stream import NumberStream

_BANNER = re.compile(r"^[ \t]*%+[ \t]*MatrixMarket\b(.*)", re.MULTILINE | re.IGNORECASE)
_KIND = re.compile(
    r"matrix (coordinate|array) (pattern|(?:unsigned-)?integer|real|double) (general|symmetric)"
)


def _recognizes(source: Source) -> Evidence:
    found = source.is_text and _BANNER.search(source.text, 0, 1 << 16)
    return Evidence.SIGNATURE if found else Evidence.NONE


def _read(source: Source) -> list[Reading]:
    banner = _BANNER.search(source.text)
    kind = _KIND.fullmatch(" ".join(banner[1].lower().split())) if banner else None
    if not kind:
        raise InputError("expected the banner of a real Matrix Market matrix, general or symmetric")
    numbers, symmetric = source.numbers, kind[3] == "symmetric"
    m, n = numbers.sizes("rows and columns")
    check_size(rows=min(m, n), columns=max(m, n))
    if symmetric and m != n:
        raise InputError(f"a symmetric matrix is square, not {m} by {n}")
    if kind[1] == "array":
        matrix = _array(numbers, m, n, symmetric)
    else:
        matrix = _coordinates(numbers, m, n, 2 if kind[2] == "pattern" else 3)
    return [oriented(matrix.maximum(matrix.T) if symmetric else matrix, "mtx", source.hints)]


def _coordinates(numbers: NumberStream, m: int, n: int, width: int) -> sparse.csr_array:
    count = numbers.sizes("rows, columns and entries", 3)[2]
    starts = numbers.body(count, "line")
    is_wrong = np.diff(starts) != width
    if is_wrong.any():
        k = int(is_wrong.argmax())
        raise InputError(f"line {numbers.line(starts[k])}: an entry is {width} numbers")
    firsts, ones = starts[:-1], np.ones(count, np.int64)
    rows = numbers.lists(firsts, ones, range(1, m + 1), ("entry", "row")).indices
    columns = numbers.lists(firsts + 1, ones, range(1, n + 1), ("entry", "column")).indices
    marks = _marks(numbers, firsts + 2) if width == 3 else ones > 0
    return sparse.csr_array((marks, (rows, columns)), (m, n))


def _array(numbers: NumberStream, m: int, n: int, symmetric: bool) -> sparse.csr_array:
    """Read a dense matrix. It is listed by columns, and if symmetric from the diagonal down."""
    count, found = n * (n + 1) // 2 if symmetric else m * n, len(numbers.values) - 2
    if found != count:
        raise InputError(f"an array of {m} by {n} has {count} entries, and the file has {found}")
    indices = np.flatnonzero(_marks(numbers, np.arange(2, 2 + count)))
    tops = np.arange(n) * symmetric
    starts = np.r_[0, np.cumsum(m - tops)]
    columns = np.searchsorted(starts, indices, "right") - 1
    rows = indices - starts[columns] + tops[columns]
    return sparse.csr_array((np.ones(len(indices), bool), (rows, columns)), (m, n))


def _marks(numbers: NumberStream, indices: np.ndarray) -> np.ndarray:
    values = numbers.values[indices]
    is_wrong = (values != 0) & (values != 1)
    if is_wrong.any():
        k = int(is_wrong.argmax())
        raise InputError(f"line {numbers.line(indices[k])}: a matrix has 0 or 1, not {values[k]:g}")
    return values == 1


MATRIX_MARKET = Format(_recognizes, _read, ["sets"], start=number_stream.START)
