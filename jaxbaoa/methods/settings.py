"""From a preset and a user's options to checked settings, and on to a `Config`."""

import inspect
import textwrap
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, Unpack

import numpy as np

from jaxbaoa._errors import InputError, choose
from jaxbaoa.kernels.covers import PRUNES, REPAIRS
from jaxbaoa.kernels.xla import KERNELS
from jaxbaoa.methods import METHODS
from jaxbaoa.methods.config import Config, Plan
from jaxbaoa.methods.protocol import Method, Values
from jaxbaoa.ops.moves import MOVES
from jaxbaoa.ops.rules import RULES
from jaxbaoa.ops.swarm import Move, Params
from jaxbaoa.ops.transfers import TRANSFERS
from jaxbaoa.options import OPTIONS, Options

F = TypeVar("F", bound=Callable[..., Any])

OPERATORS: dict[str, dict[str, Any]] = {"move": MOVES, "transfer": TRANSFERS, "rule": RULES}
CHOICES: dict[str, Any] = {**OPERATORS, "repair": REPAIRS, "prune": PRUNES, "kernel": KERNELS}


class Settings(NamedTuple):
    """A method, and a checked value for each of its options."""

    method: Method
    values: dict[str, Any]

    @classmethod
    def of(
        cls, preset: str, given: Values, nonzeros: int | None = None, timed: bool = False
    ) -> "Settings":
        """None stands for the preset's own value, which may depend on the problem's size."""
        method = METHODS[choose("preset", preset, METHODS)]
        for name, value in given.items():
            if name not in method.defaults and (name not in OPTIONS or value is not None):
                raise _no_such_option(name, method)
        sized = method.effort(nonzeros, timed) if nonzeros else {}
        checked = {name: _check(name, value) for name, value in given.items() if value is not None}
        values = {**method.defaults, **sized, **checked}
        if values.get("lower", 0) >= values.get("upper", 1):
            raise InputError("lower ({lower:g}) must be below upper ({upper:g})".format(**values))
        return cls(method, values)

    def describe(self) -> dict[str, Any]:
        """The options as JSON values. A user's function appears under its name."""
        named = {name: _name_of(self.values[name]) for name in OPERATORS if name in self.values}
        return {"preset": self.method.name, **self.values, **named}

    def config(self, length: int = 0) -> Config:
        numbers = {
            name: (np.int32 if OPTIONS[name].kind is int else np.float32)(-1 if x is None else x)
            for name, x in self.values.items()
            if OPTIONS[name].traced
        }
        static = {name: x for name, x in self.values.items() if name not in numbers}
        for name in OPERATORS.keys() & static.keys():
            static[name] = OPERATORS[name][x] if isinstance(x := static[name], str) else x
        if "move" in static and not isinstance(static["move"], Move):
            static["move"] = Move(static["move"])
        if isinstance(transfer := self.values.get("transfer"), str):
            static["transfer"], numbers["transfer"] = None, np.int32([*TRANSFERS].index(transfer))
        options = {**static, **self.method.switches(self.values)}
        return Config(Plan(self.method, tuple(options.items()), length), Params(**numbers))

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


def shows_options(function: F) -> F:
    """Spell out a function's `**options` in its signature and its help."""
    signature = inspect.signature(function)
    *named, rest = signature.parameters.values()
    spelled = [
        rest.replace(name=name, kind=rest.KEYWORD_ONLY, default=None, annotation=rest.empty)
        for name in OPTIONS
    ]
    function.__signature__ = signature.replace(parameters=named + spelled)  # type: ignore[attr-defined]
    lines = [inspect.cleandoc(function.__doc__ or ""), "", "Options, with each preset's default:"]
    for name, option in OPTIONS.items():
        presets: dict[str, list[str]] = {}
        for method in (method for method in METHODS.values() if name in method.defaults):
            value = method.defaults[name]
            shown = f"{value:.3g}" if isinstance(value, float) else str(value)
            presets.setdefault("by size" if name in method.effort(1, False) else shown, []).append(
                method.name
            )
        defaults = "; ".join(f"{value} ({', '.join(names)})" for value, names in presets.items())
        indents: Any = {"initial_indent": "    ", "subsequent_indent": " " * 17}
        lines += textwrap.wrap(f"{name:<13}{option.help} {defaults}", 96, **indents)
    function.__doc__ = "\n".join(lines)
    return function


@shows_options
def configure(preset: str = "paper", **options: Unpack[Options]) -> Config:
    """A `Config` for `init`, `step` and `run`, from a preset and its options."""
    settings = Settings.of(preset, options)
    settings.warn_if_frozen()
    return settings.config(length=settings.values["iterations"])


def _no_such_option(name: str, method: Method) -> InputError:
    has = f"preset {method.name} has {', '.join(method.defaults)}"
    if others := [other.name for other in METHODS.values() if name in other.defaults]:
        return InputError(f"{name} is an option of preset {' or '.join(others)}; {has}")
    return InputError(f"unknown option {name!r}; {has}")


def _check(name: str, value: Any) -> Any:
    if name in OPERATORS and callable(value):  # a built-in one is the same as its name
        return next((key for key, known in OPERATORS[name].items() if known is value), value)
    if name in CHOICES:
        return choose(name, value, CHOICES[name])
    return OPTIONS[name].check(name, value)


def _name_of(operator: Any) -> str:
    if isinstance(operator, str):
        return operator
    function = operator.propose if isinstance(operator, Move) else operator
    function = getattr(function, "func", function)  # functools.partial
    return str(getattr(function, "__name__", type(function).__name__))
