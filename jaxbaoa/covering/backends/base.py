"""What a backend provides."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, Shaped
from numpy.typing import NDArray

from jaxbaoa.covering import totals
from jaxbaoa.covering.backends.population import ByteSlices, Population
from jaxbaoa.covering.instance import Instance
from jaxbaoa.xla import native

T = TypeVar("T")

REPAIRS = ("greedy", "cheapest")
PRUNES = ("index", "cost", "none")

Sizes = tuple[int, int, int]  # a problem's rows, columns and entries, after padding
# From some columns' indices, their holders (k, P or more) and their bits in the best cover, to
# their new bits (k, P). The bits may come with flags, as `split_flags` takes them.
Draw = Callable[[Int[Array, " k"], Array, Bool[Array, " k"]], Array]


class Evaluated(NamedTuple):
    """A population after repair and prune, with its costs."""

    covers: Population
    totals: Int[Array, "P 2"]
    disagreements: Float[Array, ""] | None  # as in `Survey`, if they were counted on the way


class Survey(NamedTuple):
    """What a run keeps of a population."""

    best_cover: Bool[Array, " n"]
    best_total: Int[Array, " 2"]
    mean_cost: Float[Array, ""]
    disagreements: Float[Array, ""]  # the sum over the columns of holders · non-holders


class Columns(NamedTuple):
    """Which columns to draw new bits for."""

    real: Bool[Array, " n"]  # those that are not padding
    wanted: Bool[Array, " n"] | None = None  # some of the real ones, or None for all
    most: int | None = None  # a number that the wanted ones never exceed, if one is known


class Backend(ABC):
    """One way to compute on the matrix, with its own tables and its own layout of a population.

    Methods get the number of individuals as `size`, since a layout may have room for more.
    """

    name: ClassVar[str]
    layout: ClassVar[type[Population]] = ByteSlices
    # Whether a batch of runs is quicker than those runs one after another.
    fills_batches: ClassVar[bool] = False
    # Whether an iteration must be free of loops and branches, at each of which a GPU would wait for
    # the host.
    stays_on_device: ClassVar[bool] = False
    # Whether it runs code that XLA hasn't compiled, and so is tried out before it is trusted.
    needs_trial: ClassVar[bool] = False

    # Where it can run

    def on(self, device: Any) -> "Backend":
        """The backend that this choice means on a device."""
        return self

    def for_instance(self, instance: Instance) -> "Backend":
        """The backend that this choice means for an instance that has been prepared."""
        return self

    def for_cores(self) -> "Backend":
        """The backend for a method that makes instances on the device, which have no tables."""
        return self

    def serves(self, device: Any) -> bool:
        return True

    def misfit(self, sizes: Sizes) -> str | None:
        """Why it can't take a problem of these sizes, or None if it can."""
        return None

    # Its tables

    def table_bytes(self, sizes: Sizes) -> int:
        """About how much memory `with_tables` adds."""
        return 0

    def with_tables(self, instance: Instance, costs: NDArray[np.float64]) -> Instance:
        """An instance of NumPy arrays, made ready for this backend. `costs` are the problem's."""
        return instance._replace(backend=self)

    def stack(self, instances: Sequence[Instance]) -> Instance:
        """Instances of one `layout.kind_of` as one, with a new first axis."""
        return jax.tree.map(lambda *arrays: np.stack(arrays), *instances)

    def member(self, stack: Instance, index: Int[Array, ""]) -> Instance:
        """One of the instances of a stack."""
        return jax.tree.map(lambda array: array[index], stack)

    # A population

    @abstractmethod
    def evaluate(
        self, instance: Instance, bits: Any, size: int, repair: str, prune: str
    ) -> Evaluated:
        """Repair, prune and cost. `repair` and `prune` each name a way, or are "none"."""

    def survey(
        self, instance: Instance, new: Evaluated, best_cover: Array, best_total: Array, slips: Array
    ) -> Survey:
        """The first of the cheapest covers replaces the best if it is cheaper, and `slips` is 0."""
        assert new.disagreements is not None
        leader = totals.argmin(new.totals)
        better = totals.less(new.totals[leader], best_total) & (slips == 0)
        return Survey(
            jnp.where(better, new.covers.individual(leader), best_cover),
            jnp.where(better, new.totals[leader], best_total),
            totals.in_costs(instance, new.totals).mean(),
            new.disagreements,
        )

    @abstractmethod
    def redraw(
        self, draw: Draw, old: Any, size: int, best: Bool[Array, " n"], columns: Columns
    ) -> tuple[Population, Int[Array, ""]]:
        """New bits in some columns, and zeros in the others. Also returns the draws' flags."""

    @abstractmethod
    def are_covers(self, instance: Instance, bits: Any, size: int) -> Bool[Array, ""]:
        """Whether every individual covers every row."""

    @abstractmethod
    def coverage(self, instance: Instance, bits: Any, size: int) -> Int[Array, "P m"]:
        """How many of each individual's columns cover each row."""

    # Products with the matrix. None is a `dot`, which a GPU may round to TF32.

    @abstractmethod
    def column_sums(self, instance: Instance, values: Shaped[Array, " m"]) -> Shaped[Array, " n"]:
        """Aᵀ·values. Padding rows must have the value 0."""

    @abstractmethod
    def gains(self, instance: Instance, rows: Shaped[Array, "P m"]) -> Shaped[Array, "P n"]:
        """`column_sums` for each individual."""

    @abstractmethod
    def row_counts(self, instance: Instance, chosen: Bool[Array, " n"]) -> Int[Array, " m"]:
        """A·chosen"""

    @abstractmethod
    def take_steps(self, as_native: Callable[..., T], plain: Callable[..., T], *arrays: Any) -> T:
        """Call one of the two forms of a `stepwise` function."""


def stepwise(function: Callable[..., T]) -> Callable[..., T]:
    """As `native`, for a loop that has no form for a GPU. The result takes `backend` as a keyword.

    A GPU runs the same loop as plain JAX, which launches each operation separately.
    """
    annotated = native(function)

    @functools.wraps(function)
    def wrapper(*arrays: Any, backend: Backend, **static: Any) -> Any:
        plain = jax.custom_batching.sequential_vmap(functools.partial(function, **static))
        return backend.take_steps(functools.partial(annotated, **static), plain, *arrays)

    return wrapper
