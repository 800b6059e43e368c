"""The local search's bookkeeping for accelerators: scores are recomputed as whole arrays."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int

from jaxbaoa.kernels import draws
from jaxbaoa.kernels.cpu.ledger import Merit
from jaxbaoa.kernels.gpu.products import column_sums, row_counts
from jaxbaoa.kernels.instance import Instance


class ArrayLedger(NamedTuple):
    chosen: Bool[Array, " n"]
    weights: Int[Array, " m"]
    counts: Int[Array, " m"]  # of chosen columns; padding rows have 2, so they never score

    @staticmethod
    def graph(instance: Instance) -> Instance:
        return instance

    @classmethod
    def open(cls, graph: Instance, cover: Array, weights: Array) -> "ArrayLedger":
        return cls(cover, weights, jnp.where(graph.real_rows, row_counts(graph, cover), 2))

    def is_cover(self) -> Bool[Array, ""]:
        return self.counts.all()

    def flip(self, graph: Instance, column: Array, joins: bool) -> "ArrayLedger":
        return self.open(graph, self.chosen.at[column].set(joins), self.weights)

    def stress(self, graph: Instance, random: Array) -> tuple["ArrayLedger", Array]:
        """Raise the weight of every uncovered row, and draw one of them."""
        bare = self.counts == 0
        tickets = draws.mix(random + jnp.arange(len(bare), dtype=jnp.uint32))
        drawn = jnp.argmax(bare & (tickets == jnp.where(bare, tickets, 0).max()))
        return self._replace(weights=self.weights + bare), drawn

    def best_member(self, graph: Instance, merit: Merit, costs: Array, stamps: Array) -> Array:
        losses = column_sums(graph, jnp.where(self.counts == 1, self.weights, 0))
        return _best(self.chosen, merit(losses, costs, stamps), stamps)

    def best_in_row(
        self, graph: Instance, row: Array, merit: Merit, costs: Array, stamps: Array
    ) -> Array:
        gains = column_sums(graph, jnp.where(self.counts == 0, self.weights, 0))
        in_row = column_sums(graph, (jnp.arange(len(self.counts)) == row).astype(jnp.int32))
        return _best(in_row > 0, merit(gains, costs, stamps), stamps)


def _best(allowed: Array, merits: Array, stamps: Array) -> Array:
    """The column of the highest merit; among equals, the one that flipped longest ago."""
    leading = allowed & (merits == jnp.where(allowed, merits, -jnp.inf).max())
    return jnp.argmin(jnp.where(leading, stamps, 2**31 - 1)).astype(jnp.int32)
