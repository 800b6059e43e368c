"""The forms that an operator may take: a plain function, or a `Move` or `Rule` with traits."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jaxbaoa._errors import InputError
from jaxbaoa._signatures import HasFunctions, name_of, wants_swarm
from jaxbaoa.kernels import draws
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.ops.memory import check_alike, in_types_of, settled
from jaxbaoa.ops.params import Params, with_options
from jaxbaoa.ops.swarm import Swarm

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

    def __call__(
        self, key: PRNGKeyArray, instance: Instance, bits: Bits, params: Params, /
    ) -> Bits: ...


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
        """The first memory, or None for an operator that keeps none."""
        return with_options(self.init, params)(key, swarm, params) if self.init else None

    def settled_start(self, key: PRNGKeyArray, swarm: Swarm, params: Params) -> Any:
        """As `start`, in types that can hold every later memory."""
        inputs = (key, swarm) if isinstance(self, Move) else (key, swarm.positions, swarm)
        first = self.start(key, swarm, params)
        return settled(first, lambda old: self._pair(inputs, params, old)[1]) if self.init else None

    def _step(self, inputs: tuple[Any, ...], params: Params, memory: Any) -> tuple[Array, Any]:
        if not self.init:
            return with_options(self.functions[0], params)(*inputs, params), None
        cells, new = self._pair(inputs, params, memory)
        return cells, in_types_of(new, memory)

    def _pair(self, inputs: tuple[Any, ...], params: Params, memory: Any) -> tuple[Array, Any]:
        result = with_options(self.functions[0], params)(*inputs, params, memory)
        role, cells = ("move", "positions") if isinstance(self, Move) else ("rule", "bits")
        complaint = (
            f"{role} {name_of(self)} has a memory, so it must return its {cells} and its next "
            "memory, which has the structure and shapes of what its init returned"
        )
        if not (isinstance(result, tuple) and len(result) == 2):
            raise InputError(complaint)
        check_alike(result[1], memory, complaint)
        return result


@dataclass(frozen=True)
class Move(_Remembers):
    """A move with its traits. A plain function is taken as `Move(function)`.

    Set `columnwise` if a column's new positions depend on no other column, and all draws
    come from `Swarm.uniform` and `Swarm.uniform_each`. The engine then maps the move over
    single columns and skips those that the rule would zero, which is several times faster.

    A move with memory has `init(key, swarm, params)`, which makes any pytree of arrays from
    the first population. Its `propose(key, swarm, params, memory)` returns the positions and
    the next memory.
    """

    propose: Callable[..., Any]
    accept: Accept | None = None
    columnwise: bool = False
    init: Init | None = None

    def __call__(self, key: PRNGKeyArray, swarm: Swarm, params: Params) -> Cells:
        """New positions. A move with memory starts afresh; `step` carries it on."""
        return self.step(key, swarm, params, self.start(draws.derive(key, 0), swarm, params))[0]

    def step(
        self, key: PRNGKeyArray, swarm: Swarm, params: Params, memory: Any
    ) -> tuple[Cells, Any]:
        """New positions, and the memory for the next step."""
        return self._step((key, swarm), params, memory)


@dataclass(frozen=True)
class Rule(_Remembers):
    """A binarization rule that may have a memory. A plain function is taken as `Rule(function)`.

    `init(key, swarm, params)` makes any pytree of arrays from the first population. Then
    `function(key, chance, swarm, params, memory)` returns the bits and the next memory.
    """

    function: Callable[..., Any]
    init: Init | None = None

    def __call__(self, key: PRNGKeyArray, chance: Cells, swarm: Swarm, params: Params) -> Bits:
        """New bits. A rule with memory starts afresh; `step` carries it on."""
        memory = self.start(draws.derive(key, 0), swarm, params)
        return self.step(key, chance, swarm, params, memory)[0]

    def step(
        self, key: PRNGKeyArray, chance: Cells, swarm: Swarm, params: Params, memory: Any
    ) -> tuple[Bits, Any]:
        """New bits, and the memory for the next step."""
        return self._step((key, chance, swarm), params, memory)


def move(**traits: Any) -> Callable[[Callable[..., Any]], Move]:
    """`Move` as a decorator."""
    return functools.partial(Move, **traits)


def chances(transfer: Transfer, positions: Cells, swarm: Swarm, params: Params) -> Cells:
    """Apply a user's transfer function."""
    more = {"swarm": swarm} if wants_swarm(transfer) else {}
    return with_options(transfer, params)(positions, **more)
