"""The settings that a call makes of a preset: a checked value for each option."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from jaxbaoa import _fork
from jaxbaoa._errors import InputError, number
from jaxbaoa._signatures import REQUIRED, name_of, options_of
from jaxbaoa.covering.goals import Goal
from jaxbaoa.options import (
    COVERING_OPTIONS,
    OPERATORS,
    OPTIONS,
    Evaluations,
    Values,
    check,
    check_own,
    choices,
    engine_reads,
)
from jaxbaoa.presets import KINDS, PRESETS, Preset, has_selector, preset_of

if TYPE_CHECKING:
    from jaxbaoa.covering.model import Problem
    from jaxbaoa.engine.config import Config, TraceSummary
    from jaxbaoa.operators.method import Method
    from jaxbaoa.problems.model import BinaryProblem
    from jaxbaoa.runtime.audit import Audit

SELECTED = ("transfer", "rule")  # what a selector picks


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
        cls,
        chosen: "str | Method",
        given: Values,
        nonzeros: int | None = None,
        timed: bool = False,
        kind: str | None = None,
    ) -> "Settings":
        """Check the `given` options, and fill in the chosen preset's defaults for the others.

        An option that is None gets its default. `nonzeros` and `timed` go to the preset's `effort`.
        `kind` is that of the problem, unless it is set covering.
        """
        preset = preset_of(chosen, kind)
        offered = own_options(preset, given)
        for name, value in given.items():
            known = name in preset.defaults or name in offered
            if not known and (name not in OPTIONS or value is not None):
                raise _no_such_option(name, preset, offered)
        given = {name: x for name, x in given.items() if x is not None}
        effort = preset.effort(nonzeros, timed) if nonzeros else {}
        checked = {name: check(name, x) for name, x in given.items() if name in preset.defaults}
        if has_selector(checked) and (fixed := [name for name in SELECTED if name in checked]):
            raise InputError(f"a selector picks the {fixed[0]} itself; give only one of the two")
        values = {**preset.defaults, **effort, **checked}
        own = dict(preset.own_defaults)
        for name in (name for name in given if name in offered):
            own[name] = (
                checked[name] if name in checked else check_own(name, given[name], offered[name])
            )
        for name in offered.keys() - own.keys():
            if offered[name] is REQUIRED:
                raise InputError(f"your option {name} has no default; give it a value")
        if values.get("lower", 0) >= values.get("upper", 1):
            raise InputError("lower ({lower:g}) must be below upper ({upper:g})".format(**values))
        if isinstance(move := checked.get("move"), str):  # a built-in move's options are numbers
            for name in own.keys() & options_of(operator_of("move", move)):
                number(name, own[name], 0)
        settings = cls(preset, values, own)
        if budget := values.get("evaluations"):
            return settings._within_budget(checked.get("iterations", budget))
        return settings

    @property
    def has_own_code(self) -> bool:
        operators = (self.values.get(name) for name in OPERATORS)
        return not self.preset.is_built_in or any(map(callable, operators))

    def unused_options(self) -> tuple[str, ...]:
        """Return the options that the call has changed, though its preset ignores them."""
        preset = self.preset
        return tuple(name for name in preset.unused if self.values[name] != preset.defaults[name])

    def audited(
        self, where: "Problem | BinaryProblem | Sequence[tuple[int, int]] | None" = None
    ) -> "Settings":
        """Audit the user's code: for a problem, at some padded shapes, or at any.

        A budget in evaluations then pays for the code's own evaluations too.
        """
        if not self.has_own_code:
            return self
        if _fork.broke_jax:
            raise InputError(f"your own operators can't be run: {_fork.ADVICE}")
        from jaxbaoa.runtime.audit import ANY_SHAPE, audit_code

        has_budget = bool(self.values.get("evaluations"))
        settings = replace(self, audit=audit_code(self._config, where or ANY_SHAPE, has_budget))
        return settings._within_budget(self.values["iterations"]) if has_budget else settings

    def config(self, length: int = 0) -> "Config":
        """Make the config for the pure layer and the runtime. This imports JAX."""
        from jaxbaoa.engine.config import TraceSummary

        return self._config(self.audit.summary if self.audit else TraceSummary(), length)

    def evaluations(self) -> Evaluations:
        return self.config().plan.evaluations(self.values)

    def comparable_evaluations(self) -> Evaluations | None:
        """Return the evaluations, unless some are uncounted or the preset does other work."""
        if "evaluations" not in self.values or (found := self.evaluations()).uncounted:
            return None
        return found

    def describe(self) -> dict[str, Any]:
        """Return the options as JSON values. A user's function appears under its name."""
        named = {name: name_of(self.values[name]) for name in OPERATORS if name in self.values}
        described = {"preset": self.preset.name, **self.values, **named, **self.own}
        # As in the results and stores of every release, these two appear only if they are set.
        unset = [name for name in ("improve", "selector") if self.values.get(name) == "none"]
        omitted = [*unset, *(SELECTED if has_selector(self.values) else ())]
        return {name: x for name, x in described.items() if name not in omitted}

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

    def warn_if_no_bit_is_set(self, problem: "BinaryProblem") -> None:
        rule = self.values.get("rule")
        if rule in ("ELIT", "ELITR") and not has_selector(self.values) and not problem.has_repair:
            from jaxbaoa.runtime.machine import notify_once

            notify_once(
                f"rule {rule} never sets a bit that the best solutions lack, and {problem.name} "
                "has no repair that could; use another rule, such as STD, or preset adaptive"
            )

    def _config(self, summary: "TraceSummary", length: int = 0) -> "Config":
        from jaxbaoa.engine.config import Config

        algorithm = self.preset.algorithm_for(self.values)
        return Config.of(algorithm, self.values, self.own, summary, length)

    def _within_budget(self, most: int) -> "Settings":
        evaluations, budget = self.evaluations(), self.values["evaluations"]
        iterations = min(evaluations.iterations_within(budget), most)
        evaluations.check(budget)
        return replace(self, values=self.values | {"iterations": iterations})


def own_options(preset: Preset, given: Values) -> dict[str, Any]:
    """Return the options of the user's method and the `given` operators, with defaults."""
    roles = (role for role in OPERATORS if role in preset.defaults)
    code = [preset.source, *(operator_of(r, given.get(r)) or preset.defaults[r] for r in roles)]
    named = (pair for one in code for pair in options_of(one).items())
    keywords = {name: x for name, x in named if not engine_reads(name, preset.defaults)}
    return {**keywords, **preset.own_defaults}


def operator_of(role: str, given: Any) -> Any:
    """Return a call's operator. A move's name is resolved, since the move may have options."""
    is_named = role == "move" and isinstance(given, str)
    return choices(role)[check(role, given)] if is_named else given


def _no_such_option(name: str, preset: Preset, own: Values) -> InputError:
    if name in Goal._fields:
        return InputError(f"{name} belongs to the problem; give it to Problem, load or replace")
    has = f"preset {preset.name} has {', '.join(preset.defaults)}"
    if own:
        has += f"; your own code has {', '.join(own)}"
    if preset.kind and name in COVERING_OPTIONS:
        return InputError(f"{name} is an option for set covering; on {KINDS[preset.kind]}, {has}")
    if others := [other.name for other in PRESETS.values() if name in other.defaults]:
        return InputError(f"{name} is an option of preset {' or '.join(others)}; {has}")
    return InputError(f"unknown option {name!r}; {has}")
