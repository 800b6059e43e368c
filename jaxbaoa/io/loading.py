"""From a path, a name, an open file, a DataFrame or a graph to a problem, and an account of it."""

import difflib
import functools
import itertools
import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from jaxbaoa import input_checks
from jaxbaoa._errors import InputError, choose
from jaxbaoa._wording import spell
from jaxbaoa.covering import catalog, generators
from jaxbaoa.covering.goals import GoalOptions
from jaxbaoa.covering.model import Draft, Problem, numbered, report_warnings
from jaxbaoa.covering.places import siting
from jaxbaoa.covering.sets import by_label
from jaxbaoa.io import (
    accounting,
    detection,
    download,
    element_values,
    knapsacks,
    places,
    postprocessing,
)
from jaxbaoa.io.accounting import Account
from jaxbaoa.io.hints import Hints
from jaxbaoa.io.reading import Reading, TableReading
from jaxbaoa.io.source import Source, is_file, opened, opened_beside
from jaxbaoa.io.tables import cost_lists, edges
from jaxbaoa.problems.knapsack import catalog as knapsack_catalog
from jaxbaoa.problems.knapsack.model import Knapsack

STEINER = {f"stn{3**k}": k for k in (2, 3, 4, 5)}

_MOST_SKIPPED = 4  # that `reading` names

log = logging.getLogger(__name__)


def load(
    source: Any,
    format: str | None = None,
    *,
    index: int | None = None,
    sets: str | None = None,
    header: bool | None = None,
    set_column: str | int | None = None,
    element_column: str | int | None = None,
    cost_column: str | int | None = None,
    cost_row: str | int | None = None,
    sheet: str | int | None = None,
    costs: Any = None,
    skip: str | Iterable[str] | None = None,
    split: str | Iterable[str] | None = None,
    literal: bool | None = None,
    strict: bool | None = None,
    radius: float | str | None = None,
    sites: Any = None,
    metric: str | None = None,
    clients: Any = None,
    x: str | int | None = None,
    y: str | int | None = None,
    distance_column: str | int | None = None,
    **goal: Unpack[GoalOptions],
) -> Problem | Any:
    """Read a `Problem`, or a `Knapsack`.

    Its layout is told from the content. The result's `reading` says what was found, and its
    `warnings` say what is doubtful. Most options are for input that can be read in several ways.

    Args:
        source: A path, an open file, a DataFrame, a graph, a name, or `-` for stdin. A name is
            built in, or is looked for in `JAXBAOA_DATA`, then in the cache, and is then downloaded.
        format: The layout's name, such as rows, pairs, lists or matrix. A file of knapsack problems
            needs "knapsack".
        index: Which of a file's knapsack problems to read, counted from 0.
        sets: "across" if each column of a table is a set, or "down" if each line is. "both" is
            for distances that are given one way, and hold both ways.
        header: Whether the first line is a header.
        set_column: The column of the sets, by its title or its number counted from 1.
        element_column: The column of the elements, given in the same way.
        cost_column: The column of the costs, given in the same way, or "none".
        cost_row: The row of the costs, given in the same way, or "none".
        sheet: A workbook's sheet, by its name or its number.
        costs: Another sheet's name, a file, a DataFrame or a mapping, with a cost for each set.
        skip: The names of columns, lines, sets or elements to leave out.
        split: What else parts the elements in a list, such as "/". "ranges" reads 1-3 as 1, 2 and
            3.
        literal: Whether to take every name as it stands, even `Total` or `none`, and warn about
            none.
        strict: Whether a warning raises an `InputError`.
        radius: With this, the table has points or distances, and a site covers what is this near.
            It may have a unit, as in "5km" or "15min".
        sites: A table of the sites, beside one of points or of distances.
        metric: As for `Problem.from_points`.
        clients: A table of the clients, in the same way.
        x: The column of x or the longitude, by its title or its number.
        y: The column of y or the latitude.
        distance_column: The column of the distances, in a table that has a pair on each line.
        goal: Any of the arguments of `Problem` from `demands` on. `demands`, `weights` and
            `existing` may also be the title of a column, or a sheet, a file or a DataFrame.
    """
    options = {name: value for name, value in locals().items() if name not in ("source", "goal")}
    hints = Hints(**options, **goal)
    problem, _ = load_with_account(source, hints)
    report_warnings(problem, bool(strict))
    return problem


