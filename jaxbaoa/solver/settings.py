"""The settings that a call makes of a preset: a checked value for each option."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from jaxbaoa import _fork
from jaxbaoa._errors import InputError
from jaxbaoa._signatures import REQUIRED, name_of, options_of
from jaxbaoa.options import OPERATORS, OPTIONS, Evaluations, Values, check, check_own, engine_reads
from jaxbaoa.presets import PRESETS, Preset, preset_of

if TYPE_CHECKING:
    from jaxbaoa.methods.protocol import Config, Findings
    from jaxbaoa.ops.method import Method
    from jaxbaoa.problem.model import Problem
    from jaxbaoa.runtime.audit.examination import Audit


@dataclass(frozen=True)
class Settings:
    """`values` are the engine's options, and `own` those that go to the user's code.

    An option for operators, such as `alpha`, is in both if the call sets it and one of the user's
    functions names it.
    """

    preset: Preset
    values: dict[str, Any]
    own: dict[str, Any]
    audit: "Audit | None" = None

    @classmethod
    def of(
        cls, chosen: "str | Method", given: Values, nonzeros: int | None = None, timed: bool = False
    ) -> "Settings":
        """Check the `given` options, and fill in the chosen preset's defaults for the others.

        An option that is None gets its default. `nonzeros` and `timed` go to the preset's `effort`.
        """
        preset = preset_of(chosen)
        offered = own_options(preset, given)
        for name, value in given.items():
            known = name in preset.defaults or name in offered
            if not known and (name not in OPTIONS or value is not None):
                raise _no_such_option(name, preset, offered)
        given = {name: x for name, x in given.items() if x is not None}
        effort = preset.effort(nonzeros, timed) if nonzeros else {}
        checked = {name: check(name, x) for name, x in given.items() if name in preset.defaults}
        values = {**preset.defaults, **effort, **checked}
        own = dict(preset.own_defaults)
        for name in (name for name in given if name in offered):
            own[name] = (
                checked[name] if name in checked else check_own(name, given[name], offered[name])
            )
        for name in (name for name in offered.keys() - own.keys() if offered[name] is REQUIRED):
            raise InputError(f"your option {name} has no default; give it a value")
        if values.get("lower", 0) >= values.get("upper", 1):
            raise InputError("lower ({lower:g}) must be below upper ({upper:g})".format(**values))
        settings = cls(preset, values, own)
        if budget := values.get("evaluations"):
            return settings._within_budget(checked.get("iterations", budget))
        return settings

    @property
    def has_own_code(self) -> bool:
        operators = (self.values.get(name) for name in OPERATORS)
        return not self.preset.is_built_in or any(map(callable, operators))

    def audited(self, where: "Problem | Sequence[tuple[int, int]] | None" = None) -> "Settings":
        """After an audit of the user's code: for a problem, at some padded shapes, or at any.

        A budget in evaluations then pays for the code's own evaluations too.
        """
        if not self.has_own_code:
            return self
        if _fork.broke_jax:
            raise InputError(f"your own operators can't be run: {_fork.ADVICE}")
        from jaxbaoa.runtime.audit.examination import ANY_SHAPE, examine

        has_budget = bool(self.values.get("evaluations"))
        settings = replace(self, audit=examine(self._config, where or ANY_SHAPE, has_budget))
        return settings._within_budget(self.values["iterations"]) if has_budget else settings

    def config(self, length: int = 0) -> "Config":
        """For the pure layer and the runtime. This imports JAX."""
        from jaxbaoa.methods.protocol import Findings

        return self._config(self.audit.findings if self.audit else Findings(), length)

    def evaluations(self) -> Evaluations:
        return self.config().plan.evaluations(self.values)

    def comparable_evaluations(self) -> Evaluations | None:
        """None if some can't be counted, or if the preset mostly does other work."""
        if "evaluations" not in self.values or (found := self.evaluations()).uncounted:
            return None
        return found

    def describe(self) -> dict[str, Any]:
        """The options as JSON values. A user's function appears under its name."""
        named = {name: name_of(self.values[name]) for name in OPERATORS if name in self.values}
        described = {"preset": self.preset.name, **self.values, **named, **self.own}
        if self.values["improve"] == "none":  # as in the results and stores of every release
            del described["improve"]
        return described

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

    def _config(self, findings: "Findings", length: int = 0) -> "Config":
        from jaxbaoa.methods.protocol import Config

        return Config.of(self.preset.algorithm, self.values, self.own, findings, length)

    def _within_budget(self, most: int) -> "Settings":
        evaluations, budget = self.evaluations(), self.values["evaluations"]
        iterations = min(evaluations.iterations_within(budget), most)
        evaluations.check(budget)
        return replace(self, values=self.values | {"iterations": iterations})


def own_options(preset: Preset, given: Values) -> dict[str, Any]:
    """The options that the user's method and the `given` operators take, with their defaults."""
    roles = (role for role in OPERATORS if role in preset.defaults)
    code = [preset.source, *(given.get(role) or preset.defaults[role] for role in roles)]
    named = (pair for one in code for pair in options_of(one).items())
    keywords = {name: x for name, x in named if not engine_reads(name, preset.defaults)}
    return {**keywords, **preset.own_defaults}


def _no_such_option(name: str, preset: Preset, own: Values) -> InputError:
    has = f"preset {preset.name} has {', '.join(preset.defaults)}"
    if own:
        has += f"; your own code has {', '.join(own)}"
    if others := [other.name for other in PRESETS.values() if name in other.defaults]:
        return InputError(f"{name} is an option of preset {' or '.join(others)}; {has}")
    return InputError(f"unknown option {name!r}; {has}")
