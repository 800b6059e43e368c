"""How runs are put on a device: one after another, or many in a batch."""

from collections.abc import Sequence
from typing import Any, ClassVar

import jax
import numpy as np
from jaxtyping import Array, Int

from jaxbaoa.engine.problem import Dense, Population


class Batching:
    """All that the runtime knows of a kernel, for any kind of problem."""

    layout: ClassVar[type[Population]] = Dense
    # Whether a batch of runs is quicker than those runs one after another.
    fills_batches: ClassVar[bool] = False
    # Whether an iteration must be free of branches, and of loops whose length varies. At each, a
    # GPU would wait for the host.
    stays_on_device: ClassVar[bool] = False

    def stack(self, instances: Sequence[Any]) -> Any:
        """Stack instances of one shape along a new first axis."""
        return jax.tree.map(lambda *arrays: np.stack(arrays), *instances)

    def member(self, stack: Any, index: Int[Array, ""]) -> Any:
        """Return one of the instances of a stack."""
        return jax.tree.map(lambda array: array[index], stack)
