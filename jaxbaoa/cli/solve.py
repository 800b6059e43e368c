"""`jaxbaoa solve`"""

import json
import logging
import os
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxbaoa._errors import InputError, choose
from jaxbaoa._files import write_atomically
from jaxbaoa._terminal import progress_bar
from jaxbaoa.cli.common import (
    PLANNING_FLAGS,
    READING_FLAGS,
    Device,
    InstanceArgument,
    Unicost,
    flag,
    limits_in,
    with_flags,
)
from jaxbaoa.options import OPTIONS
from jaxbaoa.presets import PRESETS
from jaxbaoa.solver.summary import has_a_map, progress_line, summary

if TYPE_CHECKING:
    from jaxbaoa.covering.model import Problem

_NAMES = ": names with commas between them, or a file of them."

log = logging.getLogger(__name__)


@with_flags(
    PLANNING_FLAGS
    | READING_FLAGS
    | {name: Annotated[option.kind | None, flag(option.help)] for name, option in OPTIONS.items()}
)
def solve(
    instance: InstanceArgument,
    runs: Annotated[int, flag("Independent runs. [1]")] = 1,
    seed: Annotated[int, flag("The first run's seed; run i has seed + i. [0]")] = 0,
    preset: Annotated[
        str | None,
        flag(
            f"{', '.join(PRESETS)}. auto finds the best covers. "
            "[paper, but auto with demands, a budget, a share, a radius or existing sets]"
        ),
    ] = None,
    time_limit: Annotated[
        float | None, flag("Seconds for all runs, apart from the wait for a compiled program.")
    ] = None,
    target: Annotated[
        float | None, flag("Stop a run at this cost or less, or a knapsack's at this value.")
    ] = None,
    include: Annotated[list[str] | None, flag(f"Sets to have in every cover{_NAMES}")] = None,
    exclude: Annotated[list[str] | None, flag(f"Sets to leave out{_NAMES}")] = None,
    initial: Annotated[list[str] | None, flag(f"A cover to start from{_NAMES}")] = None,
    device: Device = None,
    workers: Annotated[int | None, flag("Threads. [one for each core or device]")] = None,
    unicost: Unicost = False,
    as_json: Annotated[bool, flag("Print the result as JSON.", "--json")] = False,
    out: Annotated[Path | None, flag("Also write the JSON to this file.")] = None,
    plot: Annotated[
        Path | None, flag("Draw a map of places, or the curve of several budgets: png, svg or pdf.")
    ] = None,
    export: Annotated[
        list[Path] | None, flag("Write who serves each client: csv, xlsx or geojson. Repeatable.")
    ] = None,
    cover_format: Annotated[
        str | None, flag("Print just the cover, or write it to --out: list, or pace.")
    ] = None,
    **options: Any,
) -> None:
    """Find a cheap cover, or a valuable knapsack. Ctrl-C reports the best so far."""
    from jaxbaoa.cli import curve
    from jaxbaoa.covering.model import report_warnings
    from jaxbaoa.io import covers, loading
    from jaxbaoa.io.hints import Hints
    from jaxbaoa.runtime.resources import Resources
    from jaxbaoa.solver.request import seed_range

    limits, resources = limits_in(options), Resources(device, workers)
    hints = {name: options.pop(name) for name in READING_FLAGS | PLANNING_FLAGS if name in options}
    cover_format = cover_format and choose("cover format", cover_format, covers.FORMATS)
    options |= {"preset": preset, "time_limit": time_limit, "target": target}
    outputs = [("out", out), ("plot", plot), *(("export", path) for path in export or ())]
    inputs = [x for x in (instance, *hints.values()) if isinstance(x, str)]
    lists = [*(include or ()), *(exclude or ()), *(initial or ())]  # --out may renew these
    for option, path in outputs:
        if path:
            _check_writable(option, path, inputs if option == "out" else inputs + lists)
    if (
        out
        and not cover_format
        and out.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls", ".geojson")
    ):
        log.warning("--out writes JSON, whatever the suffix; for a table or a GIS, use --export")
    if out and out.resolve() in (path.resolve() for path in export or ()):
        raise InputError(f"--out and --export both name {out}; choose two files")
    began = time.perf_counter()
    problem, _ = loading.load_with_account(instance, Hints(**hints, **limits[-1]))
    if problem.kind:
        _refuse_for_a_knapsack(unicost=unicost, export=export, plot=plot)
    problem = problem.unicost() if unicost else problem
    report_warnings(problem, bool(hints["strict"]))
    reading = time.perf_counter() - began
    _check_wishes(problem, len(limits) > 1, plot, export or [], cover_format)
    fixings = {"include": include, "exclude": exclude, "initial": initial}
    options |= {what: covers.named(problem, words) for what, words in fixings.items() if words}
    problems = [*(problem.replace(**limit) for limit in limits[:-1]), problem]
    with progress_bar("solving") as show:
        results = curve.solve_each(
            problems,
            seed_range(seed, runs),
            options,
            resources,
            lambda now: show(now.share, progress_line(now)),
        )
    results[0].seconds["load"] += reading
    for result in results:
        result.config["unicost"] = unicost
    report = curve.to_dict(results) if len(limits) > 1 else results[0].to_dict()
    whole = json.dumps(report) + "\n"
    text = covers.write(results[0].best_names, cover_format) if cover_format else whole
    try:
        if as_json or (cover_format and not out):
            _print_data(whole if as_json else text)
        else:
            print(
                curve.table(results) if len(limits) > 1 else summary(results[0], report), flush=True
            )
    finally:  # either copy survives the other's failure
        if out:
            _write(out, text.encode())
    for path in export or ():
        from jaxbaoa.solver import exporting

        _write(path, exporting.content(results[0], path))
    if plot:
        from jaxbaoa.solver import pictures

        figure = pictures.curve_of(results) if len(limits) > 1 else pictures.map_of(results[0])
        _write(plot, pictures.rendered(figure, plot.suffix[1:].lower()))
    if any(result.interrupted for result in results):
        raise typer.Exit(130)


