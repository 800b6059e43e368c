"""What a method is: `init`, `step` and `finished` on a state of its own, and its options."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar, cast

from jaxbaoa.methods import METHODS

if TYPE_CHECKING:  # a preset that the host can finish must not wait for JAX
    from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

    from jaxbaoa.kernels.instance import Instance
    from jaxbaoa.methods.config import Config, Plan

T = TypeVar("T")
Values = Mapping[str, Any]  # checked options, by name


class Search(Protocol):
    """A method's state is any pytree that shows these. Costs are `kernels.totals`."""

    @property
    def best_cover(self) -> Bool[Array, " n"]: ...
    @property
    def best_total(self) -> Int[Array, " 2"]: ...
    @property
    def population(self) -> Bool[Array, "P n"]: ...
    @property
    def totals(self) -> Int[Array, "P 2"]: ...
    @property
    def diversity(self) -> Float[Array, ""]: ...


class Turn(NamedTuple):
    """Which step this is. Step 0 makes the first population.

    Outside `solve`, `first` is a plain bool, and the other branch is never traced. Inside, one
    program serves both, which halves the compilation.
    """

    number: Int[Array, ""]
    first: bool | Bool[Array, ""]

    def first_or_later(self, first: Callable[[], T], later: Callable[[], T]) -> T:
        if isinstance(self.first, bool):
            return first() if self.first else later()
        from jax import lax

        return lax.cond(self.first, first, later)


@dataclass(frozen=True, eq=False, repr=False)
class Preset:
    """What a user chooses by name."""

    name: str
    defaults: Values  # its options, from `jaxbaoa.options`

    _: KW_ONLY
    # Defaults that follow from the number of nonzeros, and from whether there is a time limit.
    effort: Callable[[int, bool], Values] = lambda nonzeros, timed: {}
    revision: int = 1  # raise it when a seed's run changes, so that studies keep the two apart
    # If set, the host reduces the problem, this method searches the rest, and the host finishes.
    searches_by: str | None = None

    @property
    def method(self) -> Method:
        """What runs on the device."""
        return cast(Method, METHODS[self.searches_by] if self.searches_by else self)

    def __repr__(self) -> str:
        return f"<Preset {self.name}>"


@dataclass(frozen=True, eq=False, repr=False)
class Method(Preset):
    """A preset that is an array program. A name, defaults, `init` and `step` are all it needs."""

    init: Callable[[Instance, "Config"], Any]  # a `Search` with no cover yet
    step: Callable[[PRNGKeyArray, Any, Turn, Instance, "Config"], Any]
    # Whether a run may stop before its iterations are used up.
    finished: Callable[[Any, Int[Array, ""], Instance, "Config"], Any] = lambda *_: False

    # The covers that one step evaluates.
    evaluations: Callable[[Values], int] = lambda options: options["population"]
    # The rows' Lagrangian multipliers in a state, from which the host proves a lower bound.
    multipliers: Callable[[Any], Float[Array, " m"]] | None = None
    # What its programs depend on, beyond the options that are static anyway.
    switches: Callable[[Values], Values] = lambda options: {}
    # Whether its steps are too small for XLA to gain by spreading them over threads.
    one_thread: Callable[["Plan"], bool] = lambda plan: True
    suits_gpu: bool = True  # if not, it runs on the CPU unless the user names devices
    slow_to_compile: bool = False  # then problems are padded more, so that more share a program
