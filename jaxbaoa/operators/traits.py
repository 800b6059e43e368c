"""The forms that an operator may take: a plain function, or a `Move` or `Rule` with traits."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa import draws
from jaxbaoa._errors import InputError
from jaxbaoa._signatures import HasFunctions, name_of, wants_swarm
from jaxbaoa.operators.error_flags import as_metrics
from jaxbaoa.operators.memory import check_alike, in_types_of, settled
from jaxbaoa.operators.params import Params, with_options
from jaxbaoa.operators.swarm import Swarm

Cells = Float[Array, "P n"]
Bits = Bool[Array, "P n"]


class Propose(Protocol):
    """New positions. The engine clips them to the bounds."""

    def __call__(self, key: PRNGKeyArray, swarm: Swarm, params: Params, /) -> Cells: ...


class Accept(Protocol):
    """Which new individuals replace their parents, given which of them are strictly cheaper."""

    def __call__(
        self, key: PRNGKeyArray, swarm: Swarm, cheaper: Bool[Array, " P"], /
    ) -> Bool[Array, " P"]: ...


class Binarize(Protocol):
    """New bits, from the transfer function's values."""

    def __call__(
        self, key: PRNGKeyArray, chance: Cells, swarm: Swarm, params: Params, /
    ) -> Bits: ...


class MakeCovers(Protocol):
    """A function for the option `repair`, `prune` or `improve`. It returns covers."""

    def __call__(self, key: PRNGKeyArray, instance: Any, bits: Bits, params: Params, /) -> Bits: ...


Transfer = Callable[..., Cells]  # from positions to chances. It gets `swarm` too if it names that
Init = Callable[[PRNGKeyArray, Swarm, Params], Any]


class _Remembers(HasFunctions):
    """What a move and a rule share: they may keep a memory, which `init` starts."""

    init: Init | None

    def __post_init__(self) -> None:
        for name in ("__name__", "__doc__"):  # so that `help` describes this operator
            if self.functions and (value := getattr(self.functions[0], name, None)):
                object.__setattr__(self, name, value)

    def start(self, key: PRNGKeyArray, swarm: Swarm, params: Params) -> Any:
        """Return the first memory, or None for an operator that keeps none.

        Args:
            key: A key of `jax.random`.
            swarm: The first population.
            params: The options of the run.
        """
        return with_options(self.init, params)(key, swarm, params) if self.init else None

    def settled_start(self, key: PRNGKeyArray, swarm: Swarm, params: Params) -> Any:
        """Work like `start`, in types that can hold every later memory."""
        if not self.init:
            return None
        advance = functools.partial(self._next_memory, key, swarm, params)
        return settled(self.start(key, swarm, params), advance)

    def _next_memory(self, key: PRNGKeyArray, swarm: Swarm, params: Params, memory: Any) -> Any:
        raise NotImplementedError

    def _step(self, inputs: tuple[Any, ...], params: Params, memory: Any) -> tuple[Array, Any]:
        if not self.init:
            return with_options(self.functions[0], params)(*inputs, params), None
        cells, new = self._pair(self.functions[0], inputs, params, memory)
        return cells, in_types_of(new, memory)

    def _pair(
        self, function: Callable[..., Any], inputs: tuple[Any, ...], params: Params, memory: Any
    ) -> tuple[Any, Any]:
        """Call a function that changes the memory. Return its result and the next memory."""
        result = with_options(function, params)(*inputs, params, memory)
        role, wanted = ("move", "its positions") if isinstance(self, Move) else ("rule", "its bits")
        who, wanted = ("it", wanted) if function is self.functions[0] else ("steer", "a Steering")
        complaint = (
            f"{role} {name_of(self)} has a memory, so {who} must return {wanted} and its next "
            "memory, which has the structure and shapes of what its init returned"
        )
        if not (isinstance(result, tuple) and len(result) == 2):
            raise InputError(complaint)
        check_alike(result[1], memory, complaint)
        return result


@dataclass(frozen=True)
class Move(_Remembers):
    """A move with its traits. A plain function is taken as `Move(function)`.

    Args:
        propose: `propose(key, swarm, params)` returns the new positions. With `init` it also takes
            the memory, and returns the positions and the next memory.
        accept: `accept(key, swarm, cheaper)` says which children replace their parents. By default
            all do.
        columnwise: Set this if a column's new positions depend on no other column, and all draws
            come from `Swarm.uniform` and `Swarm.uniform_each`. The engine then maps the move over
            single columns and skips those that the rule would zero, which is several times faster.
        init: `init(key, swarm, params)` makes the move's memory, which is any pytree of arrays,
            from the first population.
        accepts_ties: Whether a child that costs as much as its parent counts as cheaper for
            `accept`.
    """

    propose: Callable[..., Any]
    accept: Accept | None = None
    columnwise: bool = False
    init: Init | None = None
    accepts_ties: bool = False

    def __call__(self, key: PRNGKeyArray, swarm: Swarm, params: Params) -> Cells:
        """Return new positions. A move with memory starts afresh; `step` carries it on."""
        return self.step(key, swarm, params, self.start(draws.derive(key, 0), swarm, params))[0]

    def step(
        self, key: PRNGKeyArray, swarm: Swarm, params: Params, memory: Any
    ) -> tuple[Cells, Any]:
        """Return the new positions, and the memory for the next step.

        Args:
            key: A key of `jax.random`.
            swarm: The population before this iteration.
            params: The options of the run.
            memory: What `start` or the last step returned.
        """
        return self._step((key, swarm), params, memory)

    def _next_memory(self, key: PRNGKeyArray, swarm: Swarm, params: Params, memory: Any) -> Any:
        return self._pair(self.propose, (key, swarm), params, memory)[1]


