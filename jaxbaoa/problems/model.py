"""What `solve` and a study ask of a problem other than set covering. It imports no JAX."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from jaxbaoa.covering import arguments
from jaxbaoa.covering.model import Mask


class Reference(NamedTuple):
    """A value that runs are measured against, and what a report calls it."""

    value: float
    title: str


class Limbs(Protocol):
    """How a device holds a problem's costs, as two int32. Under `maximize` they are negated."""

    def costs(self, limbs: NDArray[np.int32]) -> NDArray[np.float64]: ...

    def at_most(self, cost: float | None) -> NDArray[np.int32]: ...


class BinaryProblem(ABC):
    """A problem whose solutions are `size` bits. Its *values* are in the user's own terms."""

    kind: ClassVar[str]  # which of a preset's defaults it gets
    noun: ClassVar[str]  # what a bit stands for
    has_own_code: ClassVar[bool] = False
    is_a_plan = False
    prefers_cpu: ClassVar[bool] = False  # whether a GPU would be slower

    name: str
    size: int
    maximize: bool
    column_names: Sequence[Hashable]
    format: str | None = None  # of the file that it came from
    reading: str | None = None  # how that file was understood, in a line
    warnings: Sequence[str] = ()
    host: bool = False  # whether Python evaluates it, so that a batch of runs gains nothing

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of constraints and of bits."""
        return 0, self.size

    @property
    def nonzeros(self) -> int:
        """About how many numbers an evaluation reads."""
        return max(self.shape[0], 1) * self.size

    @property
    def sign(self) -> int:
        """A value times this is a cost, which the engine minimizes."""
        return -1 if self.maximize else 1

    @property
    @abstractmethod
    def fingerprint(self) -> str:
        """SHA-256 of all that decides the values of solutions. Names play no part."""

    @property
    @abstractmethod
    def outline(self) -> str:
        """Its sizes, in a few words."""

    @property
    @abstractmethod
    def reference(self) -> Reference | None: ...

    @property
    @abstractmethod
    def has_repair(self) -> bool: ...

    @property
    @abstractmethod
    def scale(self) -> Limbs: ...

    @abstractmethod
    def lay_out(self, initial: Mask | None = None) -> Any:
        """Make the problem's `BinaryInstance`, of NumPy arrays. This imports JAX."""

    @abstractmethod
    def values_of(self, solutions: NDArray[np.bool_]) -> NDArray[np.float64]:
        """Compute the values of some solutions, (k, n), apart from any search."""

    @abstractmethod
    def start_from(self, initial: Mask) -> Mask:
        """Return the feasible solution that a user's `initial` stands for, or refuse it."""

    def value(self, solution: Any) -> float:
        """Return the value of a solution.

        Args:
            solution: A boolean or a 0 or 1 for each bit, or a list of 0-based indices.
        """
        return float(self.values_of(self.mask(solution)[None])[0])

    def fault(self, solution: Any) -> str:
        """Say why a solution is not feasible. The text is empty if it is.

        Args:
            solution: The solution, in any of the forms that `value` takes.
        """
        return ""

    def mask(self, solution: Any) -> Mask:
        """Return a solution as a boolean for each bit.

        Args:
            solution: The solution, in any of the forms that `value` takes.
        """
        return arguments.as_mask(solution, self.column_names, self.name)

    def names(self, solution: Any) -> list[Hashable]:
        """Return the names of the bits that a solution sets.

        Args:
            solution: The solution, in any of the forms that `value` takes.
        """
        return [self.column_names[j] for j in np.flatnonzero(self.mask(solution)).tolist()]

    def afresh(self) -> Self:
        """Return the problem with a fingerprint of how it is now, which then stays fixed."""
        return self

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}: {self.outline}>"
