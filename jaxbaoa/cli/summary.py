"""What `jaxbaoa solve` tells a person: a line while it works, and a summary at the end."""

from typing import TYPE_CHECKING, Any

from jaxbaoa.cli.common import labelled
from jaxbaoa.options import binarization
from jaxbaoa.presets import PRESETS

if TYPE_CHECKING:
    from jaxbaoa.runtime.run import Status
    from jaxbaoa.solver.result import Result

Report = dict[str, Any]  # a result's JSON
Lines = dict[str, Any]  # texts by their labels


def progress_line(status: "Status") -> str:
    _, cost, bound = status
    if bound is None:
        return f"cost {cost:.12g}"
    return f"cost {cost:.12g}, bound {bound:.12g}, gap {1 - bound / cost if cost else 0:.2%}"


def summary(result: "Result", report: Report) -> str:
    """A plan under `auto`, and the statistics of an experiment under any other preset."""
    body = _of_a_plan if PRESETS[result.config["preset"]].presolves else _of_an_experiment
    lines = {
        "instance": "{instance}: {rows:,} rows, {columns:,} columns".format(**report),
        "read as": report["reading"],
        **body(result, report),
    }
    for k, names in enumerate(result.alternatives[1:], 2):
        cost = result.problem.cost(sorted(result.problem.indices(names)))
        lines[f"cover {k}"] = _wrapped(names, f"cost {cost:.15g}, ")
    return labelled(lines)


def _of_a_plan(result: "Result", report: Report) -> Lines:
    known, costs = report["best_known"], [run["cost"] for run in report["runs"]]
    return {
        "cost": f"{report['best_cost']}"
        + ("" if known is None else f" (the best known is {known})"),
        "bound": _bound(report),
        "warning": report["warnings"],
        "runs": len(costs) > 1 and f"{len(costs)}, of which the worst cost {max(costs)}",
        "stopped": f"after {sum(result.seconds.values()):.1f} s, {_why_it_stopped(result)}",
        "cover": _wrapped(result.best_names),
    }


def _why_it_stopped(result: "Result") -> str:
    config = result.config
    if result.optimal:
        return "since no cover costs less"
    if result.interrupted:
        return "when it was interrupted; this is the best cover so far"
    if config["target"] is not None and result.best_cost <= config["target"]:
        return "at the target"
    if config["time_limit"] is None:
        return "by itself; with --time-limit it searches on, and may find a cheaper cover"
    if result.seconds["solve"] < 0.9 * config["time_limit"]:
        return "as --iterations or --patience asked"
    return "at the time limit; a longer one may find a cheaper cover"


def _of_an_experiment(result: "Result", report: Report) -> Lines:
    config, costs, seconds = result.config, result.costs, result.seconds
    operators = [config["move"], binarization(config)] if "move" in config else []
    parts = [f"preset {config['preset']}", *operators, f"population {config['population']}"]
    varies = len(costs) > 1 and costs.any()
    return {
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


def _where(result: "Result") -> str:
    if not result.evaluations:
        return "none: it was solved exactly, with no search"
    import jax

    on_cpu = result.device.endswith("cpu") and jax.default_backend() != "cpu"
    rate = f", {result.evaluations / result.seconds['solve']:,.0f} evaluations/s"
    return result.device + " (this preset would be slower on the GPU)" * on_cpu + rate


def _bound(report: Report) -> str:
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
