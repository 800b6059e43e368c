"""The presets, each a method with its defaults, and the settings that a call makes of one.

A preset's method is imported on first use, so that `auto` can solve a small problem without JAX.
"""

import pkgutil
import warnings
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from jaxbaoa._errors import InputError, choose
from jaxbaoa.options import OPERATORS, OPTIONS, UNLIMITED, Values, check, name_of

if TYPE_CHECKING:
    from jaxbaoa.methods.protocol import Method


@dataclass(frozen=True, eq=False)
class Preset:
    """What a user chooses by name."""

    name: str
    method_path: str  # "module:NAME", within `jaxbaoa.methods`
    defaults: Values  # the options that it takes

    _: KW_ONLY
    # Defaults that depend on the problem's nonzeros, and on whether there is a time limit.
    effort: Callable[[int, bool], Values] = lambda nonzeros, timed: {}
    revision: int = 1  # raise it when a seed's run changes, so that studies keep the two apart
    presolves: bool = False  # whether `jaxbaoa.auto` runs the method, after its presolve

    @property
    def method(self) -> "Method":
        return pkgutil.resolve_name(f"jaxbaoa.methods.{self.method_path}")

    def __reduce__(self) -> tuple[Any, ...]:
        """A preset is pickled as its name."""
        return _named, (self.name,)


_BAOA: dict[str, Any] = {
    "move": "aoa",
    "transfer": "V3",
    "rule": "ELIT",
    "repair": "greedy",
    "prune": "index",
    "feedback": True,
    "population": 200,
    "iterations": 500,
    "lower": -1.0,
    "upper": 1.0,
    "moa_min": 0.2,
    "moa_max": 1.0,
    "alpha": 5.0,
    "epsilon": 1e-8,
    "mu": None,
    "threshold": 1 / 3,
    "elites": 10,
    "kernel": "auto",
}
_PAPER = _BAOA | {"evaluations": None}
_PRINTED = _PAPER | {"repair": "cheapest", "feedback": False}
_RIVAL: dict[str, Any] = {
    "repair": "greedy",
    "prune": "cost",
    "population": 128,
    "iterations": 780,  # about as many evaluations as `paper` has
    "evaluations": None,
    "kernel": "auto",
}
_LAGRANGIAN: dict[str, Any] = {
    "repair": "greedy",
    "prune": "cost",
    "population": 64,  # a dive with fewer attempts is not vectorized, and so no quicker
    "iterations": 100,
    "core": 10,
    "patience": 20,
    "kernel": "auto",
}
_HYBRID = _BAOA | {
    "prune": "cost",
    "population": 128,
    "core": 10,
    "lanes": 4,
    "generations": 5,
    "patience": 30,
    "distinct": 1,
}
_UNTIL_THE_TIME_LIMIT = {"iterations": UNLIMITED, "patience": UNLIMITED}


def _rival_effort(nonzeros: int, timed: bool) -> Values:
    return {"iterations": UNLIMITED if timed else _RIVAL["iterations"]}


def _lagrangian_effort(nonzeros: int, timed: bool) -> Values:
    untimed = {name: _LAGRANGIAN[name] for name in ("iterations", "patience")}
    return _UNTIL_THE_TIME_LIMIT if timed else untimed


def _hybrid_effort(nonzeros: int, timed: bool) -> Values:
    """A round visits every nonzero, so a larger problem gets fewer rounds."""
    untimed = {
        "iterations": min(max(120_000_000 // nonzeros, 10), 500),
        "patience": min(max(1_000_000 // nonzeros, 14), 20),
    }
    return _UNTIL_THE_TIME_LIMIT if timed else untimed


PRESETS = {
    preset.name: preset
    for preset in (
        Preset("paper", "baoa:BAOA", _PAPER),
        Preset("printed", "baoa:BAOA", _PRINTED),
        Preset("ga", "ga:GA", _RIVAL, effort=_rival_effort),
        Preset("relinking", "relinking:RELINKING", _RIVAL, effort=_rival_effort),
        Preset(
            "lagrangian", "hybrid.lagrangian:LAGRANGIAN", _LAGRANGIAN, effort=_lagrangian_effort
        ),
        Preset("hybrid", "hybrid.method:HYBRID", _HYBRID, effort=_hybrid_effort, revision=2),
        Preset("auto", "hybrid.method:HYBRID", _HYBRID, effort=_hybrid_effort, presolves=True),
    )
}


def _named(name: str) -> Preset:
    return PRESETS[choose("preset", name, PRESETS)]


class Settings(NamedTuple):
    """A preset, and a checked value for each of its options."""

    preset: Preset
    values: dict[str, Any]

    @classmethod
    def of(
        cls, name: str, given: Values, nonzeros: int | None = None, timed: bool = False
    ) -> "Settings":
        """Check the `given` options, and fill in the named preset's defaults for the others.

        An option that is None gets its default. `nonzeros` and `timed` go to the preset's `effort`.
        """
        preset = _named(name)
        for option, value in given.items():
            if option not in preset.defaults and (option not in OPTIONS or value is not None):
                raise _no_such_option(option, preset)
        effort = preset.effort(nonzeros, timed) if nonzeros else {}
        checked = {option: check(option, x) for option, x in given.items() if x is not None}
        values = {**preset.defaults, **effort, **checked}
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
        """Warn if a constant `mu` makes every step of the arithmetic move zero.

        `lower` and `upper` may be arrays, and default to the options of those names.
        """
        import numpy as np  # not at the top, since `--help` imports this module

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
    if others := [other.name for other in PRESETS.values() if name in other.defaults]:
        return InputError(f"{name} is an option of preset {' or '.join(others)}; {has}")
    return InputError(f"unknown option {name!r}; {has}")
