"""What a method is: `init`, `step` and `finished` on a state of its own, and its options."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa.kernels.instance import Instance

if TYPE_CHECKING:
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
        return lax.cond(self.first, first, later)


@dataclass(frozen=True, eq=False, repr=False)
class Method:
    """A preset. The first five fields are all that a new one needs."""

    name: str
    defaults: Values  # its options, from `jaxbaoa.options`
    init: Callable[[Instance, "Config"], Any]  # a `Search` with no cover yet
    step: Callable[[PRNGKeyArray, Any, Turn, Instance, "Config"], Any]
    # Whether a run may stop before its iterations are used up.
    finished: Callable[[Any, Int[Array, ""], Instance, "Config"], Any] = lambda *_: False

    # The covers that one step evaluates.
    evaluations: Callable[[Values], int] = lambda options: options["population"]
    # The rows' Lagrangian multipliers in a state, from which the host proves a lower bound.
    multipliers: Callable[[Any], Float[Array, " m"]] | None = None
    # Defaults that follow from the number of nonzeros, and from whether there is a time limit.
    effort: Callable[[int, bool], Values] = lambda nonzeros, timed: {}
    # What its programs depend on, beyond the options that are static anyway.
    switches: Callable[[Values], Values] = lambda options: {}
    # Whether its steps are too small for XLA to gain by spreading them over threads.
    one_thread: Callable[["Plan"], bool] = lambda plan: True
    suits_gpu: bool = True  # if not, it runs on the CPU unless the user names devices
    slow_to_compile: bool = False  # then problems are padded more, so that more share a program

    def __repr__(self) -> str:
        return f"<Method {self.name}>"
