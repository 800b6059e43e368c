"""The packed kernel as a backend."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import jax
import numpy as np
from jaxtyping import Array
from numpy.typing import NDArray

from jaxbaoa.covering.backends.base import Backend, Sizes
from jaxbaoa.covering.backends.packed import packing, products
from jaxbaoa.covering.backends.packed.columns import measure, redraw
from jaxbaoa.covering.backends.packed.prune import prune as pruned
from jaxbaoa.covering.backends.packed.repair import are_covers, cheapest, greedy
from jaxbaoa.covering.backends.population import ByteSlices
from jaxbaoa.covering.instance import Instance
from jaxbaoa.engine.problem import Columns, Draw, Evaluated

T = TypeVar("T")

_REPAIRS = {"greedy": greedy, "cheapest": cheapest}


@jax.tree_util.register_static
@dataclass(frozen=True)
class Packed(Backend):
    """For any accelerator: plain JAX, where repair is a `lax.while_loop` over matrix products."""

    name = "packed"
    fills_batches = True

    def table_bytes(self, sizes: Sizes) -> int:
        """Two of its tables have a bit for each cell."""
        m, n, _ = sizes
        return 2 * m * (n + 256) // 8

    def with_tables(self, instance: Instance, costs: NDArray[np.float64]) -> Instance:
        return replace(instance, tables=packing.pack(instance, costs), backend=self)

    def stack(self, instances: Sequence[Instance]) -> Instance:
        alike = zip(instances, packing.padded_alike([x.tables for x in instances]), strict=True)
        return super().stack([replace(instance, tables=tables) for instance, tables in alike])

    def evaluate(
        self, instance: Instance, bits: ByteSlices, size: int, repair: str, prune: str
    ) -> Evaluated:
        if repair != "none":
            bits = _REPAIRS[repair](instance, bits, size)
        if prune != "none":
            bits = pruned(instance, bits, instance.prune_order(prune), size)
        return Evaluated(bits, *measure(instance, bits, size))

    def redraw(
        self, draw: Draw, old: ByteSlices, size: int, best: Array, columns: Columns
    ) -> tuple[ByteSlices, Array]:
        return redraw(lambda some: draw(some, old.slices[some], best[some]), old, columns.wanted)

    def run_stepwise(self, as_native: Callable[..., T], plain: Callable[..., T], *arrays: Any) -> T:
        return plain(*arrays)

    are_covers = staticmethod(are_covers)
    coverage = staticmethod(products.coverage)
    column_sums = staticmethod(products.column_sums)
    gains = staticmethod(products.gains)
    row_counts = staticmethod(products.row_counts)
