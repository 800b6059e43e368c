"""The set covering problem."""

import hashlib
import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from jaxbaoa._errors import InputError
from jaxbaoa.problem.limits import check_size


class Problem:
    """Choose columns of least total cost so that every row has a chosen column.

    `matrix` is (m, n), dense or scipy.sparse, of zeros and ones. `costs` default to 1.
    Rows and columns without names are named by their 0-based index.
    """

    def __init__(
        self,
        matrix: Any,
        costs: ArrayLike | None = None,
        *,
        name: str = "problem",
        row_names: Sequence[Hashable] | None = None,
        column_names: Sequence[Hashable] | None = None,
    ) -> None:
        self.name = name
        self.matrix = _as_sparse(matrix)
        rows, columns = self.shape
        self.row_names = _as_names("row", row_names, rows)
        self.column_names = _as_names("column", column_names, columns)
        self._check_entries()
        self.matrix = self.matrix.astype(bool)
        self.costs = self._checked_costs(np.ones(columns) if costs is None else costs)
        if bare := self.uncovered(np.ones(columns, bool)):
            others = f" (nor {len(bare) - 1} other rows)" if len(bare) > 1 else ""
            raise InputError(f"no column covers row {bare[0]!r}{others}, so there is no cover")

    @classmethod
    def from_sets(
        cls,
        sets: Mapping[Any, Iterable[Hashable]],
        costs: Mapping[Any, float] | None = None,
        *,
        elements: Iterable[Hashable] = (),
        name: str = "problem",
    ) -> "Problem":
        """A column for each set, and a row for each of `elements` and each member of a set."""
        if not isinstance(sets, Mapping) or not isinstance(costs, Mapping | None):
            raise InputError("sets and costs must be mappings, with the sets' names as keys")
        row_of = {element: i for i, element in enumerate(dict.fromkeys(elements))}
        rows: list[int] = []
        starts = [0]
        for label, members in sets.items():
            if isinstance(members, str | bytes) or not isinstance(members, Iterable):
                raise InputError(f"set {label!r} must be a list of elements, not {members!r}")
            if isinstance(members, set | frozenset):  # their order changes between processes
                members = sorted(members, key=repr)
            rows += {row_of.setdefault(member, len(row_of)): None for member in members}
            starts.append(len(rows))
        if costs is not None:
            for label in (label for label in sets if label not in costs):
                raise InputError(f"set {label!r} has no cost; give every set one, or none")
            for label in (label for label in costs if label not in sets):
                raise InputError(f"there is a cost for {label!r}, but no such set")
        return cls(
            sparse.csc_array((np.ones(len(rows), bool), rows, starts), (len(row_of), len(sets))),
            None if costs is None else [costs[label] for label in sets],
            name=name,
            row_names=list(row_of),
            column_names=list(sets),
        )

    @property
    def shape(self) -> tuple[int, int]:
        """(rows, columns)"""
        rows, columns = self.matrix.shape
        return int(rows), int(columns)

    @cached_property
    def fingerprint(self) -> str:
        """SHA-256 of the shape, the costs and the matrix. Names play no part."""
        digest = hashlib.sha256(np.array(self.shape, "<i8").tobytes())
        digest.update(self.costs.astype("<f8").tobytes())
        digest.update(self.matrix.indptr.astype("<i4").tobytes())
        digest.update(self.matrix.indices.astype("<i4").tobytes())
        return digest.hexdigest()

    def unicost(self) -> "Problem":
        """The same problem with every cost 1."""
        return Problem(
            self.matrix, name=self.name, row_names=self.row_names, column_names=self.column_names
        )

    def cost(self, cover: ArrayLike) -> float:
        """The correctly rounded float64 cost of a mask over the columns, or of their indices."""
        return math.fsum(self.costs[self._mask(cover)])

    def uncovered(self, cover: ArrayLike) -> list[Hashable]:
        """The names of the rows that a mask or list of column indices leaves uncovered."""
        return [self.row_names[int(i)] for i in np.flatnonzero(~(self.matrix @ self._mask(cover)))]

    def __repr__(self) -> str:
        rows, columns = self.shape
        return f"<Problem {self.name}: {rows} rows, {columns} columns, {self.matrix.nnz} nonzeros>"

    def _mask(self, cover: ArrayLike) -> NDArray[np.bool_]:
        chosen, n = np.asarray(cover), self.shape[1]
        if chosen.dtype == bool and chosen.shape == (n,):
            return chosen
        indices = chosen.ndim == 1 and (chosen.dtype.kind in "iu" or not chosen.size)
        if not indices or ((chosen < 0) | (chosen >= n)).any():
            raise InputError(f"a cover is {n} booleans, or column indices from 0 to {n - 1}")
        return np.bincount(chosen.astype(int), minlength=n) > 0

    def _check_entries(self) -> None:
        for entry in np.flatnonzero(self.matrix.data != 1)[:1]:
            row = self.row_names[self.matrix.indices[entry]]
            column = self.column_names[np.searchsorted(self.matrix.indptr, entry, "right") - 1]
            raise InputError(
                f"the matrix has {self.matrix.data[entry]} in row {row!r}, column {column!r}; "
                "entries must be 0 or 1"
            )

    def _checked_costs(self, costs: ArrayLike) -> NDArray[np.float64]:
        try:
            values = np.array(costs, np.float64) + 0.0  # -0.0 would change the fingerprint
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"costs must be numbers: {error}") from None
        if values.shape != self.shape[1:]:
            raise InputError(f"{self.shape[1]} columns need as many costs, not {values.shape}")
        for j in np.flatnonzero(~((values >= 0) & (values <= 1e30)))[:1]:
            raise InputError(
                f"column {self.column_names[j]!r} costs {values[j]:g}; "
                "a cost must be a number from 0 to 1e30"
            )
        values.flags.writeable = False
        return values


def numbered(matrix: sparse.sparray, costs: ArrayLike, name: str = "problem") -> Problem:
    """A problem whose rows and columns are named from 1, as OR-Library's files name them."""
    m, n = matrix.shape
    rows, columns = range(1, m + 1), range(1, n + 1)
    return Problem(matrix, costs, name=name, row_names=rows, column_names=columns)


def _as_sparse(matrix: Any) -> sparse.csc_array:
    """A private copy in canonical form: rows sorted, no duplicates, no stored zeros."""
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


def _as_names(what: str, names: Sequence[Hashable] | None, count: int) -> Sequence[Hashable]:
    if names is None:
        return range(count)
    if len(names) != count:
        raise InputError(f"{count} {what}s need as many names, not {len(names)}")
    if isinstance(names, range):
        return names
    plain = tuple(name.item() if isinstance(name, np.generic) else name for name in names)
    if len(set(plain)) < count:
        raise InputError(f"two {what}s are named {Counter(plain).most_common(1)[0][0]!r}")
    return plain
