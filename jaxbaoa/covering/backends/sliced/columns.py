"""Drawing a population's columns on a CPU: in place, and in blocks that stay in the cache."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int

from jaxbaoa.covering.backends.population import ByteSlices
from jaxbaoa.covering.backends.sliced.products import indices
from jaxbaoa.operators.error_flags import split_flags
from jaxbaoa.xla import at, loop, materialize, native, put

_BLOCK = 32  # columns


def redraw(
    draw: Callable[[Array, Array], Array], old: ByteSlices, wanted: Bool[Array, " n"]
) -> tuple[ByteSlices, Int[Array, ""]]:
    """`draw` gets some columns' indices and their old slices."""
    columns, count = indices(wanted)

    def fill(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        done, slices, flags = carry
        some = lax.dynamic_slice_in_dim(columns, done, _BLOCK)
        drawn, more = split_flags(draw(some, materialize(slices[some])))
        drawn = materialize(drawn.astype(jnp.uint8))
        slices = slices.at[some, : drawn.shape[1]].set(drawn, mode="drop")
        return done + _BLOCK, slices, flags | more

    start = jnp.int32(0), _clear(*indices(old.used & ~wanted), old.slices), jnp.int32(0)
    _, slices, flags = lax.while_loop(lambda carry: carry[0] < count, fill, start)
    return ByteSlices(slices, wanted), flags


@native
def _clear(columns: Array, count: Array, slices: Array) -> Array:
    nobody = jnp.zeros_like(slices[0])
    return loop(0, count, lambda k, slices: put(slices, at(columns, k), nobody), slices)
