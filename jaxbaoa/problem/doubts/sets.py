"""Sets that may be something else, such as a total or the list of all elements."""

import math
import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa.problem.doubts.names import SKIP, Names

_EVERYTHING = {"u", "all elements", "everything", "items", "to cover"}


def check(
    sets: Names, elements: Names, matrix: sparse.csc_array, costs: NDArray[np.float64]
) -> Iterator[str]:
    yield from _lists_of_sets(sets)
    yield from _edges(sets, elements, matrix)
    yield from _everything(sets, matrix, costs)
    yield from _total(sets, matrix, costs)


def _lists_of_sets(sets: Names) -> Iterator[str]:
    names = sets.containing(";|\n,")
    known = set(sets.texts) if names else set()
    for name in names:
        if re.search(r"[;|\n]", name) or known.intersection(map(str.strip, name.split(","))):
            remedy = "if so, title its column `sets`, or swap --set-column and --element-column"
            yield sets.looks_like(name, "a list", remedy)
            return


def _edges(sets: Names, elements: Names, matrix: sparse.csc_array) -> Iterator[str]:
    """The edges of a graph, whose vertices would also cover themselves."""
    both = [name for name in sets.lowered & elements.lowered if not name.isdecimal()]
    if len(sets.texts) < 2 or 2 * len(both) < min(len(sets.texts), len(elements.texts)) or not both:
        return
    row_of = {name: i for i, name in enumerate(elements.texts)}
    shared = [(row_of[name], j) for j, name in enumerate(sets.texts) if name in row_of]
    if shared and not matrix[tuple(np.array(shared).T)].any():
        yield (
            f"{sets.texts[shared[0][1]]!r} is a set and an element, but no set covers itself; "
            "if these are the edges of a graph, use --format edges"
        )


def _everything(sets: Names, matrix: sparse.csc_array, costs: NDArray[np.float64]) -> Iterator[str]:
    """A set that only states what is to be covered: by its name, or as it has all and is free."""
    sizes = np.diff(matrix.indptr)
    j = int(sizes.argmax())
    name, is_full = sets.texts[j], sizes[j] == matrix.shape[0]
    is_free = costs[j] == 0 and np.count_nonzero(costs) == len(costs) - 1
    is_heading = (
        j == 0 and name.endswith("s") and sets.joined.count("s\0") == 1 and costs.max() == 1
    )
    stated = name.lower() in _EVERYTHING or (is_full and len(sizes) > 2 and (is_free or is_heading))
    if len(sizes) > 1 and (found := name if stated else sets.among(["universe"])):
        yield sets.looks_like(found, "the list of all elements", SKIP)


def _total(sets: Names, matrix: sparse.csc_array, costs: NDArray[np.float64]) -> Iterator[str]:
    """A last set that costs as much as all others, and has at most one element: a count."""
    adds_up = len(costs) > 3 and costs[-1] > 0 and math.isclose(costs[:-1].sum(), costs[-1])
    if adds_up and matrix.indptr[-1] - matrix.indptr[-2] <= 1:
        yield sets.looks_like(sets.texts[-1], "a total", SKIP)
