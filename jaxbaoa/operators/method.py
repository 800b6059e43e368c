"""A whole method of one's own, which asks for covers to be evaluated and is told their costs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jaxbaoa._errors import InputError
from jaxbaoa._signatures import HasFunctions
from jaxbaoa.operators.error_flags import as_metrics, checked
from jaxbaoa.operators.memory import check_alike, settled
from jaxbaoa.operators.params import Params, with_options

Bits = Bool[Array, "P n"]
Costs = Float[Array, " P"]


@dataclass(frozen=True, repr=False)
class Method(HasFunctions):
    """A method as pure functions of a state, which is any pytree. Pass it as `preset`.

    Every iteration asks once and tells once, and so does the first population. In between, the
    engine repairs and prunes the bits, counts the evaluations and keeps the best cover. P is
    `params.population`, and n is `instance.shape[1]`.

    Args:
        name: The method's name in results and reports.
        init: `init(key, instance, params)` returns the first state.
        ask: `ask(key, state, instance, params)` returns bits (P, n), and the state.
        tell: `tell(key, state, covers, costs, instance, params)` returns the next state.
        metrics: `metrics(state)` returns a dict of numbers to record.
        options: The method's own options with their defaults, which `params` then has. It may also
            give another default to an option of the engine, such as `population`.
    """

    name: str
    init: Callable[[PRNGKeyArray, Any, Params], Any]
    ask: Callable[[PRNGKeyArray, Any, Any, Params], tuple[Bits, Any]]
    tell: Callable[[PRNGKeyArray, Any, Bits, Costs, Any, Params], Any]
    metrics: Callable[[Any], Mapping[str, Any]] | None = None
    # They reach the functions through `params`, so methods that differ only here share programs.
    options: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"a Method's first argument is its name, not {self.name!r}")
        for part in ("init", "ask", "tell", *(["metrics"] if self.metrics is not None else [])):
            if not callable(value := getattr(self, part)):
                raise InputError(f"method {self.name}: {part} must be a function, not {value!r}")
        if not isinstance(self.options, Mapping | None):
            raise InputError(f"method {self.name}: options must map names to their defaults")
        object.__setattr__(self, "options", dict(self.options or {}))

    def __repr__(self) -> str:
        return f"<Method {self.name}>"


# The engine calls a method's functions through these, which check what they return.


def first_state(method: Method, key: PRNGKeyArray, instance: Any, params: Params) -> Any:
    """Return what `init` returns, in types that can hold every later state."""

    def step(old: Any) -> Any:
        bits, state = asked(method, key, old, instance, params)
        costs = jnp.zeros(len(bits), jnp.float32)
        new = told(method, key, state, bits != 0, costs, instance, params)
        complaint = "tell must return a state with the structure and shapes of what init returned"
        check_alike(new, old, f"method {method.name}: {complaint}")
        return new

    return settled(with_options(method.init, params)(key, instance, params), step)


def asked(
    method: Method, key: PRNGKeyArray, state: Any, instance: Any, params: Params
) -> tuple[Array, Any]:
    result = with_options(method.ask, params)(key, state, instance, params)
    if not (isinstance(result, tuple) and len(result) == 2):
        raise InputError(f"method {method.name}: ask must return two things, bits and the state")
    shape = params.population, instance.size
    return checked("function ask", method, result[0], shape), result[1]


def told(
    method: Method,
    key: PRNGKeyArray,
    state: Any,
    covers: Bits,
    costs: Costs,
    instance: Any,
    params: Params,
) -> Any:
    return with_options(method.tell, params)(key, state, covers, costs, instance, params)


def measured(method: Method, state: Any, params: Params) -> dict[str, Float[Array, ""]]:
    values = with_options(method.metrics, params)(state) if method.metrics else {}
    return as_metrics(values, f"method {method.name}")
