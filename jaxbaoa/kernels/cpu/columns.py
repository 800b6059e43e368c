"""Drawing a population's columns on a CPU, in blocks that stay in the cache."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool

from jaxbaoa.kernels.cpu.products import indices
from jaxbaoa.kernels.population import Population
from jaxbaoa.kernels.xla import materialize

_BLOCK = 64  # columns


def redraw(
    draw: Callable[[Array], Array], like: Population, wanted: Bool[Array, " n"]
) -> Population:
    columns, count = indices(wanted)

    def fill(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        done, slices = carry
        some = lax.dynamic_slice_in_dim(columns, done, _BLOCK)
        drawn = materialize(draw(some).astype(jnp.uint8))
        return done + _BLOCK, slices.at[some, : drawn.shape[1]].set(drawn, mode="drop")

    start = jnp.int32(0), jnp.zeros_like(like.slices)
    return Population(lax.while_loop(lambda carry: carry[0] < count, fill, start)[1], wanted)
