"""From the axes of a sweep to its variants: one for each combination of values that differs."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxbaoa._errors import InputError, number
from jaxbaoa.kernels.layout import padded_sizes
from jaxbaoa.options import OPERATORS, OPTIONS, choices
from jaxbaoa.presets import PRESETS, preset_of
from jaxbaoa.problem.model import Problem
from jaxbaoa.runtime.audit import closures
from jaxbaoa.solver.settings import Settings, own_options
from jaxbaoa.study import identity
from jaxbaoa.study.identity import digest


class Notes(NamedTuple):
    """What a variant's label needs besides its settings. None of it changes a run."""

    names: Mapping[str, str] = {}  # those that the user gave its preset and its operators
    inert: tuple[str, ...] = ()  # options that can't affect it
    static: tuple[str, ...] = ()  # own options that are compiled in, and so change its `code`


class Variant(NamedTuple):
    """A preset with one value for each option. A study's tables call it a *method*.

    `options` go to `solve`. `settings` are all that can change a result, as JSON values, and
    identify the variant in the store.
    """

    options: dict[str, Any]
    settings: dict[str, Any]
    notes: Notes

    def as_stored(self, stored: Iterable[dict[str, Any]]) -> "Variant":
        """Under the `stored` settings that differ only in inert options, if there are such.

        Earlier releases stored those options as they were given.
        """

        def essence(settings: dict[str, Any]) -> str:
            return digest({k: x for k, x in settings.items() if k not in self.notes.inert})

        alike = [other for other in stored if essence(other) == essence(self.settings)]
        if not alike or self.settings in alike:
            return self
        return self._replace(settings=min(alike, key=digest))


class _Value(NamedTuple):
    """One of an axis's values, and the name that a mapping gave it."""

    value: Any
    name: str | None = None


def variants(axes: dict[str, Any], instances: Sequence[Problem] = ()) -> list[Variant]:
    """A variant for every combination of the values that `axes` list.

    An option goes to the presets and operators that have it. If none has, it gets its error.
    """
    axes = {"preset": "paper"} | {name: x for name, x in axes.items() if x is not None}
    listed = [_values(name, given) for name, given in axes.items()]
    combinations = [dict(zip(axes, values, strict=True)) for values in itertools.product(*listed)]
    taken = [_options_of(combination) for combination in combinations]
    found, somewhere = {}, set[str]().union(*taken)
    for combination, own in zip(combinations, taken, strict=True):
        chosen = {k: x for k, x in combination.items() if k in own or k not in somewhere}
        variant = _variant(chosen, instances)
        found[digest(variant.settings)] = variant
    return list(found.values())


def _options_of(combination: dict[str, _Value]) -> set[str]:
    given = {name: x.value for name, x in combination.items()}
    preset = preset_of(given["preset"])
    return {*preset.defaults, *own_options(preset, given)}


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
        every = {**choices(), "preset": tuple(PRESETS)}.get(axis)
        given = [*every] if every and given.lower() == "all" else given.split(",")
    values = list(given) if isinstance(given, list | tuple | range) else [given]
    if axis not in OPTIONS and any(isinstance(x, float) for x in values):
        return [float(x) if type(x) is int else x for x in values]  # so that they share a program
    return values


def _variant(chosen: dict[str, _Value], instances: Sequence[Problem]) -> Variant:
    given = {name: x.value for name, x in chosen.items()}
    preset, stops = given.pop("preset"), {k: given.pop(k, None) for k in ("time_limit", "target")}
    stops = {name: None if v is None else number(name, v, 0) for name, v in stops.items()}
    options = _audited(Settings.of(preset, given), instances)
    code, inert = identity.code_and_inert_options(options, instances)
    settings = _as_json(options, given, inert) | stops | {"code": code}
    # The oldest stores have no revision, so its default is left out.
    if (revision := options.preset.revision) > 1:
        settings["revision"] = revision
    names = {axis: x.name for axis, x in chosen.items() if x.name}
    static = (name for name, _ in options.config().params._static.values if name in options.own)
    notes = Notes(names, tuple(sorted(inert)), tuple(static))
    return Variant({"preset": preset, **given, **stops}, settings, notes)


def _as_json(options: Settings, given: dict[str, Any], inert: set[str]) -> dict[str, Any]:
    """The options that can change a result. An inert one has its default, or is left out."""
    defaults = {**options.preset.defaults, **options.preset.own_defaults}
    settings = {
        name: defaults[name] if name in inert else x
        for name, x in options.describe().items()
        if name in defaults or name not in inert
    }
    del settings["kernel"]  # both kernels give the same covers
    # Unless the user gave them, these depend on the instance or the time limit.
    settings |= {name: None for name in options.preset.effort(1, False) if given.get(name) is None}
    if not settings.get("evaluations"):
        settings.pop("evaluations", None)  # as in the oldest stores
    elif options.audit and options.audit.findings.evaluations.after(1):
        settings["iterations"] = given.get("iterations")  # what a budget buys may vary too
    return settings


def _audited(settings: Settings, instances: Sequence[Problem]) -> Settings:
    """For the first of the instances that the user's code fits, so that a mistake shows at once."""
    if not settings.has_own_code:
        return settings
    by_shape: dict[tuple[int, int], Problem | None] = {}
    for instance in instances:
        by_shape.setdefault(padded_sizes(instance)[:2], instance)
    for problem in [*by_shape.values()] or [None]:
        audited = settings.audited(problem)
        if audited.audit and audited.audit.trials:
            for trial in audited.audit.trials:
                closures.refuse_in_sweep(trial, instances)
            break
    return audited
