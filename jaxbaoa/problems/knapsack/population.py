"""A knapsack's population, as its repair reads it."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, Shaped

from jaxbaoa.operators.error_flags import split_flags
from jaxbaoa.xla import materialize


class ByItem(NamedTuple):
    """A population with a row for each item, so that one vector serves many individuals."""

    held: Bool[Array, "n P"]

    @classmethod
    def of(cls, bits: Bool[Array, "P n"]) -> "ByItem":
        return cls(
            materialize(materialize(bits).T)
        )  # fused with the transpose, nothing is vectorized

    @classmethod
    def with_flags(cls, cells: Shaped[Array, "P n"]) -> tuple["ByItem", Int[Array, ""]]:
        bits, flags = split_flags(cells)
        return cls.of(bits), flags

    @classmethod
    def empty(cls, size: int, columns: int) -> "ByItem":
        return cls(jnp.zeros((columns, size), bool))

    @staticmethod
    def bytes_for(size: int, columns: int) -> int:
        return size * columns

    def bits(self, size: int) -> Bool[Array, "... P n"]:
        return self.held.mT

    def view(self, size: int) -> Bool[Array, "... P n"]:
        return self.held.mT

    def individual(self, index: Int[Array, ""]) -> Bool[Array, " n"]:
        return self.held[:, index]

    def disagreements(self) -> Float[Array, ""]:
        """Return the sum over the items of holders · non-holders."""
        # XLA would convert booleans to numbers one at a time.
        holders = jnp.where(self.held, jnp.float32(2), 0).sum(axis=1) / 2
        return (holders * (self.held.shape[1] - holders)).sum()
