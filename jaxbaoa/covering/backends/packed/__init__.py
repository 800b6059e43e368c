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
from jaxbaoa.covering.backends.packed.bits import Held, while_anyone
from jaxbaoa.covering.backends.packed.prune import prune as pruned
from jaxbaoa.covering.backends.packed.repair import are_covers, cheapest, greedy
from jaxbaoa.covering.backends.population import Slices, packed
from jaxbaoa.covering.instance import Instance
from jaxbaoa.engine.problem import Columns, Draw, Evaluated
from jaxbaoa.operators.error_flags import split_flags

_AT_ONCE = 4096  # the most columns that are drawn in one piece
_BLOCK = 128  # columns; most covers fit one block

T = TypeVar("T")

_REPAIRS = {"greedy": greedy, "cheapest": cheapest}


def redraw(
    draw: Callable[[Array], Array], like: Slices, wanted: Bool[Array, " n"] | None
) -> tuple[Slices, Int[Array, ""]]:
    n, width = like.slices.shape

    def slices_of(columns: Array) -> tuple[UInt8[Array, "k W"], Array]:
        drawn, flags = split_flags(draw(columns))
        return packed(drawn), flags

    if wanted is None:
        # A cell's position and chance take eight times the room of its bit.
        parts = jnp.arange(n, dtype=jnp.int32).reshape(1 if n <= _AT_ONCE else 4, -1)
        slices, flags = lax.map(slices_of, parts)
        return Slices(slices.reshape(n, width), jnp.ones(n, bool)), jnp.bitwise_or.reduce(flags)
    ends = jnp.cumsum(wanted, dtype=jnp.int32)

    def fill(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        done, slices, flags = carry
        ranks = done + jnp.arange(_BLOCK, dtype=jnp.int32)
        columns = (ends[None] <= ranks[:, None]).sum(axis=1, dtype=jnp.int32)
        drawn, more = slices_of(columns)
        return done + _BLOCK, slices.at[columns].set(drawn, mode="drop"), flags | more

    start = jnp.int32(0), jnp.zeros_like(like.slices), jnp.int32(0)
    _, slices, flags = while_anyone(lambda carry: carry[0] < ends[-1], fill, start)
    return Slices(slices, wanted), flags


def measure(instance: Instance, covers: Held) -> tuple[Int[Array, "P 2"], Float[Array, ""]]:
    """Return each individual's total, and the sum over columns of (holders) · (non-holders)."""
    size, held = covers.shape[1], covers.sum(axis=1, dtype=jnp.int32).astype(jnp.float32)
    sums = [jnp.where(covers, limb[:, None], 0).sum(0, jnp.int32) for limb in instance.cost_limbs.T]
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
        self, instance: Instance, bits: Slices, size: int, repair: str, prune: str
    ) -> Evaluated:
        covers = bits.columns(size)
        if repair != "none":
            covers = _REPAIRS[repair](instance, covers)
        if prune != "none":
            covers = pruned(instance, covers, instance.prune_order(prune))
        return Evaluated(Slices.of_columns(covers), *measure(instance, covers))

    def redraw(
        self, draw: Draw, old: Slices, size: int, best: Array, columns: Columns
    ) -> tuple[Slices, Array]:
        def draw_some(some: Array) -> Array:
            return draw(some, Slices(old.slices[some], old.used[some]).columns(size), best[some])

        return redraw(draw_some, old, columns.wanted)

    def are_covers(self, instance: Instance, bits: Slices, size: int) -> Array:
        return are_covers(instance, bits.columns(size))

    def run_stepwise(self, as_native: Callable[..., T], plain: Callable[..., T], *arrays: Any) -> T:
        return plain(*arrays)

    coverage = staticmethod(products.coverage)
    column_sums = staticmethod(products.column_sums)
    gains = staticmethod(products.gains)
    row_counts = staticmethod(products.row_counts)
