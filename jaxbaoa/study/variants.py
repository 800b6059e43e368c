"""From the axes of a sweep to its variants: one for each combination of values that differs."""

import itertools
import logging
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxbaoa._errors import InputError, number
from jaxbaoa.covering.model import Problem
from jaxbaoa.options import (
    CHOICES,
    COVERING_OPTIONS,
    OPERATORS,
    OPTIONS,
    SELECTORS,
    Values,
    binarization,
    choices,
)
from jaxbaoa.presets import has_selector, preset_of
from jaxbaoa.runtime.audit import checks
from jaxbaoa.runtime.audit.traces import shape_of
from jaxbaoa.solver.settings import SELECTED, Settings, own_options
from jaxbaoa.study import identity
from jaxbaoa.study.identity import AnyProblem, OwnCode, digest

# What `all` stands for, where that is not every name. It is fixed, so that a command that was
# written for a release makes the same study in every later one.
_ALL = {
    "preset": ("paper", "printed", "ga", "relinking", "lagrangian", "hybrid", "auto"),
    "move": ("aoa", "go", "gwo", "psa", "pso", "random", "sca"),
    "transfer": ("S1", "S2", "S3", "S4", "V1", "V2", "V3", "V4"),
    "selector": SELECTORS,
}
_ALL_ON_OTHER_KINDS = "paper", "printed", "adaptive", "ga"

FOLLOWS_CLOCK = {"progress": "clock"}  # in the settings of a timed variant that has a schedule

log = logging.getLogger(__name__)


class Notes(NamedTuple):
    """What a study keeps of a variant besides its settings, mostly for its label."""

    names: Mapping[str, str] = {}  # those that the user gave its preset and its operators
    inert: tuple[str, ...] = ()  # options that can't affect it
    static: tuple[str, ...] = ()  # own options that are compiled in, and so change its `code`
    code: str | None = None  # the digest of its code, even where its settings have another one
    implied: tuple[str, ...] = ()  # options that the name of its preset stands for
    by_shape: Mapping[str, str] = {}  # the digest of its code at each shape that it has run at


class Variant(NamedTuple):
    """A preset with one value for each option. A study's tables call it a *method*.

    `options` go to `solve`. `settings` are all that can change a result, as JSON values, and
    identify the variant in the store.
    """

    options: dict[str, Any]
    settings: dict[str, Any]
    notes: Notes
    code: OwnCode | None = None

    @property
    def kind(self) -> str | None:
        """The kind of problem that it is for, unless that is set covering."""
        return self.settings.get("problem")

    def __str__(self) -> str:
        """Return the preset, with its operators if it has any."""
        shown = {**self.settings, **self.notes.names}
        return " ".join(filter(None, [shown["preset"], shown.get("move"), binarization(shown)]))


class _Value(NamedTuple):
    """One of an axis's values, and the name that a mapping gave it."""

    value: Any
    name: str | None = None
    implied: bool = False  # whether it came with a named preset, and not from its own axis


def variants(axes: dict[str, Any], instances: Sequence[AnyProblem] = ()) -> list[Variant]:
    """Return a variant for every combination of the values that `axes` list.

    An option goes to the presets and operators that have it. If none has, it gets its error.
    Each kind of problem among the `instances` gets variants of its own, with its own defaults.
    Codes with one digest may have one `settings` here. `Stored.resuming` gives each its own.
    """
    axes = {"preset": "paper"} | {name: x for name, x in axes.items() if x is not None}
    kinds, found = dict.fromkeys([x.kind for x in instances] or [None]), []
    for kind in kinds:
        unused = COVERING_OPTIONS if kind and None in kinds else ()
        own = {name: x for name, x in axes.items() if name not in unused}
        found += _of_one_kind(own, [x for x in instances if x.kind == kind], kind)
    return found


def _of_one_kind(
    axes: dict[str, Any], instances: Sequence[AnyProblem], kind: str | None
) -> list[Variant]:
    if kind and isinstance(axes["preset"], str) and axes["preset"].lower() == "all":
        axes["preset"] = _ALL_ON_OTHER_KINDS
    listed = [_values(name, given) for name, given in axes.items()]
    products = itertools.product(*listed)
    combinations = [_unfolded(dict(zip(axes, values, strict=True))) for values in products]
    taken = [_options_of(combination, kind) for combination in combinations]
    found: dict[str, Variant] = {}
    codes, somewhere = dict[Any, OwnCode](), set[str]().union(*taken)
    for combination, own in zip(combinations, taken, strict=True):
        chosen = {
            k: x for k, x in combination.items() if k in own or k not in somewhere or x.implied
        }
        variant = _variant(chosen, instances, kind, codes)
        # Callbacks that the user has named apart may differ where no digest sees it.
        apart = (
            variant.notes.names and variant.code and variant.code.calls_back and id(variant.code)
        )
        key = digest([variant.settings, variant.notes.by_shape, apart or None])
        if key in found and (names := found[key].notes.names) != variant.notes.names:
            both = (" ".join(x.values()) for x in (names, variant.notes.names))
            log.warning("%r and %r are the same method, which runs under the second name", *both)
        found[key] = variant
    return list(found.values())


