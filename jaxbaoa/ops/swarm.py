"""What moves and rules are given."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa.ops import draws


class Params(NamedTuple):
    """The numeric parameters. They are traced, so changing one never recompiles."""

    iterations: Int[Array, ""]
    lower: Float[Array, "..."]
    upper: Float[Array, "..."]
    moa_min: Float[Array, ""]
    moa_max: Float[Array, ""]
    alpha: Float[Array, ""]
    epsilon: Float[Array, ""]
    mu: Float[Array, ""]  # negative: drawn anew for every cell
    threshold: Float[Array, ""]
    elites: Int[Array, ""]
    core: Int[Array, ""]
    generations: Int[Array, ""]
    patience: Int[Array, ""]
    transfer: Int[Array, ""]  # the place of a built-in transfer function in `TRANSFERS`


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

    @classmethod
    def blank(cls, size: int, columns: int) -> "Swarm":
        """All zeros: for the first draw, and for trying an operator out."""
        cells = jnp.zeros((size, columns), jnp.float32)
        return cls(
            positions=cells,
            bits=cells != 0,
            costs=cells[:, 0],
            ranking=jnp.arange(size, dtype=jnp.int32),
            best_position=cells[0],
            best_bits=cells[0] != 0,
            iteration=jnp.int32(0),
            progress=jnp.float32(0),
            columns=jnp.arange(columns, dtype=jnp.int32),
        )

    def uniform(self, key: PRNGKeyArray, stream: int = 0) -> Float[Array, "P n"]:
        """A draw from [0, 1) for every cell. One key gives any number of independent streams."""
        return draws.unit(draws.words(key, stream, len(self.costs), self.columns))

    def uniform_each(self, key: PRNGKeyArray, stream: int = 0) -> Float[Array, " P"]:
        """A draw from [0, 1) for every individual."""
        return draws.unit(draws.salted(key, 2**20 + stream, jnp.arange(len(self.costs))))


class Propose(Protocol):
    """New positions. The engine clips them to the bounds."""

    def __call__(
        self, key: PRNGKeyArray, swarm: Swarm, params: Params, /
    ) -> Float[Array, "P n"]: ...


class Accept(Protocol):
    """Which newcomers replace their parents, given which of them are strictly cheaper."""

    def __call__(
        self, key: PRNGKeyArray, swarm: Swarm, cheaper: Bool[Array, " P"], /
    ) -> Bool[Array, " P"]: ...


class Rule(Protocol):
    """New bits, from the transfer function's values."""

    def __call__(
        self, key: PRNGKeyArray, chance: Float[Array, "P n"], swarm: Swarm, params: Params, /
    ) -> Bool[Array, "P n"]: ...


Transfer = Callable[[Float[Array, "P n"]], Float[Array, "P n"]]


@dataclass(frozen=True)
class Move:
    """A move with its traits. A plain function is taken as `Move(function)`.

    Set `columnwise` if a column's new positions depend on no other column, and all draws
    come from `Swarm.uniform` and `Swarm.uniform_each`. The engine then maps the move over
    single columns and skips those that the rule would zero, which is many times faster.
    """

    propose: Propose
    accept: Accept | None = None
    columnwise: bool = False