def _refuse_for_a_knapsack(**flags: Any) -> None:
    if given := [name for name, value in flags.items() if value]:
        raise InputError(f"--{given[0]} is for set covering, and this is a knapsack")


def _check_wishes(
    problem: "Problem",
    is_curve: bool,
    plot: Path | None,
    export: list[Path],
    cover_format: str | None,
) -> None:
    """Refuse output that can't be made, before any time is spent on solving."""
    if is_curve and cover_format:
        raise InputError("--cover-format writes one cover; give one budget, or use --json")
    if is_curve and export:
        raise InputError("--export writes one plan; give one budget, or use --json")
    for path in export:
        from jaxbaoa.solver import exporting

        exporting.check(problem, path)
    if plot:
        choose("kind of picture", plot.suffix[1:], ("png", "svg", "pdf"))
    if plot and not is_curve and not has_a_map(problem):
        raise InputError(
            "--plot draws a map of points, which need --radius, or of distances whose --clients "
            "and --sites have coordinates, or the curve of several budgets, as in --budget 10,20,30"
        )


def _print_data(text: str) -> None:
    """A file or a pipe gets UTF-8, as from `--out`, whatever the system's own encoding is."""
    if not sys.stdout.isatty() and hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    print(text, end="", flush=True)


def _write(path: Path, content: bytes) -> None:
    if path.exists() and not path.is_file():
        path.write_bytes(content)  # a pipe or a device must not be replaced
    else:
        write_atomically(path.resolve(), content)


def _check_writable(option: str, out: Path, inputs: list[str]) -> None:
    """Refuse a path that can't be written, before any time is spent on solving."""
    if (
        out.is_dir()
        or not out.parent.is_dir()
        or not os.access(out if out.exists() else out.parent, os.W_OK)
    ):
        raise InputError(
            f"cannot write {out}; --{option} must name a file in a folder that you can write to"
        )
    if out.is_file() and any(os.path.exists(x) and out.samefile(x) for x in inputs):  # noqa: PTH110
        raise InputError(f"--{option} would overwrite the input {out}; choose another name")
