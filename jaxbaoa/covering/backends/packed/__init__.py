"""The packed kernel, for any accelerator: a few large array operations in each step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int, UInt8
from numpy.typing import NDArray

from jaxbaoa.covering.backends.base import Backend, Sizes
from jaxbaoa.covering.backends.packed import packing, products
from jaxbaoa.covering.backends.packed.bits import while_anyone
from jaxbaoa.covering.backends.packed.prune import prune as pruned
from jaxbaoa.covering.backends.packed.repair import are_covers, cheapest, greedy
from jaxbaoa.covering.backends.population import ByteSlices
from jaxbaoa.covering.instance import Instance
from jaxbaoa.engine.problem import Columns, Draw, Evaluated
from jaxbaoa.operators.error_flags import split_flags

_AT_ONCE = 4096  # the most columns that are drawn in one piece
_BLOCK = 128  # columns; most covers fit one block

T = TypeVar("T")

_REPAIRS = {"greedy": greedy, "cheapest": cheapest}


def redraw(
    draw: Callable[[Array], Array], like: ByteSlices, wanted: Bool[Array, " n"] | None
) -> tuple[ByteSlices, Int[Array, ""]]:
    n, lanes = like.slices.shape

    def slices_of(columns: Array) -> tuple[UInt8[Array, "k L"], Array]:
        drawn, flags = split_flags(draw(columns))
        return jnp.pad(drawn.astype(jnp.uint8), ((0, 0), (0, lanes - drawn.shape[1]))), flags

    if wanted is None:
        # A cell's position and chance take eight times the room of its bit.
        parts = jnp.arange(n, dtype=jnp.int32).reshape(1 if n <= _AT_ONCE else 4, -1)
        slices, flags = lax.map(slices_of, parts)
        return ByteSlices.of_slices(slices.reshape(n, lanes)), jnp.bitwise_or.reduce(flags)
    ends = jnp.cumsum(wanted, dtype=jnp.int32)

    def fill(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        done, slices, flags = carry
        ranks = done + jnp.arange(_BLOCK, dtype=jnp.int32)
        columns = (ends[None] <= ranks[:, None]).sum(axis=1, dtype=jnp.int32)
        drawn, more = slices_of(columns)
        return done + _BLOCK, slices.at[columns].set(drawn, mode="drop"), flags | more

    start = jnp.int32(0), jnp.zeros_like(like.slices), jnp.int32(0)
    _, slices, flags = while_anyone(lambda carry: carry[0] < ends[-1], fill, start)
    return ByteSlices.of_slices(slices), flags


def measure(
    instance: Instance, covers: ByteSlices, size: int
) -> tuple[Int[Array, "P 2"], Float[Array, ""]]:
    """Return each individual's total, and the sum over columns of (holders) · (non-holders)."""
    held = covers.slices.sum(axis=1, dtype=jnp.int32).astype(jnp.float32)
    holds = covers.slices[:, :size] != 0
    sums = [jnp.where(holds, limb[:, None], 0).sum(0, jnp.int32) for limb in instance.cost_limbs.T]
    return instance.carry(jnp.stack(sums, axis=-1)), (held * (size - held)).sum()


@jax.tree_util.register_static
@dataclass(frozen=True)
class Packed(Backend):
    """The backend in plain JAX, whose repair is a `lax.while_loop` over matrix products."""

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
