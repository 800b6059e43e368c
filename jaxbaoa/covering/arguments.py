"""The arguments of `Problem`, checked and in the form that it keeps: matrix, names and costs."""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from jaxbaoa._errors import InputError
from jaxbaoa.covering.limits import check_size

Names = Sequence[Hashable]


def as_sparse(matrix: Any) -> sparse.csc_array:
    """A private copy in canonical form: rows sorted, no duplicates, no stored zeros."""
    if isinstance(matrix, np.ma.MaskedArray) and matrix.data[matrix.mask].any():
        raise InputError("the matrix is masked; say what those entries are, as in matrix.filled(0)")
    if not sparse.issparse(matrix):
        try:
            matrix = np.asarray(matrix)
            if matrix.dtype.kind not in "biu":
                matrix = matrix.astype(np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"the matrix must be a table of zeros and ones: {error}") from None
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise InputError(f"a problem needs at least one row and one column, not {matrix.shape}")
    nonzeros = matrix.nnz if sparse.issparse(matrix) else np.count_nonzero(matrix)
    check_size(rows=matrix.shape[0], columns=matrix.shape[1], nonzeros=int(nonzeros))
    result = sparse.csc_array(matrix, copy=True)
    result.sum_duplicates()
    result.eliminate_zeros()
    return result


def labels_of(axis: Any) -> list[Hashable] | None:
    """The labels of a DataFrame's axis, or None if it has only the default numbering."""
    return None if list(axis) == list(range(len(axis))) else list(axis)


def as_names(what: str, names: Names | None, count: int) -> Names:
    if names is None:
        return range(count)
    if len(names) != count:
        raise InputError(f"{count} {what}s need as many names, not {len(names)}")
    if isinstance(names, range):
        return names
    plain, kinds = tuple(names), set(map(type, names))
    if any(issubclass(kind, np.generic) for kind in kinds):
        plain = tuple(name.item() if isinstance(name, np.generic) else name for name in names)
    if not all(issubclass(kind, Hashable) for kind in kinds):
        raise InputError(f"a {what}'s name must be text, a number or a tuple")
    if len(set(plain)) < count:
        raise InputError(f"two {what}s are named {Counter(plain).most_common(1)[0][0]!r}")
    return plain


def check_entries(matrix: sparse.csc_array, rows: Names, columns: Names) -> None:
    is_wrong = matrix.data != 1
    if is_wrong.any():
        entry = int(is_wrong.argmax())
        row = rows[matrix.indices[entry]]
        column = columns[int(np.searchsorted(matrix.indptr, entry, "right")) - 1]
        raise InputError(
            f"the matrix has {matrix.data[entry]} in row {row!r}, column {column!r}; "
            "entries must be 0 or 1"
        )


def as_costs(costs: ArrayLike, columns: Names) -> NDArray[np.float64]:
    if isinstance(costs, np.ma.MaskedArray) and costs.mask.any():
        raise InputError("some costs are masked; fill them in, or leave those sets out")
    try:
        values = np.array(costs, np.float64) + 0.0  # -0.0 would change the fingerprint
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"costs must be numbers: {error}") from None
    if values.shape != (len(columns),):
        raise InputError(f"{len(columns)} columns need as many costs, not {values.shape}")
    is_wrong = ~((values >= 0) & (values <= 1e30))
    if is_wrong.any():
        j = int(is_wrong.argmax())
        raise InputError(
            f"column {columns[j]!r} costs {values[j]:g}; a cost must be a number from 0 to 1e30"
        )
    values.flags.writeable = False
    return values
