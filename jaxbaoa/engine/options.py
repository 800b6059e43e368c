"""Every option of a run: its default, its check, and the presets."""

import dataclasses
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from jaxbaoa._errors import InputError, choose, whole
from jaxbaoa.ops.covers import PRUNES, REPAIRS
from jaxbaoa.ops.moves import MOVES
from jaxbaoa.ops.native import KERNELS
from jaxbaoa.ops.rules import RULES
from jaxbaoa.ops.swarm import Move, Propose, Rule, Transfer
from jaxbaoa.ops.transfers import TRANSFERS

_HYBRID_ONLY = {"core": 10, "lanes": 4, "generations": 5, "patience": 30}
PRESETS: dict[str, dict[str, Any]] = {
    "paper": {},
    "printed": {"repair": "cheapest", "feedback": False},
    "hybrid": {"prune": "cost", "population": 128, **_HYBRID_ONLY},
}
CHOICES: dict[str, tuple[str, ...]] = {
    "move": tuple(MOVES),
    "transfer": tuple(TRANSFERS),
    "rule": tuple(RULES),
    "repair": tuple(REPAIRS),
    "prune": PRUNES,
    "kernel": KERNELS,
}
PLUGGABLE = ("move", "transfer", "rule")

# A round prices every nonzero, so the hybrid's rounds are a budget of nonzeros: (budget, at most).
_EFFORT = {"iterations": (120_000_000, 500), "patience": (600_000, 200)}
_ENDLESS = 2**31 - 2
_LEAST = {
    "population": 1,
    "iterations": 0,
    "elites": 1,
    "core": 0,
    "lanes": 0,
    "generations": 0,
    "patience": 1,
}
_RANGES = {
    "lower": (-1e18, 1e18),
    "upper": (-1e18, 1e18),
    "moa_min": (0, 1),
    "moa_max": (0, 1),
    "alpha": (1e-18, 1e18),
    "epsilon": (1e-18, 1e18),
    "mu": (0, 1),
    "threshold": (0, 1),
}


@dataclass(frozen=True)
class Options:
    """Checked options. The defaults are those of preset `paper`."""

    preset: str = "paper"
    move: str | Move | Propose = "aoa"
    transfer: str | Transfer = "V3"
    rule: str | Rule = "ELIT"
    repair: str = "greedy"
    prune: str = "index"
    feedback: bool = True
    population: int = 200
    iterations: int = 500
    lower: float = -1.0
    upper: float = 1.0
    moa_min: float = 0.2
    moa_max: float = 1.0
    alpha: float = 5.0
    epsilon: float = 1e-8
    mu: float | None = None
    threshold: float = 1 / 3
    elites: int = 10
    core: int = 0
    lanes: int = 0
    generations: int = 0
    patience: int = 0
    kernel: str = "auto"

    @classmethod
    def of(cls, preset: str = "paper", **given: Any) -> "Options":
        """A preset with some options replaced. None stands for the preset's own value."""
        preset = choose("preset", preset, PRESETS)
        names = [field.name for field in dataclasses.fields(cls)]
        for name in (name for name in given if name not in names):
            raise InputError(f"unknown option {name!r}; choose from {', '.join(names)}")
        checked = {name: _check(name, value) for name, value in given.items() if value is not None}
        for name in (name for name in checked if not applies(name, preset)):
            raise InputError(f"{name} is an option of preset hybrid, not of {preset}")
        options = cls(preset, **(PRESETS[preset] | checked))
        if options.lower >= options.upper:
            raise InputError(f"lower ({options.lower:g}) must be below upper ({options.upper:g})")
        return options

    @classmethod
    def sized(cls, preset: str, nonzeros: int, timed: bool, /, **given: Any) -> "Options":
        """As `of`, but the hybrid's effort follows from the time limit, or else from the size."""
        if choose("preset", preset, PRESETS) == "hybrid":
            effort = {
                name: _ENDLESS if timed else min(max(work // nonzeros, 10), most)
                for name, (work, most) in _EFFORT.items()
            }
            given |= {name: value for name, value in effort.items() if given.get(name) is None}
        return cls.of(preset, **given)

    def describe(self) -> dict[str, Any]:
        """The options as JSON values. A user's function appears under its name."""
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        values = {name: value for name, value in values.items() if applies(name, self.preset)}
        return values | {name: operator_name(values[name]) for name in PLUGGABLE}


def applies(option: str, preset: str) -> bool:
    return preset == "hybrid" or option not in _HYBRID_ONLY


def operator_name(operator: str | Move | Callable[..., Any]) -> str:
    if isinstance(operator, str):
        return operator
    function: Any = operator.propose if isinstance(operator, Move) else operator
    function = getattr(function, "func", function)  # functools.partial
    return str(getattr(function, "__name__", type(function).__name__))


def warn_if_frozen(options: Options, lower: Any, upper: Any) -> None:
    if options.move == "aoa" and options.mu is not None:
        w = (upper - lower) * options.mu + lower
        if np.all(w == 0):
            warnings.warn(
                f"mu = {options.mu:g} makes (upper - lower)·mu + lower zero, which freezes the "
                "move; leave mu unset, or use a value such as 0.499",
                stacklevel=3,
            )


def number(what: str, value: object, least: float = -math.inf, most: float = math.inf) -> float:
    """Return `value` as a float, if it is a finite number from `least` to `most`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        result = float(value)
        if math.isfinite(result) and least <= result <= most:
            return result
    raise InputError(f"{what} must be a finite number from {least:g} to {most:g}, not {value!r}")


def _check(name: str, value: Any) -> Any:
    if name in PLUGGABLE and (callable(value) or (name == "move" and isinstance(value, Move))):
        return value
    if name in CHOICES:
        return choose(name, value, CHOICES[name])
    if name in _LEAST:
        return whole(name, value, _LEAST[name])
    if name in _RANGES:
        return number(name, value, *_RANGES[name])
    if value not in (True, False):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return bool(value)
