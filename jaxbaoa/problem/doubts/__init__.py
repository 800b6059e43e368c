"""Signs that a problem is not the one that was meant, whatever it was made from.

Each check gives at most one warning, which quotes an example and says how to settle it.
"""

import itertools
from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa.problem.doubts import elements, sets, spelling, words
from jaxbaoa.problem.doubts.names import Names


def about_costs(costs: NDArray[np.float64], sets: Sequence[Hashable]) -> list[str]:
    if costs.any():
        return []
    return [
        f"every set costs 0, as {sets[0]!r} does, so any cover is optimal; "
        "give the real costs (--costs), or count the sets (--unicost)"
    ]


def about_order(argument: str, side: str, labels: Sequence[Hashable]) -> str:
    """For numbers whose labels are out of order, where a side, "row" or "column", has no names."""
    return (
        f"the {argument} are taken in their order, though their labels start {list(labels[:3])}; "
        f"to go by the labels, give {side}_names, and to go by the order, use to_numpy()"
    )


def about_names(
    matrix: sparse.csc_array,
    costs: NDArray[np.float64],
    row_names: Sequence[Hashable],
    column_names: Sequence[Hashable],
) -> list[str]:
    rows, columns = Names("element", row_names), Names("set", column_names)
    named = [names for names in (columns, rows) if names.texts]
    checks = [check(names) for names in named for check in (words.check, spelling.check)]
    if rows.texts:
        checks.append(elements.check(rows, matrix))
    if columns.texts:
        checks.append(sets.check(columns, rows, matrix, costs))
    return list(dict.fromkeys(itertools.chain.from_iterable(checks)))
