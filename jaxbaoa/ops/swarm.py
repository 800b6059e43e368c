"""What moves and rules are given."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa._errors import InputError
from jaxbaoa.kernels import draws


@jax.tree_util.register_pytree_node_class
class Params:
    """A method's numeric options, each under its own name. Changing one never recompiles.

    `mu` is negative where it is drawn anew for every cell, and `transfer` is the index of a
    built-in transfer function among S1 to V4.
    """

    # Released programs may read these under any preset. They are 0 where the preset lacks them.
    _ALWAYS = ("core", "generations", "patience")

    def __init__(self, **values: Any) -> None:
        self._values = values

    def __getattr__(self, name: str) -> Any:
        values = self.__dict__.get("_values", {})
        if name in values or name in self._ALWAYS:
            return values.get(name, np.int32(0))
        raise AttributeError(f"this preset has no number {name!r}; it has {', '.join(values)}")

    def __repr__(self) -> str:
        return f"Params({', '.join(f'{name}={x}' for name, x in self._values.items())})"

    def _asdict(self) -> dict[str, Any]:
        return dict(self._values)

    def _replace(self, **values: Any) -> "Params":
        for name in values.keys() - {*self._values, *self._ALWAYS}:
            raise InputError(
                f"this preset has no number {name!r}; it has {', '.join(self._values)}"
            )
        return Params(**{name: values.get(name, old) for name, old in self._values.items()})

    def tree_flatten(self) -> tuple[tuple[Any, ...], tuple[str, ...]]:
        return tuple(self._values.values()), tuple(self._values)

    @classmethod
    def tree_unflatten(cls, names: tuple[str, ...], values: tuple[Any, ...]) -> "Params":
        return cls(**dict(zip(names, values, strict=True)))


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
        """A swarm of all zeros: for the first population, and for trying an operator out."""
        nobody = jnp.zeros((size, columns), bool)
        return cls.of(nobody, jnp.zeros(size), nobody[0], 0, 1)

    @classmethod
    def of(
        cls,
        covers: Bool[Array, "P n"],
        costs: Float[Array, " P"],
        best: Bool[Array, " n"],
        iteration: Any,
        iterations: Any,
    ) -> "Swarm":
        """The swarm at `iteration` of `iterations`, with the covers as its positions."""
        t, covers, best = jnp.int32(iteration), jnp.asarray(covers, bool), jnp.asarray(best, bool)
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
    """Which new individuals replace their parents, given which of them are strictly cheaper."""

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

    A move with memory has `init(key, swarm, params)`, which makes any pytree of arrays from
    the first population. Its `propose(key, swarm, params, memory)` returns the positions and
    the next memory.
    """

    propose: Callable[..., Any]
    accept: Accept | None = None
    columnwise: bool = False
    init: Callable[[PRNGKeyArray, Swarm, Params], Any] | None = None

    def __post_init__(self) -> None:
        for name in ("__name__", "__doc__"):  # so that `help` describes this move
            if value := getattr(self.propose, name, None):
                object.__setattr__(self, name, value)

    def __call__(self, key: PRNGKeyArray, swarm: Swarm, params: Params) -> Float[Array, "P n"]:
        """New positions. A move with memory starts afresh; `step` carries it on."""
        return self.step(key, swarm, params, self.start(draws.derive(key, 0), swarm, params))[0]

    def start(self, key: PRNGKeyArray, swarm: Swarm, params: Params) -> Any:
        """The first memory, or None for a move that keeps none."""
        return self.init(key, swarm, params) if self.init else None

    def step(
        self, key: PRNGKeyArray, swarm: Swarm, params: Params, memory: Any
    ) -> tuple[Float[Array, "P n"], Any]:
        """New positions, and the memory for the next step."""
        if not self.init:
            return self.propose(key, swarm, params), None
        result = self.propose(key, swarm, params, memory)
        paired = isinstance(result, tuple) and len(result) == 2
        if not paired or _outline(result[1]) != _outline(memory):
            raise InputError(
                "a move with memory must return its positions and its next memory, "
                "which has the structure and shapes of what its init returned"
            )
        return result[0], jax.tree.map(_as_type_of, result[1], memory)


def move(**traits: Any) -> Callable[[Callable[..., Any]], Move]:
    """`Move` as a decorator."""
    return functools.partial(Move, **traits)


def checked(what: str, cells: Array, swarm: Swarm) -> Array:
    """Return an operator's result, or raise `InputError` unless it has one value for each cell."""
    if getattr(cells, "shape", None) != swarm.positions.shape:
        raise InputError(
            f"the {what} must return an array of shape {swarm.positions.shape}, "
            f"not {getattr(cells, 'shape', type(cells).__name__)}"
        )
    return cells


def _outline(tree: Any) -> tuple[Any, list[tuple[int, ...]]]:
    return jax.tree.structure(tree), [jnp.shape(leaf) for leaf in jax.tree.leaves(tree)]


def _as_type_of(new: Any, old: Any) -> Array:
    return jnp.asarray(new, jnp.result_type(old))
