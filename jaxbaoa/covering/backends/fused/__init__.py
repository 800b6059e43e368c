"""The fused kernel: repair, prune and cost in one launch of the CUDA code in `cuda/`."""

import functools
import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array
from numpy.typing import NDArray

from jaxbaoa.covering.backends.base import Backend, Sizes
from jaxbaoa.covering.backends.fused import calls, tables
from jaxbaoa.covering.backends.fused.calls import Launcher
from jaxbaoa.covering.backends.fused.slices import BitSlices, ListedSlices
from jaxbaoa.covering.backends.packed import products
from jaxbaoa.covering.backends.population import Slices
from jaxbaoa.covering.instance import Instance
from jaxbaoa.engine.problem import Columns, Draw, Evaluated, Survey

T = TypeVar("T")

notices = logging.getLogger(__name__)


@jax.tree_util.register_static
@dataclass(frozen=True)
class Fused(Backend):
    """The backend for NVIDIA's cards. Its loops are within kernels, so the host waits for none."""

    name = "fused"
    layout = BitSlices
    fills_batches = stays_on_device = needs_trial = True

    portable: Backend  # stands in where a program is compiled for anything but a card
    launcher: Launcher = field(default_factory=Launcher)

    def for_instance(self, instance: Instance) -> Backend:
        if isinstance(instance.backend, Fused):
            return instance.backend
        notices.warning(
            "this instance lacks the fused kernel's tables, so another kernel runs, with the same "
            'covers; prepare(problem, kernel="fused") makes them where the problem fits'
        )
        return self.portable

    def for_core_problems(self) -> Backend:
        return self.portable

    def serves(self, device: Any) -> bool:
        return self.launcher.serves(device)

    def why_too_large(self, sizes: Sizes) -> str | None:
        if sizes[0] > tables.MOST_ROWS:
            return f"takes at most {tables.MOST_ROWS - 1:,} rows"
        if sizes[1] > tables.MOST_COLUMNS:
            return f"takes at most {tables.MOST_COLUMNS:,} columns"
        return None

    def table_bytes(self, sizes: Sizes) -> int:
        return 4 * tables.length_of(sizes)

    def with_tables(self, instance: Instance, costs: NDArray[np.float64]) -> Instance:
        return replace(instance, tables=tables.tables_of(instance), backend=self)

    def member(self, stack: Instance, index: Array) -> Instance:
        shared = tables.Tables(stack.tables.words[:, 0], index)
        return replace(super().member(replace(stack, tables=None), index), tables=shared)

    def evaluate(
        self, instance: Instance, bits: BitSlices | ListedSlices, size: int, repair: str, prune: str
    ) -> Evaluated:
        def launched() -> tuple[Array, Array]:
            given, listed = bits[:2] if isinstance(bits, ListedSlices) else (bits, None)
            return calls.evaluate(self.launcher, instance, given.bands, listed, size, repair, prune)

        def in_plain_jax() -> tuple[Array, Array]:
            given = Slices.of(bits.bits(size))
            new = self.portable.evaluate(instance, given, size, repair, prune)
            return BitSlices.of(new.solutions.bits(size)).bands, new.fitness

        bands, totals = self.launcher.where_served(launched, in_plain_jax)
        return Evaluated(BitSlices(bands), totals)

    def survey(
        self, instance: Instance, new: Any, best_cover: Array, best_total: Array, errors: Array
    ) -> Survey:
        best, size = (best_cover, best_total, errors), len(new.fitness)

        def launched() -> Survey:
            cover, total, sums, disagreements = calls.survey(
                self.launcher, new.solutions.bands, new.fitness, *best
            )
            return Survey(cover, total, instance.value(sums) / size, disagreements)

        def in_plain_jax() -> Survey:
            given = Slices.of(new.solutions.bits(size))
            return self.portable.survey(instance, Evaluated(given, new.fitness), *best)

        return self.launcher.where_served(launched, in_plain_jax)

    def redraw(
        self, draw: Draw, old: BitSlices, size: int, best: Array, columns: Columns
    ) -> tuple[Any, Array]:
        """It can't loop, so it has room for the most columns that may be wanted, or for all."""
        n, wanted = len(best), columns.real if columns.wanted is None else columns.wanted
        if columns.most is None or columns.most >= n:
            cells = draw(jnp.arange(n, dtype=jnp.int32), old.bits(size).T, best)
            return BitSlices.of_some(cells, wanted)
        length = columns.most
        listed = self.launcher.where_served(
            lambda: calls.list_columns(self.launcher, wanted, length),
            lambda: jnp.flatnonzero(wanted, size=length, fill_value=n).astype(jnp.int32),
        )
        held = BitSlices(old.bands[:, listed]).bits(size)
        slices, flags = BitSlices.of_some(draw(listed, held.T, best[listed]), listed < n)
        return ListedSlices(slices, listed, old), flags

    def are_covers(self, instance: Instance, bits: BitSlices, size: int) -> Array:
        """Repair adds nothing to a cover."""
        repaired: Any = self.evaluate(instance, bits, size, "cheapest", "none").solutions
        return (repaired.bands == bits.bands).all()

    def column_sums(self, instance: Instance, values: Array) -> Array:
        if values.dtype != jnp.float32:  # whole numbers can be added in any order, with no loop
            return products.column_sums(instance, values)
        return self.launcher.where_served(
            lambda: calls.column_sums(self.launcher, instance, values),
            lambda: self.portable.column_sums(instance, values),
        )

    def gains(self, instance: Instance, rows: Array) -> Array:
        return jax.vmap(functools.partial(self.column_sums, instance))(rows)

    def run_stepwise(self, as_native: Callable[..., T], plain: Callable[..., T], *arrays: Any) -> T:
        return self.portable.run_stepwise(as_native, plain, *arrays)

    coverage = staticmethod(products.coverage)
    row_counts = staticmethod(products.row_counts)
