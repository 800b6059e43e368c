"""The set covering problem."""

import hashlib
import itertools
import logging
import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from jaxbaoa._errors import InputError
from jaxbaoa.problem import doubts
from jaxbaoa.problem.limits import check_size
from jaxbaoa.problem.sets import (
    aligned,
    are_marks,
    first_spellings,
    is_frame,
    is_series,
    listed,
    read_sets,
)

Mask = NDArray[np.bool_]  # a boolean for each row, or for each column

log = logging.getLogger(__name__)


class Problem:
    """Choose columns of least total cost so that every row has a chosen column.

    `matrix` is (m, n) zeros and ones: dense, scipy.sparse, or a DataFrame, whose labels are kept.
    `costs` default to 1, and a mapping or a Series goes by its labels. Rows and columns without
    names are named by their 0-based index.
    """

    format: str | None = None  # of the file that it came from
    reading: str | None = None  # how that file was understood, in a line
    _ignored_labels = ""  # a warning, if the costs had labels that could not be used

    def __init__(
        self,
        matrix: Any,
        costs: Any = None,
        *,
        name: str = "problem",
        row_names: Sequence[Hashable] | None = None,
        column_names: Sequence[Hashable] | None = None,
    ) -> None:
        self.name = name
        self.matrix = _as_sparse(matrix)
        rows, columns = self.shape
        down, across = map(_labels, matrix.axes) if is_frame(matrix) else (None, None)
        self.row_names = _as_names("row", down if row_names is None else row_names, rows)
        names = across if column_names is None else column_names
        if names is None and is_series(costs) and not is_frame(matrix):
            # There is nothing to align with, so words name the columns in their order.
            words = costs.index.inferred_type == "string" and costs.index.is_unique
            if not words and not costs.index.is_monotonic_increasing:
                self._ignored_labels = doubts.about_order(list(costs.index))
            names, costs = list(costs.index) if words else None, np.asarray(costs)
        self.column_names = _as_names("column", names, columns)
        costs = aligned(costs, across or self.column_names, "cost")
        self._check_entries()
        self.matrix = self.matrix.astype(bool)
        self.costs = self._checked_costs(np.ones(columns) if costs is None else costs)
        if uncovered := self.uncovered(np.ones(columns, bool)):
            others = f" (nor {len(uncovered) - 1} other rows)" if len(uncovered) > 1 else ""
            raise InputError(f"no column covers row {uncovered[0]!r}{others}, so there is no cover")

    @classmethod
    def from_sets(
        cls,
        sets: Mapping[Any, Any] | Iterable[Any],
        costs: Mapping[Any, float] | ArrayLike | None = None,
        *,
        elements: Iterable[Hashable] = (),
        name: str = "problem",
    ) -> "Problem":
        """A column for each set, and a row for each of `elements` and each member of a set.

        `sets` is a mapping, a Series, or a list whose indices name them. A set is its members,
        a mark for each element, or `{"elements": [...], "cost": 3}`. None and NaN are skipped.
        """
        members, own_costs, mentioned = read_sets(sets)
        if own_costs and costs is not None:
            raise InputError("the sets have costs of their own; leave out the others")
        entries = list(itertools.chain.from_iterable(members.values()))
        mentions = dict.fromkeys(itertools.chain(listed("elements", elements), mentioned, entries))
        respelled = first_spellings(mentions)
        names = [element for element in mentions if element not in respelled]
        row_of = {element: i for i, element in enumerate(names)}
        row_of |= {element: row_of[first] for element, first in respelled.items()}
        rows = np.fromiter(map(row_of.__getitem__, entries), np.int64, len(entries))
        starts = np.cumsum([0, *map(len, members.values())])
        return cls(
            sparse.csc_array((np.ones(len(rows), bool), rows, starts), (len(names), len(members))),
            own_costs or costs,
            name=name,
            row_names=names,
            column_names=list(members),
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

    @cached_property
    def warnings(self) -> list[str]:
        """Signs that this is not the problem that was meant. `load` adds those about its file."""
        names = doubts.about_names(self.matrix, self.costs, self.row_names, self.column_names)
        return names + self._cost_warnings()

    def unicost(self) -> "Problem":
        """The same problem with every cost 1."""
        problem = Problem(
            self.matrix, name=self.name, row_names=self.row_names, column_names=self.column_names
        )
        problem.format = self.format
        problem.reading = self.reading and f"{self.reading}; then every cost set to 1"
        settled = self._cost_warnings()
        problem.warnings = [text for text in self.warnings if text not in settled]
        return problem

    def cost(self, cover: Any) -> float:
        """The total cost of a cover, correctly rounded.

        A cover is a boolean or a 0 or 1 for each column, a list of 0-based indices, or a list of
        names that are text.
        """
        return math.fsum(self.costs[self.mask(cover)])

    def uncovered(self, cover: Any) -> list[Hashable]:
        """The names of the rows that `cover`, given as for `cost`, leaves uncovered."""
        return [self.row_names[int(i)] for i in np.flatnonzero(~(self.matrix @ self.mask(cover)))]

    def __repr__(self) -> str:
        rows, columns = self.shape
        return f"<Problem {self.name}: {rows} rows, {columns} columns, {self.matrix.nnz} nonzeros>"

    def indices(self, names: Iterable[Hashable]) -> NDArray[np.intp]:
        """The columns with these names. A name may also be given as its text, as in a file."""
        names = list(names)
        index_of = {name: j for j, name in enumerate(self.column_names)} if names else {}
        index_of = {str(name): j for name, j in index_of.items()} | index_of
        found = [
            index_of.get(x if isinstance(x, Hashable) else None, index_of.get(str(x)))
            for x in names
        ]
        if None in found:
            first, last = self.column_names[0], self.column_names[-1]
            raise InputError(
                f"there is no column {names[found.index(None)]!r}; the columns of {self.name} "
                f"are {first!r} to {last!r}"
            )
        return np.array(found, np.intp)

    def names(self, cover: Any) -> list[Hashable]:
        """The names of a cover's columns."""
        return [self.column_names[j] for j in np.flatnonzero(self.mask(cover)).tolist()]

    def mask(self, cover: Any) -> Mask:
        """A boolean for each column, from a cover in any of the forms that `cost` takes."""
        n = self.shape[1]
        if isinstance(cover, Mapping) or (is_series(cover) and are_marks([list(cover)])):
            cover = np.asarray(aligned(cover, self.column_names, "mark"))
            cover = cover == 1 if np.isin(cover, (0, 1)).all() else None
        if (
            isinstance(cover, Iterable)
            and not isinstance(cover, str)
            and not hasattr(cover, "shape")
        ):
            cover = list(cover)
        try:
            chosen = np.asarray(cover)
        except ValueError:
            chosen = np.asarray(None)
        if chosen.dtype == bool and chosen.shape == (n,):
            return chosen
        if chosen.ndim == 1 and chosen.dtype.kind in "UOT":
            chosen = self.indices(cover)
        elif chosen.ndim == 1 and np.isin(chosen, (0, 1)).all():
            as_indices = chosen.dtype.kind in "iu" and chosen.tolist() == list(range(n))
            if len(chosen) == n and not as_indices:
                return chosen == 1
            chosen = chosen if len(chosen) <= 2 else np.asarray(None)  # marks, but not n of them
        indices = chosen.ndim == 1 and (chosen.dtype.kind in "iu" or not chosen.size)
        if not indices or ((chosen < 0) | (chosen >= n)).any():
            raise InputError(f"a cover is {n} booleans, or column indices from 0 to {n - 1}")
        return np.bincount(chosen.astype(int), minlength=n) > 0

    def _cost_warnings(self) -> list[str]:
        labels = [self._ignored_labels] if self._ignored_labels else []
        return labels + doubts.about_costs(self.costs, self.column_names)

    def _check_entries(self) -> None:
        for entry in np.flatnonzero(self.matrix.data != 1)[:1]:
            row = self.row_names[self.matrix.indices[entry]]
            column = self.column_names[np.searchsorted(self.matrix.indptr, entry, "right") - 1]
            raise InputError(
                f"the matrix has {self.matrix.data[entry]} in row {row!r}, column {column!r}; "
                "entries must be 0 or 1"
            )

    def _checked_costs(self, costs: ArrayLike) -> NDArray[np.float64]:
        if isinstance(costs, np.ma.MaskedArray) and costs.mask.any():
            raise InputError("some costs are masked; fill them in, or leave those sets out")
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


def report_warnings(problem: Problem, strict: bool = False) -> None:
    """Log a problem's warnings, or with `strict` make them an error."""
    if strict and problem.warnings:
        raise InputError("\n  ".join([f"{problem.name} has warnings:", *problem.warnings]))
    for warning in problem.warnings:
        log.warning("warning: %s", warning)


def numbered(
    matrix: sparse.sparray, costs: ArrayLike | None = None, name: str = "problem"
) -> Problem:
    """A problem whose rows and columns are named from 1, as OR-Library's files name them."""
    m, n = matrix.shape
    rows, columns = range(1, m + 1), range(1, n + 1)
    return Problem(matrix, costs, name=name, row_names=rows, column_names=columns)


def _as_sparse(matrix: Any) -> sparse.csc_array:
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


def _labels(axis: Any) -> list[Hashable] | None:
    """The labels of a DataFrame's axis, or None if it has only the default numbering."""
    return None if list(axis) == list(range(len(axis))) else list(axis)


def _as_names(what: str, names: Sequence[Hashable] | None, count: int) -> Sequence[Hashable]:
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
