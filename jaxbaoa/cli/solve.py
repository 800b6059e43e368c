"""`jaxbaoa solve`"""

import json
import os
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxbaoa._errors import InputError, choose
from jaxbaoa._files import write_atomically
from jaxbaoa.cli.common import (
    READING_FLAGS,
    Source,
    Unicost,
    flag,
    labelled,
    progress_bar,
    with_flags,
)
from jaxbaoa.options import OPTIONS, binarization
from jaxbaoa.presets import PRESETS

if TYPE_CHECKING:
    from jaxbaoa.solver.result import Result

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
    time_limit: Annotated[float | None, flag("Seconds for all runs, compilation apart.")] = None,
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
            [request], Resources(workers=workers), lambda s: show(s.share, f"best {s.cost:.12g}")
        )
    result.seconds["load"] += reading
    result.config["unicost"] = unicost
    report = result.to_dict()
    whole = json.dumps(report) + "\n"
    text = covers.write(result.best_names, cover_format) if cover_format else whole
    shown = text if cover_format and not out else _summary(result, report) + "\n"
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


def _summary(result: "Result", report: dict[str, Any]) -> str:
    config, costs, seconds = result.config, result.costs, result.seconds
    operators = [config["move"], binarization(config)] if "move" in config else []
    parts = [f"preset {config['preset']}", *operators, f"population {config['population']}"]
    varies = len(costs) > 1 and costs.any()
    lines = {
        "instance": "{instance}: {rows:,} rows, {columns:,} columns".format(**report),
        "read as": report["reading"],
        "method": ", ".join(parts),
        "runs": f"{len(costs)} from seed {result.seeds[0]}, {result.iterations.max():,} iterations"
        + (" (interrupted: the best so far)" if result.interrupted else ""),
        "best": f"{report['best_cost']}",
        "mean": f"{costs.mean():.{max(len(str(report['best_cost'])) + 2, 6)}g}",
        "worst": f"{max(run['cost'] for run in report['runs'])}",
        "CV": f"{100 * costs.std(ddof=1) / costs.mean():.2f}%" if varies else "n/a",
        "RPD": _deviation(result, report["best_known"]),
        "bound": _bound(report),
        "warning": report["warnings"],
        "time": "{solve:.2f} s solving, {compile:.2f} s compiling, {load:.2f} s loading".format(
            **seconds
        ),
        "device": _where(result),
        "cover": _wrapped(result.best_names),
    }
    for k, names in enumerate(result.alternatives[1:], 2):
        cost = result.problem.cost(sorted(result.problem.indices(names)))
        lines[f"cover {k}"] = _wrapped(names, f"cost {cost:.15g}, ")
    return labelled(lines)


def _where(result: "Result") -> str:
    if not result.evaluations:
        return "none: it was solved exactly, with no search"
    import jax

    on_cpu = result.device.endswith("cpu") and jax.default_backend() != "cpu"
    rate = f", {result.evaluations / result.seconds['solve']:,.0f} evaluations/s"
    return result.device + " (this preset would be slower on the GPU)" * on_cpu + rate


def _bound(report: dict[str, Any]) -> str:
    if report["lower_bound"] is None:
        return "n/a (--preset auto gives a lower bound, and usually a cheaper cover)"
    verdict = "proved optimal" if report["optimal"] else f"gap {report['gap']:.2%}"
    doubt = " for the problem as it was read, which is in doubt" if report["warnings"] else ""
    return f"{report['lower_bound']:.15g}, {verdict}{doubt}"


def _deviation(result: "Result", known: int | None) -> str:
    if known is None:
        return "n/a (no best-known cost for this content)"
    best, mean = (100 * (cost / known - 1) for cost in (result.best_cost, result.costs.mean()))
    return f"{best:.2f}% best, {mean:.2f}% mean, against the best-known {known}"


def _wrapped(names: list[Any], lead: str = "") -> list[str]:
    """The names of a cover as lines of text, which never break inside a name."""
    lines = [f"{lead}{len(names)} columns:"]
    for k, name in enumerate(names, 1):
        word = f"{name}{',' if k < len(names) else ''}"
        if len(lines[-1]) + len(word) < 78:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines
