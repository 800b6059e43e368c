"""What can be read from a user's operator without calling it: its name and its own options."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from typing import Any

REQUIRED = inspect.Parameter.empty  # in place of the default of an option that has none


class HasFunctions:
    """A base for a dataclass that holds a user's functions, the main one first."""

    @property
    def functions(self) -> list[Callable[..., Any]]:
        values = (getattr(self, field.name) for field in dataclasses.fields(self))  # type: ignore[arg-type]
        return [value for value in values if callable(value)]


def name_of(operator: Any) -> str:
    """Return the name of a built-in operator, or of a user's."""
    if isinstance(operator, str):
        return operator
    if isinstance(operator, HasFunctions):
        return getattr(operator, "name", None) or name_of(operator.functions[0])
    function = getattr(operator, "func", operator)  # functools.partial
    return str(getattr(function, "__name__", type(function).__name__))


def options_of(operator: Any) -> dict[str, Any]:
    """Return an operator's own options, its keyword-only arguments, with their defaults."""
    if isinstance(operator, HasFunctions):
        return {k: v for part in operator.functions[::-1] for k, v in options_of(part).items()}
    return {
        name: parameter.default
        for name, parameter in _parameters(operator).items()
        if parameter.kind is parameter.KEYWORD_ONLY and name != "swarm" and name[0] != "_"
    }


def wants_swarm(transfer: Callable[..., Any]) -> bool:
    return "swarm" in list(_parameters(transfer))[1:]


def accepts(function: Callable[..., Any], count: int) -> bool:
    """Return whether it can be called with so many arguments, as far as its signature shows."""
    if hasattr(function, "__wrapped__"):  # it may take other arguments than what it wraps
        return True
    try:
        inspect.signature(function, follow_wrapped=False).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # a function written in C
        pass
    return True


def _parameters(function: Any) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):  # a name, or a function written in C
        return {}
