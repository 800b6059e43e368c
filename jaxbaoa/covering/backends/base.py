"""What a backend provides."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, TypeVar

import jax
import numpy as np
from jaxtyping import Array, Bool, Int, Shaped
from numpy.typing import NDArray

from jaxbaoa.covering.backends.population import Slices
from jaxbaoa.covering.instance import Instance
from jaxbaoa.engine.batching import Batching
from jaxbaoa.engine.problem import AbstractProblem, Columns, Draw, Evaluated, Population, Survey
from jaxbaoa.xla import native

T = TypeVar("T")

Sizes = tuple[int, int, int]  # a problem's rows, columns and entries, after padding


class Backend(Batching, ABC):
    """One way to compute on the matrix, with its own tables and its own layout of a population.

    Methods get the number of individuals as `size`, since a layout may have room for more.
    """

    name: ClassVar[str]
    layout: ClassVar[type[Population]] = Slices
    # Whether it runs code that XLA hasn't compiled, and so is tried out before it is trusted.
    needs_trial: ClassVar[bool] = False

    # Where it can run

    def on(self, device: Any) -> "Backend":
        """Return the backend that this choice means on a device."""
        return self

    def for_instance(self, instance: Instance) -> "Backend":
        """Return the backend that this choice means for an instance that has been prepared."""
        return self

    def for_core_problems(self) -> "Backend":
        """Return the backend for a method that makes cores on the device, without tables."""
        return self

    def serves(self, device: Any) -> bool:
        return True

    def why_too_large(self, sizes: Sizes) -> str | None:
        """Name the limit that a problem of these sizes is past, or return None."""
        return None

    # Its tables

    def table_bytes(self, sizes: Sizes) -> int:
        """Estimate how much memory `with_tables` adds."""
        return 0

    def with_tables(self, instance: Instance, costs: NDArray[np.float64]) -> Instance:
        """Make an instance of NumPy arrays ready for this backend. `costs` are the problem's."""
        return replace(instance, backend=self)

    # A population

    @abstractmethod
    def evaluate(
        self, instance: Instance, bits: Any, size: int, repair: str, prune: str
    ) -> Evaluated:
        """Repair, prune and cost. `repair` and `prune` each name a way, or are "none"."""

    def survey(
        self,
        instance: Instance,
        new: Evaluated,
        best_cover: Array,
        best_total: Array,
        errors: Array,
    ) -> Survey:
        """Do the work of `AbstractProblem.survey`."""
        if new.disagreements is None:  # the backend counts them faster than plain JAX does
            new = self.evaluate(instance, new.solutions, len(new.fitness), "none", "none")
        return AbstractProblem.survey(instance, new, best_cover, best_total, errors)

    @abstractmethod
    def redraw(
        self, draw: Draw, old: Any, size: int, best: Bool[Array, " n"], columns: Columns
    ) -> tuple[Population, Int[Array, ""]]:
        """Do the work of `AbstractProblem.redraw`."""

    @abstractmethod
    def are_covers(self, instance: Instance, bits: Any, size: int) -> Bool[Array, ""]:
        """Return whether every individual covers every row."""

    @abstractmethod
    def coverage(self, instance: Instance, bits: Any, size: int) -> Int[Array, "P m"]:
        """Count how many of each individual's columns cover each row."""

    # Products with the matrix. None is a `dot`, which a GPU may round to TF32.

    @abstractmethod
    def column_sums(self, instance: Instance, values: Shaped[Array, " m"]) -> Shaped[Array, " n"]:
        """Compute Aᵀ·values. Padding rows must have the value 0."""

    @abstractmethod
    def gains(self, instance: Instance, rows: Shaped[Array, "P m"]) -> Shaped[Array, "P n"]:
        """Compute `column_sums` for each individual."""

    @abstractmethod
    def row_counts(self, instance: Instance, chosen: Bool[Array, " n"]) -> Int[Array, " m"]:
        """Compute A·chosen."""

    @abstractmethod
    def run_stepwise(self, as_native: Callable[..., T], plain: Callable[..., T], *arrays: Any) -> T:
        """Call one of the two forms of a `stepwise` function."""


def stepwise(function: Callable[..., T]) -> Callable[..., T]:
    """Work like `native`, for a loop with no form for a GPU. Calls take `backend` as a keyword.

    A GPU runs the same loop as plain JAX, which launches each operation separately.
    """
    annotated = native(function)

    @functools.wraps(function)
    def wrapper(*arrays: Any, backend: Backend, **static: Any) -> Any:
        plain = jax.custom_batching.sequential_vmap(functools.partial(function, **static))
        return backend.run_stepwise(functools.partial(annotated, **static), plain, *arrays)

    return wrapper
