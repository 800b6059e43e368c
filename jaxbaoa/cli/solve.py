"""`jaxbaoa solve`"""

import json
import os
import time
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxbaoa._errors import InputError, choose
from jaxbaoa._files import write_atomically
from jaxbaoa.cli.common import (
    READING_FLAGS,
    Source,
    Unicost,
    flag,
    progress_bar,
    with_flags,
)
from jaxbaoa.cli.summary import progress_line, summary
from jaxbaoa.options import OPTIONS
from jaxbaoa.presets import PRESETS

_NAMES = ": names with commas between them, or a file of them."


@with_flags(
    READING_FLAGS
    | {name: Annotated[option.kind | None, flag(option.help)] for name, option in OPTIONS.items()}
)
def solve(
    instance: Source,
    runs: Annotated[int, flag("Independent runs. [1]")] = 1,
    seed: Annotated[int, flag("The first run's seed; run i has seed + i. [0]")] = 0,
    preset: Annotated[
        str,
        flag(f"{', '.join(PRESETS)}. auto finds the best covers. [paper]"),
    ] = "paper",
    time_limit: Annotated[
        float | None, flag("Seconds for all runs, apart from the wait for a compiled program.")
    ] = None,
    target: Annotated[float | None, flag("Stop a run at this cost or less.")] = None,
    include: Annotated[list[str] | None, flag(f"Sets to have in every cover{_NAMES}")] = None,
    exclude: Annotated[list[str] | None, flag(f"Sets to leave out{_NAMES}")] = None,
    initial: Annotated[list[str] | None, flag(f"A cover to start from{_NAMES}")] = None,
    workers: Annotated[int | None, flag("Threads. [one for each core or device]")] = None,
    unicost: Unicost = False,
    as_json: Annotated[bool, flag("Print the result as JSON.", "--json")] = False,
    out: Annotated[Path | None, flag("Also write the JSON to this file.")] = None,
    cover_format: Annotated[
        str | None, flag("Print just the cover, or write it to --out: list, or pace.")
    ] = None,
    **options: Any,
) -> None:
    """Find a cheap cover. Ctrl-C reports the best so far."""
    from jaxbaoa.api import solve_requests
    from jaxbaoa.formats import covers, loading
    from jaxbaoa.formats.hints import Hints
    from jaxbaoa.problem.model import report_warnings
    from jaxbaoa.runtime.resources import Resources
    from jaxbaoa.solver.request import Request, seed_range

    hints = {name: options.pop(name) for name in READING_FLAGS}
    cover_format = cover_format and choose("cover format", cover_format, covers.FORMATS)
    options |= {"preset": preset, "time_limit": time_limit, "target": target}
    if out:
        _check_writable(out, instance)
    began = time.perf_counter()
    problem, _ = loading.load_with_account(instance, Hints(**hints))
    problem = problem.unicost() if unicost else problem
    report_warnings(problem, bool(hints["strict"]))
    reading = time.perf_counter() - began
    fixings = {"include": include, "exclude": exclude, "initial": initial}
    options |= {what: covers.named(problem, words) for what, words in fixings.items() if words}
    request = Request(problem, seed_range(seed, runs), options)
    with progress_bar("solving") as show:
        [result] = solve_requests(
            [request], Resources(workers=workers), lambda now: show(now.share, progress_line(now))
        )
    result.seconds["load"] += reading
    result.config["unicost"] = unicost
    report = result.to_dict()
    whole = json.dumps(report) + "\n"
    text = covers.write(result.best_names, cover_format) if cover_format else whole
    shown = text if cover_format and not out else summary(result, report) + "\n"
    try:
        print(whole if as_json else shown, end="", flush=True)
    finally:  # either copy survives the other's failure
        if out and out.exists() and not out.is_file():
            out.write_text(text)  # a pipe or a device must not be replaced
        elif out:
            write_atomically(out.resolve(), text.encode())
    if result.interrupted:
        raise typer.Exit(130)


def _check_writable(out: Path, instance: str) -> None:
    """Refuse an `--out` that can't be written, before any time is spent on solving."""
    if (
        out.is_dir()
        or not out.parent.is_dir()
        or not os.access(out if out.exists() else out.parent, os.W_OK)
    ):
        raise InputError(
            f"cannot write {out}; --out must name a file in a folder that you can write to"
        )
    if out.exists() and Path(instance).exists() and out.samefile(instance):
        raise InputError(f"--out would overwrite the instance {out}; choose another name")