def _unfolded(combination: dict[str, _Value]) -> dict[str, _Value]:
    """A preset may be given with options of its own, as a mapping. They override the axes."""
    preset = combination["preset"]
    if not isinstance(preset.value, Mapping):
        return combination
    options = {name: _Value(x, implied=True) for name, x in preset.value.items()}
    named = _Value(preset.value.get("preset", "paper"), preset.name)
    return combination | options | {"preset": named}


def _options_of(combination: dict[str, _Value], kind: str | None) -> set[str]:
    given = {name: x.value for name, x in combination.items()}
    preset = preset_of(given["preset"], kind)
    selects = "selector" in preset.defaults and has_selector(given)
    return {*preset.defaults, *own_options(preset, given)} - set(SELECTED if selects else ())


def _values(axis: str, given: Any) -> list[_Value]:
    if isinstance(given, Mapping):
        if axis not in ("preset", *OPERATORS) or not all(isinstance(k, str) and k for k in given):
            raise InputError(f"{axis}: a mapping goes from names to methods or operators")
        values = [_Value(value, name) for name, value in given.items()]
    else:
        values = [_Value(value) for value in _listed(axis, given)]
    if not values:
        raise InputError(f"{axis} lists no values")
    return values


def _listed(axis: str, given: Any) -> list[Any]:
    if getattr(given, "ndim", 0):
        given = np.asarray(given).tolist()
    if isinstance(given, str):
        every = _ALL.get(axis) or (axis in CHOICES and choices(axis))
        given = [*every] if every and given.lower() == "all" else given.split(",")
    values = list(given) if isinstance(given, list | tuple | range) else [given]
    if axis not in OPTIONS and any(isinstance(x, float) for x in values):
        return [float(x) if type(x) is int else x for x in values]  # so that they share a program
    return values


def _variant(
    chosen: dict[str, _Value],
    instances: Sequence[AnyProblem],
    kind: str | None,
    codes: dict[Any, OwnCode],
) -> Variant:
    given = {name: x.value for name, x in chosen.items()}
    preset, stops = given.pop("preset"), {k: given.pop(k, None) for k in ("time_limit", "target")}
    least = {"time_limit": 0, "target": -math.inf if kind else 0}
    stops = {name: None if v is None else number(name, v, least[name]) for name, v in stops.items()}
    settings = _audited(Settings.of(preset, given, kind=kind), instances)
    code = _code_of(settings, instances, codes) if settings.audit else None
    inert = identity.inert_options(settings, code)
    code_digest = code.digest if code else None
    stored = _as_json(settings, given, inert) | stops | {"code": code_digest}
    if kind:
        stored["problem"] = kind
    if stops["time_limit"] is not None and identity.has_schedule(settings, code):
        stored |= FOLLOWS_CLOCK
    # The oldest stores have no revision, so its default is left out.
    if (revision := settings.preset.revision) > 1:
        stored["revision"] = revision
    names = {axis: x.name for axis, x in chosen.items() if x.name}
    static = (name for name, _ in settings.config().params._static.values if name in settings.own)
    implied = tuple(name for name, x in chosen.items() if x.implied and "preset" in names)
    notes = Notes(names, tuple(sorted(inert)), tuple(static), code_digest, implied)
    options = {"preset": preset, **given, **stops}
    return Variant(options, stored, notes._replace(by_shape=code.by_shape if code else {}), code)


def _code_of(
    settings: Settings, instances: Sequence[AnyProblem], codes: dict[Any, OwnCode]
) -> OwnCode:
    """Return the variant's code. Variants that differ only in traced numbers share one."""
    numbers, outline = jax.tree.flatten(settings.config())
    if (key := (outline, *(number.dtype for number in numbers))) not in codes:
        codes[key] = OwnCode(settings, instances)
    return codes[key]


def _as_json(settings: Settings, given: Values, inert: set[str]) -> dict[str, Any]:
    """Return the options that can change a result. An inert one has its default, or is left out."""
    preset = settings.preset
    defaults = {**preset.defaults, **preset.own_defaults}
    values = {
        name: defaults[name] if name in inert else x
        for name, x in settings.describe().items()
        if name in defaults or name not in inert
    }
    values.pop("kernel", None)  # all kernels give the same covers
    # Unless the user gave them, these depend on the instance or the time limit.
    values |= {name: None for name in preset.effort(1, False) if given.get(name) is None}
    if not values.get("evaluations"):
        values.pop("evaluations", None)  # as in the oldest stores
    elif settings.audit and settings.audit.summary.evaluations.after(1):
        values["iterations"] = given.get("iterations")  # what a budget buys may vary too
    return values


def _audited(settings: Settings, instances: Sequence[AnyProblem]) -> Settings:
    """Audit the user's code on the first instance that it fits, so a mistake shows at once.

    If it fits none, then for any shape: it may be written for the width of a core.
    """
    if not settings.has_own_code:
        return settings
    by_shape: dict[tuple[int, int], AnyProblem] = {}
    for instance in instances:
        by_shape.setdefault(shape_of(instance), instance)
    any_shape = [] if settings.preset.kind else [None]
    for problem in [*by_shape.values(), *any_shape]:
        audited = settings.audited(problem)
        if audited.audit and audited.audit.traces:
            for trace in audited.audit.traces:
                checks.refuse_in_sweep(trace, [x for x in instances if isinstance(x, Problem)])
            break
    return audited
