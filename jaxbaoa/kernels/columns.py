"""Drawing new bits for some columns only, where each column can be drawn without the others."""

from collections.abc import Callable

from jaxtyping import Array, Bool, Int

from jaxbaoa.kernels.cpu import columns as sliced
from jaxbaoa.kernels.gpu import columns as packed
from jaxbaoa.kernels.population import Population
from jaxbaoa.kernels.xla import by_kernel, materialize

# From some columns' indices, slices and bits in the best cover, to their new bits (k, P).
# The bits may come with flags, as `split_flags` takes them.
Draw = Callable[[Int[Array, " k"], Array, Bool[Array, " k"]], Array]


def redraw(
    real: Bool[Array, " n"],
    draw: Draw,
    covers: Population,
    best: Bool[Array, " n"],
    wanted: Bool[Array, " n"] | None,
    kernel: str,
) -> tuple[Population, Int[Array, ""]]:
    """Draw the wanted columns, or else all real ones, and zero the rest. Also gives any flags."""
    return by_kernel(
        kernel,
        lambda: sliced.redraw(
            lambda some, holders: draw(some, holders, materialize(best[some])),
            covers,
            real if wanted is None else wanted,
        ),
        lambda: packed.redraw(
            lambda some: draw(some, covers.slices[some], best[some]), covers, wanted
        ),
    )