class Steering(NamedTuple):
    """What a rule's `steer` decides for the next iteration. None changes nothing.

    Args:
        leader: A cover, (n,), that the move and the rule see in place of the best one.
        transfer: A built-in transfer function, by its index in `transfers.NAMES`.
        support: The columns that are drawn, (n,). All others get the bit 0.
        metrics: Numbers to record for the iteration that has just ended, by their names.
    """

    leader: Bool[Array, " n"] | None = None
    transfer: Int[Array, ""] | None = None
    support: Bool[Array, " n"] | None = None
    metrics: Mapping[str, Any] = {}


@dataclass(frozen=True)
class Rule(_Remembers):
    """A binarization rule with its traits. A plain function is taken as `Rule(function)`.

    Args:
        function: `function(key, chance, swarm, params)` returns the new bits. With `init` it also
            takes the memory, and returns the bits and the next memory. With `steer` too, it only
            reads the memory, and returns the bits alone.
        init: `init(key, swarm, params)` makes the rule's memory, which is any pytree of arrays,
            from the first population.
        steer: `steer(key, swarm, params, memory)` is called once each population has been
            evaluated, the first too. It returns a `Steering` and the next memory.
        columnwise: As for a `Move`. A columnwise rule can change its memory only in `steer`.
    """

    function: Callable[..., Any]
    init: Init | None = None
    steer: Callable[..., Any] | None = None
    columnwise: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.steer and not self.init:
            raise InputError(f"rule {name_of(self)} has steer, so it needs init for its memory")
        if self.columnwise and self.init and not self.steer:
            raise InputError(
                f"rule {name_of(self)} is marked columnwise, so it can't change its memory while "
                "it draws; change it in steer, or drop columnwise=True"
            )

    def __call__(self, key: PRNGKeyArray, chance: Cells, swarm: Swarm, params: Params) -> Bits:
        """Return new bits. A rule with memory starts afresh; `step` and `steering` carry it on."""
        memory = self.settled_start(draws.derive(key, 0), swarm, params)
        memory = self.steering(draws.derive(key, 1), swarm, params, memory)[1]
        return self.step(key, chance, swarm, params, memory)[0]

    def step(
        self, key: PRNGKeyArray, chance: Cells, swarm: Swarm, params: Params, memory: Any
    ) -> tuple[Bits, Any]:
        """Return the new bits, and the memory for the next step.

        Args:
            key: A key of `jax.random`.
            chance: The chance p of each cell, (P, n).
            swarm: The population before this iteration.
            params: The options of the run.
            memory: What `start` or the last step returned.
        """
        if self.steer:
            return with_options(self.function, params)(key, chance, swarm, params, memory), memory
        return self._step((key, chance, swarm), params, memory)

    def steering(
        self, key: PRNGKeyArray, swarm: Swarm, params: Params, memory: Any
    ) -> tuple[Steering, Any]:
        """Return what `steer` decides, checked and in standard types, and the next memory.

        Args:
            key: A key of `jax.random`.
            swarm: The population that has just been evaluated.
            params: The options of the run.
            memory: What `start` or the last step returned.
        """
        if not self.steer:
            return Steering(), memory
        steering, new = self._pair(self.steer, (key, swarm), params, memory)
        who, n = f"rule {name_of(self)}", len(swarm.columns)
        if not isinstance(steering, Steering):
            raise InputError(f"{who}: steer must return a Steering, not {type(steering).__name__}")
        mask, index = (bool, (n,)), (jnp.integer, ())
        forms = {"leader": mask, "transfer": index, "support": mask}
        for name, (kind, shape) in forms.items():
            value = getattr(steering, name)
            if value is not None and not (
                jnp.shape(value) == shape and jnp.issubdtype(jnp.result_type(value), kind)
            ):
                wanted = f"booleans of the shape {shape}" if shape else "one integer"
                raise InputError(f"{who}: the {name} of its Steering must be {wanted}")
        transfer = None if steering.transfer is None else jnp.int32(steering.transfer)
        steering = steering._replace(transfer=transfer, metrics=as_metrics(steering.metrics, who))
        return steering, in_types_of(new, memory)

    def _next_memory(self, key: PRNGKeyArray, swarm: Swarm, params: Params, memory: Any) -> Any:
        if self.steer:
            return self._pair(self.steer, (key, swarm), params, memory)[1]
        return self._pair(self.function, (key, swarm.positions, swarm), params, memory)[1]


def move(**traits: Any) -> Callable[[Callable[..., Any]], Move]:
    """Use `Move` as a decorator."""
    return functools.partial(Move, **traits)


def chances(transfer: Transfer, positions: Cells, swarm: Swarm, params: Params) -> Cells:
    """Apply a user's transfer function."""
    more = {"swarm": swarm} if wants_swarm(transfer) else {}
    return with_options(transfer, params)(positions, **more)
