"""A problem after presolve, and the way back from its covers to those of the original."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa.covering.model import Mask, Problem


class Presolved(NamedTuple):
    """What is left of a problem once some columns are fixed to 1 and others are removed."""

    matrix: sparse.csc_array  # without the rows that are covered already, or implied by others
    costs: NDArray[np.float64]
    columns: NDArray[np.intp]  # each column's index in the original
    fixed: Mask  # the original's columns that are fixed to 1

    @classmethod
    def of(cls, problem: "Problem | Presolved") -> "Presolved":
        """Start with nothing fixed or removed yet.

        A `Presolved` counts as an original of its own.
        """
        n = len(problem.costs)
        return cls(problem.matrix, problem.costs, np.arange(n), np.zeros(n, bool))

    @property
    def is_solved(self) -> bool:
        """Whether the fixed columns cover every row."""
        return not self.matrix.shape[0]

    def problem(self) -> Problem:
        return Problem(self.matrix, self.costs)

    def postsolve(self, cover: Mask) -> Mask:
        """Return the cover of the original that `cover` and the fixed columns make together."""
        whole = self.fixed.copy()
        whole[self.columns[cover]] = True
        return whole

    def fixing(self, chosen: Mask) -> "Presolved":
        """Return a copy with the `chosen` columns fixed to 1, and their rows removed."""
        fixed = self._replace(fixed=self.postsolve(chosen))
        return fixed.keeping(~(self.matrix @ chosen), ~chosen)

    def keeping(self, rows: Mask | None = None, columns: Mask | None = None) -> "Presolved":
        """Return a copy with only these rows and columns. None keeps all."""
        matrix = self.matrix if rows is None or rows.all() else self.matrix[rows]
        if columns is None or columns.all():
            return self._replace(matrix=matrix)
        return Presolved(matrix[:, columns], self.costs[columns], self.columns[columns], self.fixed)