def load_with_account(given: Any, hints: Hints) -> tuple[Any, Account]:
    """Work like `load`, with the role of each part of the input. Warnings are not yet reported."""
    if found_knapsacks := load_knapsacks(given, hints):
        return knapsacks.one_of(found_knapsacks, None), Account()
    if hints.format is not None and hints.radius is None:
        choose("format", hints.format, [*detection.FORMATS, knapsacks.FORMAT])
    if hints.radius is not None:
        return _read_with_radius(given, hints)
    if edges.is_graph(given):
        return _finished(edges.from_graph(given, hints.format), None, hints)
    if not isinstance(given, str | os.PathLike) or given == "-" or is_file(given):
        return _read(given, hints)
    name = os.fspath(given).lower()
    if name in STEINER:
        draft = numbered(generators.steiner(STEINER[name]).matrix, name=name)
        return _finished(Reading(draft, "", ""), None, hints)
    entry = catalog.entries().get(name)
    if found := local_file(os.fspath(given)) or local_file(name):
        problem, account = _read(found, hints)
        if entry and not problem.is_a_plan and problem.fingerprint != entry.fingerprint:
            log.warning("%s is not the catalog's %s, so it has no best-known cost", found, name)
        return problem, account
    if entry is None:
        raise InputError(_not_found(Path(given)))

    def read(source: Source) -> Reading | None:
        reading = detection.parse(source)
        return reading if reading.problem.fingerprint == entry.fingerprint else None

    reading = download.fetch(name, read)
    reading.problem.name = name
    return _finished(reading, None, hints)


def load_knapsacks(given: Any, hints: Hints) -> list[Knapsack]:
    """Return the knapsack problems that a file or a name stands for, or the one at the index.

    There are none unless the format or the name is that of knapsacks.
    """
    name = os.fspath(given) if isinstance(given, str | os.PathLike) and not is_file(given) else ""
    entry = knapsack_catalog.entries().get(name.lower())
    members = knapsack_catalog.in_file(entry.file if entry else name)
    if hints.format != knapsacks.FORMAT and not (members and hints.format is None):
        if hints.index is not None:
            raise InputError(f"{spell('index')} goes with {spell('format', knapsacks.FORMAT)}")
        return []
    if unused := hints.besides("format", "index", "strict"):
        raise InputError(f"{spell(unused[0])} has no meaning for a knapsack")
    problems = _named_knapsacks(members) if members else _knapsacks_in(given, name, hints)
    if entry and hints.index not in (None, entry.place):
        raise InputError(f"{name} is one problem; leave out {spell('index')}")
    index = entry.place if entry else hints.index
    return problems if index is None else [knapsacks.one_of(problems, index)]


def _knapsacks_in(given: Any, name: str, hints: Hints) -> list[Knapsack]:
    if name not in ("", "-") and not (given := local_file(name)):
        raise InputError(_not_found(Path(name)))
    with opened(given, hints) as source:
        return knapsacks.read(source)


def _named_knapsacks(members: list[knapsack_catalog.Entry]) -> list[Knapsack]:
    """Return the problems of one of the catalog's files."""
    file, expected = members[0].file, [entry.fingerprint for entry in members]

    def read(source: Source) -> list[Knapsack] | None:
        problems = knapsacks.read(source)
        return problems if [x.fingerprint for x in problems] == expected else None

    if path := local_file(file):
        problems = _knapsacks_in(path, "", Hints())
        if [problem.fingerprint for problem in problems] != expected:
            log.warning("%s is not the catalog's %s", path, file)
        return problems
    if members[0].is_pisingers:
        raise InputError(
            f"OR-Library doesn't have Pisinger's files; put {file} in the folder that JAXBAOA_DATA "
            f"names, or give its path and {spell('format', knapsacks.FORMAT)}"
        )
    return download.fetch(file, read)


def local_file(name: str) -> Path | None:
    """Return where a name's file ships with the package, or lies in `JAXBAOA_DATA`."""
    paths = []
    if name == "demo":  # in a wheel, and in a checkout
        paths = [catalog.DATA / "demo.txt", Path(__file__).parents[2] / "instances" / "demo.txt"]
    if (folder := os.environ.get("JAXBAOA_DATA")) and Path(name).name == name:
        paths += [Path(folder) / f"{name}{suffix}" for suffix in (".txt", ".txt.gz", ".gz", "")]
    return next((path for path in paths if path.is_file()), None)


def _read(given: Any, hints: Hints) -> tuple[Problem, Account]:
    with opened(given, hints) as source:
        if source.has_features:
            raise InputError(f"points need a radius ({spell('radius')})")
        try:
            reading = detection.parse(source)
        except InputError as error:
            if not source.forced and knapsacks.are_in(source):
                raise InputError(
                    "this seems to be a knapsack, which needs "
                    f"{spell('format', knapsacks.FORMAT)}; if it is set covering: {error}"
                ) from None
            if (
                source.forced
                or detection.has_signature(source)
                or not places.has_coordinates(source)
            ):
                raise
            raise InputError(
                f"points need a radius ({spell('radius')}); if these are none: {error}"
            ) from None
        reading.problem.name = source.path.stem
        return _finished(reading, source, hints)


def _read_with_radius(given: Any, hints: Hints) -> tuple[Problem, Account]:
    if isinstance(given, str | os.PathLike) and given != "-" and not is_file(given):
        raise InputError(f"{given} is no file; a radius goes with a table of points or distances")
    with opened(given, hints) as source:
        reading, beside = places.parse(source)
        reading.problem.name = source.path.stem
        with siting.explained(reading.warnings):
            return _finished(reading, source, hints, beside)


