"""Checks what users give to `Problem` and its methods: a matrix, names, costs and covers."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from jaxbaoa._errors import InputError
from jaxbaoa.covering.limits import check_size
from jaxbaoa.covering.sets import aligned, are_marks, is_series

Names = Sequence[Hashable]


def as_sparse(matrix: Any) -> sparse.csc_array:
    """Return a private copy in canonical form: rows sorted, no duplicates, no stored zeros."""
    if isinstance(matrix, np.ma.MaskedArray) and matrix.data[matrix.mask].any():
        raise InputError("the matrix is masked; say what those entries are, as in matrix.filled(0)")
    if not sparse.issparse(matrix):
        try:
            matrix = np.asarray(matrix)
            if matrix.dtype.kind not in "biu":
                matrix = matrix.astype(np.float64)
        except (TypeError, ValueError, OverflowError) as error:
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
    """Return the labels of a DataFrame's axis, or None if it has only the default numbering."""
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


def as_costs(costs: ArrayLike, columns: Names, existing: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Check the costs. An `existing` column needs none, so it may have NaN."""
    if isinstance(costs, np.ma.MaskedArray) and costs.mask.any():
        raise InputError("some costs are masked; fill them in, or leave those sets out")
    try:
        values = np.array(costs, np.float64) + 0.0  # -0.0 would change the fingerprint
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"costs must be numbers: {error}") from None
    if values.shape != (len(columns),):
        raise InputError(f"{len(columns)} columns need as many costs, not {values.shape}")
    is_wrong = ~(((values >= 0) & (values <= 1e30)) | (existing & np.isnan(values)))
    if is_wrong.any():
        j = int(is_wrong.argmax())
        raise InputError(
            f"column {columns[j]!r} costs {values[j]:g}; a cost must be a number from 0 to 1e30"
        )
    values.flags.writeable = False
    return values


def indices_of(names: Iterable[Hashable], columns: Names, problem_name: str) -> NDArray[np.intp]:
    """Return where these names, or their texts, stand among those of the `columns`."""
    names = list(names)
    index_of = {name: j for j, name in enumerate(columns)} if names else {}
    index_of = {str(name): j for name, j in index_of.items()} | index_of
    found = [
        index_of.get(x if isinstance(x, Hashable) else None, index_of.get(str(x))) for x in names
    ]
    if None in found:
        first, last = columns[0], columns[-1]
        raise InputError(
            f"there is no column {names[found.index(None)]!r}; the columns of {problem_name} "
            f"are {first!r} to {last!r}"
        )
    return np.array(found, np.intp)


def as_choice(option: str, given: Any, columns: Names, problem_name: str) -> NDArray[np.bool_]:
    """Make a mask from None, one name, a list of names, or a 0 or 1 for each column."""
    if isinstance(given, np.ndarray) and given.dtype == bool and given.shape == (len(columns),):
        return given.copy()
    single = isinstance(given, str) or not isinstance(given, Iterable)
    listed = [] if given is None else [given] if single else list(given)
    mask = np.zeros(len(columns), bool)
    try:
        if listed and are_marks([listed]) and (len(listed) > 2 or np.asarray(listed).dtype == bool):
            return as_mask(given, columns, problem_name)
        mask[indices_of(listed, columns, problem_name)] = True
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
    return mask


def as_mask(cover: Any, columns: Names, problem_name: str) -> NDArray[np.bool_]:
    """Return a boolean for each of the `columns`, which says whether `cover` has it."""
    n = len(columns)
    if isinstance(cover, Mapping) or (is_series(cover) and are_marks([list(cover)])):
        cover = np.asarray(aligned(cover, columns, "mark"))
        cover = cover == 1 if np.isin(cover, (0, 1)).all() else None
    if isinstance(cover, Iterable) and not isinstance(cover, str) and not hasattr(cover, "shape"):
        cover = list(cover)
    try:
        chosen = np.asarray(cover)
    except ValueError:
        chosen = np.asarray(None)
    if chosen.dtype == bool and chosen.shape == (n,):
        return chosen
    if chosen.ndim == 1 and chosen.dtype.kind in "UOT":
        chosen = indices_of(cover, columns, problem_name)
    elif chosen.ndim == 1 and np.isin(chosen, (0, 1)).all():
        as_indices = chosen.dtype.kind in "iu" and chosen.tolist() == list(range(n))
        if len(chosen) == n and not as_indices:
            return chosen == 1
        chosen = chosen if len(chosen) <= 2 else np.asarray(None)  # marks, but not n of them
    indices = chosen.ndim == 1 and (chosen.dtype.kind in "iu" or not chosen.size)
    if not indices or ((chosen < 0) | (chosen >= n)).any():
        raise InputError(f"a cover is {n} booleans, or column indices from 0 to {n - 1}")
    return np.bincount(chosen.astype(int), minlength=n) > 0
