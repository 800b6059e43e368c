"""From checked settings to a `Config`, and the options as `help` shows them."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar, Unpack

import numpy as np

from jaxbaoa.methods import METHODS
from jaxbaoa.methods.config import Config, Plan
from jaxbaoa.methods.settings import OPERATORS, Settings, choices
from jaxbaoa.ops.swarm import Move, Params
from jaxbaoa.options import OPTIONS, Options

F = TypeVar("F", bound=Callable[..., Any])


def config_of(settings: Settings, length: int = 0) -> Config:
    method, values = settings.preset.method, settings.values
    numbers = {
        name: (np.int32 if OPTIONS[name].kind is int else np.float32)(-1 if x is None else x)
        for name, x in values.items()
        if OPTIONS[name].traced
    }
    static = {name: x for name, x in values.items() if name not in numbers}
    for name in static.keys() & set(OPERATORS):
        static[name] = choices()[name][x] if isinstance(x := static[name], str) else x
    if "move" in static and not isinstance(static["move"], Move):
        static["move"] = Move(static["move"])
    if isinstance(transfer := values.get("transfer"), str):
        static["transfer"], numbers["transfer"] = (
            None,
            np.int32([*choices()["transfer"]].index(transfer)),
        )
    options = {**static, **method.switches(values)}
    return Config(Plan(method, tuple(options.items()), length), Params(**numbers))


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
    return config_of(settings, length=settings.values["iterations"])
