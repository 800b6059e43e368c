"""A cover in the forms that users give it: names, indices, or a mark for each column."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxbaoa._errors import InputError
from jaxbaoa.covering.arguments import Names
from jaxbaoa.covering.sets import aligned, are_marks, is_series


def indices_of(names: Iterable[Hashable], columns: Names, problem_name: str) -> NDArray[np.intp]:
    """Where these names, or their texts, stand among those of the `columns`."""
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


def as_mask(cover: Any, columns: Names, problem_name: str) -> NDArray[np.bool_]:
    """A boolean for each of the `columns`, which says whether `cover` has it."""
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
