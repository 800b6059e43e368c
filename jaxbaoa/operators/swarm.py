"""What moves and rules are given."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray, Shaped

from jaxbaoa import draws
from jaxbaoa.xla import materialize


class Swarm(NamedTuple):
    """The population before an iteration, as moves and rules see it.

    Columns past the problem's own are ignored.

    Attributes:
        positions: Each individual's position, (P, n).
        bits: Each individual's cover, (P, n).
        costs: The costs of those covers, (P,).
        ranking: The individuals' indices, cheapest first, (P,).
        best_position: The position of the best cover so far, (n,).
        best_bits: That cover, (n,).
        iteration: The number t of this iteration, from 1 to T.
        progress: t / T, or under a time limit the share of the time, if that is larger.
        columns: Which of the problem's columns the arrays above hold, (n,).
        instance: The problem, as `prepare` returns it. It is None under `minimize`.
        diversity: The mean of |x_ij − mean_j| over the bits.
    """

    positions: Float[Array, "P n"]
    bits: Bool[Array, "P n"]
    costs: Float[Array, " P"]
    ranking: Int[Array, " P"]
    best_position: Float[Array, " n"]
    best_bits: Bool[Array, " n"]
    iteration: Int[Array, ""]
    progress: Float[Array, ""]
    columns: Int[Array, " n"]
    instance: Any = None
    diversity: Float[Array, ""] | None = None

    @classmethod
    def blank(cls, size: int, columns: int, instance: Any = None) -> "Swarm":
        """Make a swarm of all zeros, on which an operator can be tried.

        Args:
            size: The number of individuals.
            columns: The number of columns.
            instance: The problem, if the operator reads it.
        """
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
        instance: Any = None,
    ) -> "Swarm":
        """Make a swarm whose positions are the given covers.

        Args:
            covers: The covers, (P, n).
            costs: Their costs, (P,).
            best: The best cover so far, (n,).
            iteration: The number t of this iteration.
            iterations: The number T of all iterations.
            instance: The problem, if an operator reads it.
        """
        t, covers, best = jnp.int32(iteration), jnp.asarray(covers, bool), jnp.asarray(best, bool)
        shares = covers.mean(axis=0, dtype=jnp.float32)
        width = len(best) if instance is None else instance.real_size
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
        """Return one column as a swarm, as a columnwise move gets it. Positions equal bits."""
        bits, best = holders[:, None] != 0, in_best[None]
        return self._replace(
            positions=bits.astype(jnp.float32),
            bits=bits,
            best_position=best.astype(jnp.float32),
            best_bits=best,
            columns=index[None],
        )

    def uniform(self, key: PRNGKeyArray, stream: int = 0) -> Float[Array, "P n"]:
        """Draw a number from [0, 1) for every cell, (P, n).

        Args:
            key: A key of `jax.random`.
            stream: With one key, different streams give independent draws.
        """
        return draws.unit(draws.words(key, stream, len(self.costs), self.columns))

    def uniform_each(self, key: PRNGKeyArray, stream: int = 0) -> Float[Array, " P"]:
        """Draw a number from [0, 1) for every individual, (P,).

        Args:
            key: A key of `jax.random`.
            stream: With one key, different streams give independent draws.
        """
        return draws.unit(draws.salted(key, 2**20 + stream, jnp.arange(len(self.costs))))


def individuals(cells: Shaped[Array, "k n"], which: Int[Array, " P"]) -> Shaped[Array, "P n"]:
    """Return `cells[which]`, computed apart, since a fused gather keeps a loop from vectorizing."""
    return materialize(cells[which])
