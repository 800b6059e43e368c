"""Drawing a population's columns on a CPU, in blocks that stay in the cache."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int

from jaxbaoa.kernels.cpu.products import indices
from jaxbaoa.kernels.population import Population, split_flags
from jaxbaoa.kernels.xla import materialize

_BLOCK = 32  # columns


def redraw(
    draw: Callable[[Array], Array], like: Population, wanted: Bool[Array, " n"]
) -> tuple[Population, Int[Array, ""]]:
    columns, count = indices(wanted)

    def fill(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        done, slices, flags = carry
        some = lax.dynamic_slice_in_dim(columns, done, _BLOCK)
        drawn, more = split_flags(draw(some))
        drawn = materialize(drawn.astype(jnp.uint8))
        slices = slices.at[some, : drawn.shape[1]].set(drawn, mode="drop")
        return done + _BLOCK, slices, flags | more

    start = jnp.int32(0), jnp.zeros_like(like.slices), jnp.int32(0)
    _, slices, flags = lax.while_loop(lambda carry: carry[0] < count, fill, start)
    return Population(slices, wanted), flags