def _finished(
    reading: Reading, source: Source | None, hints: Hints, beside: Sequence[TableReading] = ()
) -> tuple[Problem, Account]:
    """Apply the options that hold for any format, and note on the problem how it was read."""
    others = itertools.starmap(accounting.account_of_another, beside)
    account = functools.reduce(Account.joined, others, accounting.account(source, reading))
    values, tables = {}, [*beside, *([TableReading(source, reading, "")] if source else [])]
    for option in ("demands", "weights"):
        if (given := getattr(hints, option)) is not None:
            values[option], of_option = element_values.read(option, given, source, reading, tables)
            account = account.joined(of_option)
    existing = element_values.existing(hints.existing, source, reading, tables)
    if hints.separators:
        reading = reading._replace(problem=postprocessing.split(reading.problem, hints.separators))
    existing_names = reading.problem.names(existing)
    if existing_names:  # these need no cost; a reader has marked the sites that have none
        marked = reading.problem.replace(existing=existing | reading.problem.existing)
        reading = reading._replace(problem=marked)
    if hints.skipped:
        rest, names = postprocessing.without(reading.problem, hints.skipped)
        reading, found = reading._replace(problem=rest), [str(x).lower() for x in names]
        account = account.joined(
            Account(skipped=[repr(x) for x in dict.fromkeys(names)], found=found)
        )
    if hints.costs is not None:
        reading, of_costs = _priced(reading, source, hints)
        account = account.joined(of_costs)
    if unknown := hints.skipped.difference(account.found):
        raise InputError(f"there is no column, line, set or element {min(unknown)!r} to skip")
    problem = _with_goal(reading.problem, values, existing_names, hints)
    if reading.format:
        problem.format, problem.reading = reading.format, f"{reading}{_gist(account.skipped)}"
    # A model names its variables as it likes, and states its rules itself.
    if hints.literal or reading.format in ("lp", "mps"):
        own = input_checks.about_costs(problem.listed_costs, problem.column_names)
    else:
        own = problem.warnings
    problem.warnings = [*account.warnings, *own]
    return problem, account


def _with_goal(draft: Draft, values: dict[str, Any], existing: list[Any], hints: Hints) -> Problem:
    """`values` are the demands and weights. An element that only they name is in no set."""
    named = (name for own in values.values() if isinstance(own, Mapping) for name in own)
    draft = postprocessing.with_elements(
        draft, [x for x in named if str(x).lower() not in hints.skipped]
    )
    for option, own in values.items():
        values[option] = element_values.in_order(own, draft.row_names, option.removesuffix("s"))
    kept = [name for name in existing if str(name).lower() not in hints.skipped]
    is_open = np.isin(np.arange(draft.shape[1]), draft.indices(kept))
    if unpriced := draft.names(np.isnan(draft.listed_costs) & ~is_open):
        raise InputError(
            f"site {unpriced[0]!r} has no cost; give it one, or if it is open already, use "
            f"{spell('existing')}"
        )
    return draft.with_goal(**values, **hints.limits, existing=is_open)


def _gist(skipped: Sequence[str]) -> str:
    more = [f"and {len(skipped) - _MOST_SKIPPED} more"] if len(skipped) > _MOST_SKIPPED else []
    return f"; skipped {', '.join([*skipped[:_MOST_SKIPPED], *more])}" if skipped else ""


def _priced(reading: Reading, source: Source | None, hints: Hints) -> tuple[Reading, Account]:
    """Give the reading the costs of the option `costs`, and account for where they stood."""
    account, origin = Account(), "the mapping that was given"
    costs: Mapping[Any, Any] | None = by_label(hints.costs, "costs")
    if costs is None:
        if isinstance(hints.costs, Sequence | np.ndarray) and not isinstance(hints.costs, str):
            raise InputError(
                "the costs need the sets' names, as in a dict; a bare list goes to Problem"
            )
        with opened_beside(source, "costs", hints.costs) as (table, origin):
            costs, usage, warnings = cost_lists.read(table, reading.problem.column_names)
        own = Reading(reading.problem, "", "", origin, usage=usage, warnings=warnings)
        account = accounting.account_of_another(table, own, origin)
    problem, spare = postprocessing.priced(reading.problem, costs)
    account = account.joined(Account(skipped=[f"the cost of {name!r}" for name in spare]))
    return reading._replace(problem=problem, costs=f"costs from {origin}"), account


def _not_found(path: Path) -> str:
    if path.is_dir():
        return f"{path} is a folder; name a file in it"
    names = [*catalog.entries(), *knapsack_catalog.entries()]
    close = difflib.get_close_matches(path.name.lower(), names, 1, 0.7)
    hint = f"did you mean {close[0]}?" if close else "see jaxbaoa instances list"
    return f"{path} is neither a file nor a known instance; {hint}"
