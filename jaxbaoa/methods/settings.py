"""From a preset and a user's options to checked settings."""

import functools
import warnings
from typing import Any, NamedTuple

import numpy as np

from jaxbaoa._errors import InputError, choose
from jaxbaoa.methods import METHODS
from jaxbaoa.methods.protocol import Preset, Values
from jaxbaoa.options import OPTIONS

OPERATORS = ("move", "transfer", "rule")  # the options that take a user's function


@functools.cache
def choices() -> dict[str, Any]:
    """The names that each option of text takes. This imports JAX."""
    from jaxbaoa.kernels import covers, xla
    from jaxbaoa.ops import moves, rules, transfers

    named = (
        moves.MOVES,
        transfers.TRANSFERS,
        rules.RULES,
        covers.REPAIRS,
        covers.PRUNES,
        xla.KERNELS,
    )
    return dict(zip([*OPERATORS, "repair", "prune", "kernel"], named, strict=True))


class Settings(NamedTuple):
    """A preset, and a checked value for each of its options."""

    preset: Preset
    values: dict[str, Any]

    @classmethod
    def of(
        cls, name: str, given: Values, nonzeros: int | None = None, timed: bool = False
    ) -> "Settings":
        """None stands for the preset's own value, which may depend on the problem's size."""
        preset = METHODS[choose("preset", name, METHODS)]
        for name, value in given.items():
            if name not in preset.defaults and (name not in OPTIONS or value is not None):
                raise _no_such_option(name, preset)
        sized = preset.effort(nonzeros, timed) if nonzeros else {}
        checked = {name: _check(name, value) for name, value in given.items() if value is not None}
        values = {**preset.defaults, **sized, **checked}
        if budget := values.get("evaluations"):
            each = preset.method.evaluations(values)
            if budget < each:
                raise InputError(f"evaluations must be at least {each}, for the first population")
            values["iterations"] = min(budget // each - 1, checked.get("iterations", budget))
        if values.get("lower", 0) >= values.get("upper", 1):
            raise InputError("lower ({lower:g}) must be below upper ({upper:g})".format(**values))
        return cls(preset, values)

    def describe(self) -> dict[str, Any]:
        """The options as JSON values. A user's function appears under its name."""
        named = {name: name_of(self.values[name]) for name in OPERATORS if name in self.values}
        return {"preset": self.preset.name, **self.values, **named}

    def warn_if_frozen(self, lower: Any = None, upper: Any = None) -> None:
        values = self.values
        if values.get("move") == "aoa" and (mu := values["mu"]) is not None:
            lower, upper = (values["lower"], values["upper"]) if lower is None else (lower, upper)
            if np.all((upper - lower) * mu + lower == 0):
                warnings.warn(
                    f"mu = {mu:g} makes (upper - lower)·mu + lower zero, which freezes the "
                    "move; leave mu unset, or use a value such as 0.499",
                    stacklevel=3,
                )


def _no_such_option(name: str, preset: Preset) -> InputError:
    has = f"preset {preset.name} has {', '.join(preset.defaults)}"
    if others := [other.name for other in METHODS.values() if name in other.defaults]:
        return InputError(f"{name} is an option of preset {' or '.join(others)}; {has}")
    return InputError(f"unknown option {name!r}; {has}")


def _check(name: str, value: Any) -> Any:
    if name in OPERATORS and callable(value):  # a built-in one is the same as its name
        return next((key for key, known in choices()[name].items() if known is value), value)
    if OPTIONS[name].kind is str:
        return choose(name, value, choices()[name])
    return OPTIONS[name].check(name, value)


def name_of(operator: Any) -> str:
    if isinstance(operator, str):
        return operator
    function = getattr(operator, "propose", operator)
    function = getattr(function, "func", function)  # functools.partial
    return str(getattr(function, "__name__", type(function).__name__))
