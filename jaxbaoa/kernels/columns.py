"""New bits for some columns only, where each column can be drawn without the others."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int

from jaxbaoa.kernels.population import BLOCK, Population
from jaxbaoa.kernels.products import indices
from jaxbaoa.kernels.xla import by_kernel, pinned

# From a column's index, its slice, and its bit in the best cover, to its new bit for everyone.
Draw = Callable[[Int[Array, ""], Array, Bool[Array, ""]], Bool[Array, " P"]]

_ACCELERATOR_BLOCK = 128  # columns; most covers fit one block


def redraw(
    draw: Draw, covers: Population, best: Bool[Array, " n"], wanted: Bool[Array, " n"], kernel: str
) -> Population:
    """Draw the wanted columns and zero the rest. However many there are, none is left out."""

    def in_blocks(block: int, kernel: str) -> Population:
        columns, count = indices(wanted, kernel)

        def fill(carry: tuple[Array, Array]) -> tuple[Array, Array]:
            done, result = carry
            some = lax.dynamic_slice_in_dim(columns, done, block)
            # Mapped over columns, `draw` works in the slices' own layout: nothing is transposed.
            given = pinned((covers.slices[some], best[some]))
            drawn = pinned(jax.vmap(draw)(some, *given).astype(jnp.uint8))
            return done + block, result.at[some, : drawn.shape[1]].set(drawn, mode="drop")

        start = (jnp.int32(0), jnp.zeros_like(covers.slices))
        return Population(lax.while_loop(lambda carry: carry[0] < count, fill, start)[1], wanted)

    return by_kernel(
        kernel, lambda: in_blocks(BLOCK, "sliced"), lambda: in_blocks(_ACCELERATOR_BLOCK, "packed")
    )
