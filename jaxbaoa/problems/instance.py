"""What the problems besides set covering share on a device."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxbaoa.covering.incidence import UNREACHED
from jaxbaoa.engine.batching import Batching
from jaxbaoa.engine.problem import Initial, TwoLimbs


@dataclass(frozen=True, eq=False)
class BinaryInstance(TwoLimbs):
    """A problem as arrays. It has no padding, so each size has a compiled program of its own."""

    initial: Bool[Array, " n"]  # a solution to start from
    initial_fitness: Int[Array, " 2"]  # `UNREACHED` if there is none

    own_flags = 0  # the error flags that the problem's own code may set

    @property
    def size(self) -> int:
        return self.initial.shape[-1]

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of constraints and of bits."""
        return 0, self.size

    @property
    def column_count(self) -> Int[Array, ""]:
        return jnp.int32(self.size)

    @property
    def costs(self) -> Float[Array, " n"]:
        """What each bit costs by itself. It is 0 where that is not known."""
        return jnp.zeros(self.size, jnp.float32)

    @property
    def stays_on_device(self) -> bool:
        return True

    def start(self) -> Initial:
        return Initial(self.initial, self.initial_fitness, self.initial_fitness[0] != UNREACHED)

    @abstractmethod
    def stand_in(self, shape: tuple[int, int]) -> Any:
        """Return an instance of this kind and another shape, on which code can be traced."""

    @property
    def unsaved_code(self) -> str:
        """Its program's digest, if that calls back into Python and so can't be saved."""
        return ""

    def raise_error(self, flags: int) -> None:
        """Raise the error that the problem's own code has flagged, if it has."""


@jax.tree_util.register_static
@dataclass(frozen=True)
class OneByOne(Batching):
    """On a CPU, one run fills the vector unit."""


@jax.tree_util.register_static
@dataclass(frozen=True)
class InBatches(Batching):
    fills_batches = stays_on_device = True


def batching_on(device: Any, on_host: bool = False) -> Batching:
    """`on_host` says that Python evaluates each individual, whatever the device."""
    return OneByOne() if device.platform == "cpu" or on_host else InBatches()
