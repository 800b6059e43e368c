"""What moves and rules are given."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa.kernels import draws
from jaxbaoa.kernels.instance import Instance


class Swarm(NamedTuple):
    """The population before an iteration. Columns past the problem's own are ignored."""

    positions: Float[Array, "P n"]
    bits: Bool[Array, "P n"]
    costs: Float[Array, " P"]
    ranking: Int[Array, " P"]  # individuals, cheapest first
    best_position: Float[Array, " n"]
    best_bits: Bool[Array, " n"]
    iteration: Int[Array, ""]  # t, from 1 to T
    progress: Float[Array, ""]  # t / T
    columns: Int[Array, " n"]  # which columns the arrays above hold
    instance: Instance | None = None  # None where there is none, as under `minimize`
    diversity: Float[Array, ""] | None = None  # of the bits: the mean of |x_ij − mean_j|

    @classmethod
    def blank(cls, size: int, columns: int, instance: Instance | None = None) -> "Swarm":
        """A swarm of all zeros: for the first population, and for trying an operator out."""
        nobody = jnp.zeros((size, columns), bool)
        return cls.of(nobody, jnp.zeros(size), nobody[0], 0, 1, instance)

    @classmethod
    def of(
        cls,
        covers: Bool[Array, "P n"],
        costs: Float[Array, " P"],
        best: Bool[Array, " n"],
        iteration: Any,
        iterations: Any,
        instance: Instance | None = None,
    ) -> "Swarm":
        """The swarm at `iteration` of `iterations`, with the covers as its positions."""
        t, covers, best = jnp.int32(iteration), jnp.asarray(covers, bool), jnp.asarray(best, bool)
        shares = covers.mean(axis=0, dtype=jnp.float32)
        width = len(best) if instance is None else instance.column_count
        return cls(
            positions=covers.astype(jnp.float32),
            bits=covers,
            costs=jnp.asarray(costs, jnp.float32),
            ranking=jnp.argsort(costs).astype(jnp.int32),
            best_position=best.astype(jnp.float32),
            best_bits=best,
            iteration=t,
            progress=t.astype(jnp.float32) / jnp.maximum(iterations, 1).astype(jnp.float32),
            columns=jnp.arange(len(best), dtype=jnp.int32),
            instance=instance,
            diversity=(2 * shares * (1 - shares)).sum() / width,
        )

    def column(self, index: Int[Array, ""], holders: Array, in_best: Array) -> "Swarm":
        """One column of a swarm whose positions are its covers, as a columnwise move gets it."""
        bits, best = holders[:, None] != 0, in_best[None]
        return self._replace(
            positions=bits.astype(jnp.float32),
            bits=bits,
            best_position=best.astype(jnp.float32),
            best_bits=best,
            columns=index[None],
        )

    def uniform(self, key: PRNGKeyArray, stream: int = 0) -> Float[Array, "P n"]:
        """A draw from [0, 1) for every cell. One key gives any number of independent streams."""
        return draws.unit(draws.words(key, stream, len(self.costs), self.columns))

    def uniform_each(self, key: PRNGKeyArray, stream: int = 0) -> Float[Array, " P"]:
        """A draw from [0, 1) for every individual."""
        return draws.unit(draws.salted(key, 2**20 + stream, jnp.arange(len(self.costs))))
