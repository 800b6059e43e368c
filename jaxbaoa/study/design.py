"""What a study consists of: instances × variants × seeds, cut into tasks of a few runs each."""

import hashlib
import itertools
import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxbaoa._errors import InputError, choose, number
from jaxbaoa.formats.hints import Hints
from jaxbaoa.formats.loading import load_with_account
from jaxbaoa.kernels.layout import padded_sizes
from jaxbaoa.options import choices
from jaxbaoa.presets import PRESETS, Settings
from jaxbaoa.problem import catalog
from jaxbaoa.problem.model import Problem, report_warnings
from jaxbaoa.runtime import operators

Source = str | os.PathLike[str] | Problem


class Variant(NamedTuple):
    """A preset with one value for each option. A study's tables call it a *method*.

    `options` go to `solve`. `settings` are all that can change a result, as JSON values, and
    identify the variant in the store.
    """

    options: dict[str, Any]
    settings: dict[str, Any]


class Task(NamedTuple):
    """Consecutive seeds of one variant on one instance. Their runs are stored as one piece."""

    problem: Problem
    variant: Variant
    seeds: range

    def __str__(self) -> str:
        method = title(self.variant.settings)
        return f"{self.problem.name}, {method}, seeds {self.seeds[0]} to {self.seeds[-1]}"


def title(settings: dict[str, Any]) -> str:
    """The preset, with its operators if it has any."""
    return ("{preset} {move} {transfer}-{rule}" if "move" in settings else "{preset}").format(
        **settings
    )


def digest(value: Any) -> str:
    """A short name for a JSON value."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


def problems(
    sources: Source | Iterable[Source], unicost: bool, format: str | None = None, **hints: Any
) -> list[Problem]:
    """Load every source. The name of a set, such as 4 or NRE, stands for its instances."""
    found: dict[str, Problem] = {}
    given = Hints(format, **hints)
    for source in [sources] if isinstance(sources, str | os.PathLike | Problem) else sources:
        is_set = isinstance(source, str) and not Path(source).is_file()
        members: list[Any] = catalog.members(str(source)) if is_set else []
        for member in members or [source]:
            problem = member if isinstance(member, Problem) else load_with_account(member, given)[0]
            if unicost:
                problem = problem.unicost()
                problem.name += "-unicost"
            report_warnings(problem, bool(given.strict))
            if found.setdefault(problem.name, problem).fingerprint != problem.fingerprint:
                raise InputError(f"two different instances are named {problem.name!r}; rename one")
    if not found:
        raise InputError("a sweep needs at least one instance")
    return list(found.values())


def variants(axes: dict[str, Any], instances: Iterable[Problem] = ()) -> list[Variant]:
    """A variant for every combination of the values that `axes` list."""
    listed = {name: _values(name, given) for name, given in axes.items() if given is not None}
    presets = [choose("preset", preset, PRESETS) for preset in listed.pop("preset", ["paper"])]
    found, widths = {}, sorted({padded_sizes(problem)[1] for problem in instances})
    for preset, *values in itertools.product(presets, *listed.values()):
        options = {
            name: value
            for name, value in zip(listed, values, strict=True)
            # An option goes to the presets that have it. If none has, it gets its error.
            if name in PRESETS[preset].defaults
            or not any(name in PRESETS[other].defaults for other in presets)
        }
        variant = _variant(preset, options, widths)
        found[digest(variant.settings)] = variant
    return list(found.values())


def tasks(instances: list[Problem], variants: list[Variant], seeds: range, size: int) -> list[Task]:
    """Tasks of up to `size` seeds, ordered so that neighbours share compiled programs."""
    ordered = sorted(instances, key=padded_sizes)
    static = ("preset", "move", "rule", "repair", "prune", "feedback", "population")
    pairs = sorted(
        itertools.product(ordered, variants),
        key=lambda pair: (
            [str(pair[1].settings.get(name)) for name in static],
            padded_sizes(pair[0]),
        ),
    )
    return [
        Task(problem, variant, seeds[k : k + step])
        for problem, variant in pairs
        # The runs of one call to `solve` share its time limit; here each has its own.
        for step in [size if variant.settings["time_limit"] is None else 1]
        for k in range(0, len(seeds), step)
    ]


def remaining(task: Task, done: set[int]) -> Iterator[Task]:
    """What is left of a task: a task for each stretch of its seeds that are not `done`."""
    for is_done, stretch in itertools.groupby(task.seeds, done.__contains__):
        if not is_done:
            seeds = list(stretch)
            yield task._replace(seeds=range(seeds[0], seeds[-1] + 1))


def _values(name: str, given: Any) -> list[Any]:
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if isinstance(given, str):
        every = {**choices(), "preset": tuple(PRESETS)}.get(name)
        given = [*every] if every and given.lower() == "all" else given.split(",")
    values = list(given) if isinstance(given, list | tuple | range) else [given]
    if not values:
        raise InputError(f"{name} lists no values")
    return values


def _variant(preset: str, given: dict[str, Any], widths: list[int]) -> Variant:
    stops = {name: given.pop(name, None) for name in ("time_limit", "target")}
    stops = {name: None if v is None else number(name, v, 0) for name, v in stops.items()}
    options = Settings.of(preset, given)
    traced = operators.describe(options.preset.method, options.values, widths)
    code = traced if traced in (None, operators.UNTRACEABLE) else digest(traced)
    settings = options.describe() | stops | {"code": code}
    # The oldest stores have neither a revision nor evaluations, so their defaults are left out.
    if (revision := options.preset.revision) > 1:
        settings["revision"] = revision
    if not settings.get("evaluations", 1):
        del settings["evaluations"]
    del settings["kernel"]  # both kernels give the same covers
    # Unless the user gave them, these depend on the instance or the time limit.
    settings |= {name: None for name in options.preset.effort(1, False) if given.get(name) is None}
    return Variant({"preset": preset, **given, **stops}, settings)
