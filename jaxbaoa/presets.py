"""The presets, each a method with its defaults.

A preset's method is imported on first use, so that `auto` can solve a small problem without JAX.
"""

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

from jaxbaoa._errors import InputError, choose
from jaxbaoa._signatures import HasFunctions
from jaxbaoa.options import COVERING_OPTIONS, UNLIMITED, Values, check, check_own

if TYPE_CHECKING:
    from jaxbaoa.covering.model import Problem
    from jaxbaoa.engine.config import Algorithm
    from jaxbaoa.operators.method import Method
    from jaxbaoa.problems.model import BinaryProblem

NEGLIGIBLE_GAP = 1e-6  # where numbers are too fine for an exact proof, `auto` stops at this gap


# The kinds of problem besides set covering, each with its name in a message.
KINDS = {"knapsack": "a Knapsack", "binary": "a Binary problem"}


class Form(NamedTuple):
    """What a preset is on another kind of problem, where that differs from set covering."""

    source: str | None = None
    defaults: Values = MappingProxyType({})


@dataclass(frozen=True, eq=False)
class Preset:
    """What a user chooses by name, or makes of a `Method`."""

    name: str
    source: "str | Method"  # a built-in one is "module:NAME", of an Algorithm, Method or Rule
    defaults: Values  # the engine's options that it takes

    _: KW_ONLY
    # Defaults that depend on the problem's nonzeros, and on whether there is a time limit.
    effort: Callable[[int, bool], Values] = lambda nonzeros, timed: {}
    revision: int = 1  # raise it when a seed's run changes, so that studies keep the two apart
    presolves: bool = False  # whether `solve` goes to `jaxbaoa.auto`, in place of the method
    unused: tuple[str, ...] = ()  # options that it accepts, though they have no effect
    is_published: bool = False  # whether the paper's figures are of this preset
    own_defaults: Values = field(default_factory=dict)  # the options that a user's method adds
    forms: Mapping[str, Form] = field(default_factory=dict)  # none if it needs a covering matrix
    kind: str | None = None  # the kind of problem that it is for, unless that is set covering

    @property
    def is_built_in(self) -> bool:
        return isinstance(self.source, str)

    @property
    def algorithm(self) -> "Algorithm":
        return _algorithm_of(self.source)

    def algorithm_for(self, options: Values) -> "Algorithm":
        """A selector is a rule, which takes the place of the option `rule`."""
        if has_selector(options):
            return _algorithm_of(f"algorithms.selectors:{options['selector'].upper()}")
        return self.algorithm

    def for_kind(self, kind: str) -> "Preset":
        if kind not in self.forms:
            *most, last = (preset.name for preset in PRESETS.values() if kind in preset.forms)
            raise InputError(
                f"preset {self.name} needs the matrix of a set covering problem; on {KINDS[kind]}, "
                f"use {', '.join(most)} or {last}, of which adaptive is the strongest"
            )
        source, changed = self.forms[kind]
        defaults = {k: x for k, x in self.defaults.items() if k not in COVERING_OPTIONS}
        return replace(
            self, source=source or self.source, defaults=defaults | dict(changed), kind=kind
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """A preset is pickled as what it was made from."""
        return preset_of, (self.name if self.is_built_in else self.source, self.kind)


_BAOA: dict[str, Any] = {
    "move": "aoa",
    "transfer": "V3",
    "rule": "ELIT",
    "repair": "greedy",
    "prune": "index",
    "improve": "none",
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
_PAPER = _BAOA | {"evaluations": None, "selector": "none"}
_PRINTED = _PAPER | {"repair": "cheapest", "feedback": False}
_ADAPTIVE = {
    **{k: x for k, x in _BAOA.items() if k not in ("rule", "feedback", "threshold", "elites")},
    "prune": "cost",
    "evaluations": None,
    **dict.fromkeys(["gifts", "pricing", "control", "plateaus", "restarts"], True),
}
_ASK_TELL: dict[str, Any] = {
    "repair": "greedy",
    "prune": "cost",
    "improve": "none",
    "population": 128,
    "iterations": 780,  # about as many evaluations as `paper` has
    "evaluations": None,
    "kernel": "auto",
}
_LAGRANGIAN: dict[str, Any] = {
    "repair": "greedy",
    "prune": "cost",
    "improve": "none",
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
_UNUSED_BY_AUTO = (*(k for k in _BAOA if k not in ("iterations", "kernel")), "generations")
# Rule ELIT never sets a bit. On a knapsack repair does, but only in its one order. With no repair,
# V3 clears too many of the best solution's bits, while TV1 clears ever fewer.
_BAOA_FORMS = {
    "knapsack": Form(defaults={"rule": "STD"}),
    "binary": Form(defaults={"transfer": "TV1", "rule": "STD"}),
}
_UNTIL_THE_TIME_LIMIT = {"iterations": UNLIMITED, "patience": UNLIMITED}


def _ask_tell_effort(nonzeros: int, timed: bool) -> Values:
    return {"iterations": UNLIMITED if timed else _ASK_TELL["iterations"]}


def _adaptive_effort(nonzeros: int, timed: bool) -> Values:
    return {"iterations": UNLIMITED if timed else _ADAPTIVE["iterations"]}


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
        Preset("paper", "algorithms.baoa:BAOA", _PAPER, is_published=True, forms=_BAOA_FORMS),
        Preset("printed", "algorithms.baoa:BAOA", _PRINTED, is_published=True, forms=_BAOA_FORMS),
        Preset(
            "adaptive",
            "algorithms.adaptive:ADAPTIVE",
            _ADAPTIVE,
            effort=_adaptive_effort,
            forms=dict.fromkeys(KINDS, Form("algorithms.flipping:ADAPTIVE")),
        ),
        Preset(
            "ga",
            "algorithms.ga:GA",
            _ASK_TELL,
            effort=_ask_tell_effort,
            revision=2,
            forms=dict.fromkeys(KINDS, Form("algorithms.binary_ga:GA")),
        ),
        Preset(
            "relinking",
            "algorithms.relinking:RELINKING",
            _ASK_TELL,
            effort=_ask_tell_effort,
            revision=2,
        ),
        Preset(
            "lagrangian",
            "algorithms.lagrangian:LAGRANGIAN",
            _LAGRANGIAN,
            effort=_lagrangian_effort,
        ),
        Preset("hybrid", "algorithms.hybrid:HYBRID", _HYBRID, effort=_hybrid_effort, revision=4),
        Preset(
            "auto",
            "algorithms.hybrid:HYBRID",
            _HYBRID,
            effort=_hybrid_effort,
            revision=4,
            presolves=True,
            unused=_UNUSED_BY_AUTO,
        ),
    )
}


def default_preset(problem: "Problem | BinaryProblem") -> str:
    """Choose the paper's method, unless the problem is a planner's."""
    return "auto" if problem.is_a_plan else "paper"


def preset_of(given: "str | Method", kind: str | None = None) -> Preset:
    """Return the preset of this name, or the one that a user's method makes.

    It is for set covering, unless another kind of problem is named.
    """
    if kind:
        return preset_of(given).for_kind(kind)
    if not _is_method(given):
        return PRESETS[choose("preset", given, PRESETS)]
    method: Any = given
    engine = {k: check(k, x) for k, x in method.options.items() if k in _ASK_TELL and x is not None}
    own = {k: check_own(k, x, x) for k, x in method.options.items() if k not in _ASK_TELL}
    forms = dict.fromkeys(KINDS, Form())
    preset = Preset(method.name, method, _ASK_TELL | engine, own_defaults=own, forms=forms)
    return preset if "iterations" in engine else replace(preset, effort=_ask_tell_effort)


def has_selector(options: Values) -> bool:
    return check("selector", options["selector"]) != "none" if options.get("selector") else False


def _algorithm_of(source: "str | Method") -> "Algorithm":
    from jaxbaoa.algorithms import ask_tell, baoa
    from jaxbaoa.operators.traits import Rule

    built_in = isinstance(source, str)
    found: Any = pkgutil.resolve_name(f"jaxbaoa.{source}") if built_in else source
    if isinstance(found, Rule):
        return baoa.with_rule(found)
    return ask_tell.algorithm_of(found, built_in) if _is_method(found) else found


def _is_method(value: Any) -> bool:
    """Work like `isinstance(value, Method)`, without importing JAX."""
    return isinstance(value, HasFunctions) and hasattr(value, "ask")
