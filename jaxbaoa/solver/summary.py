"""What a person is told of `solve`: a line while it works, and a summary at the end."""

from typing import TYPE_CHECKING, Any

from jaxbaoa._wording import counted, first_few, on_command_line, printable, spell
from jaxbaoa.options import binarization
from jaxbaoa.presets import NEGLIGIBLE_GAP, PRESETS
from jaxbaoa.vocabulary.numbers import plain_number

if TYPE_CHECKING:
    from jaxbaoa.covering.model import Problem
    from jaxbaoa.runtime.run import Status
    from jaxbaoa.solver.result_data import ResultData

Report = dict[str, Any]  # a result's JSON
Lines = dict[str, Any]  # texts by their labels

_MOST_ELEMENTS, _MOST_SETS = 6, 100  # that a summary names


def progress_line(status: "Status") -> str:
    _, best, bound, maximizes, is_value = status
    line = f"{'value' if is_value else 'covered' if maximizes else 'cost'} {best:.12g}"
    if bound is None:
        return line
    low, high = sorted([best, bound])
    return f"{line}, bound {bound:.12g}, gap {gap_in_words(1 - low / high if high else 0)}"


def gap_in_words(gap: float) -> str:
    """Return a percentage, which is 0.00% only for no gap."""
    return f"{100 * gap:.1g}%" if 0 < gap < 1e-4 else f"{gap:.2%}"


def goal_in_words(problem: "Problem") -> str:
    goal = problem.goal
    least, most = goal.demands.min(), goal.demands.max()
    what = "elements" if (goal.weights == 1).all() else "weight"
    if goal.max_sets is not None:
        sets = counted(goal.max_sets, "new set" if problem.existing.any() else "set")
        text = f"cover the most {what} with at most {sets}"
    elif goal.budget is not None:
        text = f"cover the most {what} within a budget of {figure(goal.budget)}"
    elif goal.share is not None:
        text = f"cover {100 * goal.share:.12g}% of the {what} at the least cost"
    else:
        text = "cover every element at the least cost"
    if least == most == 1:
        return text
    needs = f"{least}" if least == most else f"{least} to {most}"
    return f"{text}; an element needs {needs} sets"


def has_a_map(problem: "Problem") -> bool:
    points = problem.places.points if not problem.kind and problem.places else None
    return points is not None and points.shape[1] == 2


def figure(amount: float) -> str:
    return f"{amount:,.12g}"


def part_of(amount: float, total: float) -> str:
    """Return a percentage, which is 100% only for all of it."""
    share = amount / total if total else 1.0
    return f"{min(share, 0.9999) if amount < total else share:.2%}"


def summary(result: "ResultData", report: Report) -> str:
    """Return a plan under `auto`, and the statistics of an experiment under any other preset."""
    if "problem" in report:
        return labelled(_of_a_binary_problem(result, report))
    preset = PRESETS.get(result.config["preset"])  # or None for a user's method
    body = _of_a_plan if preset and preset.presolves else _of_an_experiment
    body = _of_a_goal if "goal" in report and body is _of_a_plan else body
    lines = {
        "instance": "{instance}: {rows:,} rows, {columns:,} columns".format(**report),
        "read as": report["reading"],
        **body(result, report),
    }
    for k, names in enumerate(result.alternatives[1:], 2):
        cost = result.problem.cost(sorted(result.problem.indices(names)))
        lines[f"cover {k}"] = _wrapped(names, f"cost {cost:.15g}, ")
    return labelled(lines)


def _of_a_plan(result: "ResultData", report: Report) -> Lines:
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


def _of_a_goal(result: "ResultData", report: Report) -> Lines:
    """Describe a plan for a goal or a radius: what is covered, by whom, and what is left."""
    problem, plan, total = result.problem, _of_a_plan(result, report), report["total_weight"]
    covered, rows, left = result.covered_weight, problem.shape[0], result.uncovered
    weight_of = dict(zip(problem.row_names, problem.weights.tolist(), strict=True)) if left else {}
    heaviest = sorted(left, key=lambda name: -weight_of[name])
    is_weighted = bool((problem.weights != 1).any())
    elements = f"{rows - len(left):,} of {rows:,} elements"
    worst = min(run.get("covered_weight", covered) for run in report["runs"])
    if problem.goal.maximizes and plan["runs"]:
        plan["runs"] = f"{len(result.costs)}, of which the worst covered {figure(worst)}"
    amount, remark = f"{elements} ({part_of(covered, total)})", ""
    if is_weighted:
        amount = f"{figure(covered)} of {figure(total)} ({part_of(covered, total)}), in {elements}"
        remark = f", weighing {figure(total - covered)}"
    return {
        "goal": goal_in_words(problem),
        "today": today_in_words(problem),
        "covered": amount,
        "gain": _gain(result),
        "left": left and _some(heaviest, remark),
        "no cover": (lone := report["uncoverable"]) and _some(lone, ", even with all sets"),
        **{label: text for label, text in plan.items() if label != "cover"},
        "cover": _contributions(result),
    }


def today_in_words(problem: "Problem") -> str:
    """Say what the existing sets cover, if there are any."""
    if not (count := int(problem.existing.sum())):
        return ""
    covered, total = problem.covered_weight(problem.existing), problem.goal.total_weight
    amount = f"{figure(covered)} of {figure(total)} ({part_of(covered, total)})"
    return f"{amount}, by {counted(count, 'existing set')}"


def _gain(result: "ResultData") -> str:
    problem = result.problem
    if not problem.existing.any():
        return ""
    gain = result.covered_weight - problem.covered_weight(problem.existing)
    sets = counted(len(result.new_columns), "new set")
    return f"{figure(gain)} more ({part_of(gain, problem.goal.total_weight)} of all), by {sets}"


def _some(elements: list[Any], remark: str) -> str:
    return f"{counted(len(elements), 'element')}{remark}: {first_few(elements, _MOST_ELEMENTS)}"


def _contributions(result: "ResultData") -> list[str]:
    """Return a table of the chosen sets, by what each alone contributes."""
    problem = result.problem
    costs = [
        "existing" if problem.existing[j] else figure(problem.costs[j]) for j in result.best_columns
    ]
    sets = sorted(zip(result.contributions.items(), costs, strict=True), key=lambda x: -x[0][1])
    if not sets:
        return ["no set"]
    rows = [[printable(name), cost, figure(alone)] for (name, alone), cost in sets[:_MOST_SETS]]
    lines = [f"{counted(len(sets), 'set')}, with what would be left out without each:"]
    lines += aligned([["set", "cost", "alone"], *rows])
    if len(sets) > _MOST_SETS:
        where = "--json" if on_command_line.get() else "result.contributions"
        lines.append(f"and {len(sets) - _MOST_SETS:,} more; {where} has them all")
    return lines


def labelled(lines: dict[str, Any]) -> str:
    """Return each label beside its text or its list of texts.

    Labels that have none are left out.
    """
    indent = "\n" + " " * 10
    return "\n".join(
        f"{label:<10}{indent.join(map(printable, text if isinstance(text, list) else [text]))}"
        for label, text in lines.items()
        if text
    )


def aligned(rows: list[list[str]]) -> list[str]:
    """Return a table as lines. Its first column is flush left, and the others are flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]


def _why_it_stopped(result: "ResultData") -> str:
    config, maximizes = result.config, result.problem.goal.maximizes
    better = "cover more" if maximizes else "find a cheaper cover"
    if result.optimal:
        return "since no choice covers more" if maximizes else "since no cover costs less"
    if result.interrupted:
        return "when it was interrupted; this is the best cover so far"
    if config["target"] is not None and result.best_cost <= config["target"]:
        return "at the target"
    if result.gap is not None and result.gap <= NEGLIGIBLE_GAP:
        return "with a negligible gap"
    if config["time_limit"] is None:
        return f"by itself; with {spell('time_limit')} it searches on, and may {better}"
    if result.seconds["solve"] < 0.9 * config["time_limit"]:
        return f"as {spell('iterations')} or {spell('patience')} asked"
    return f"at the time limit; a longer one may {better}"


def _of_an_experiment(result: "ResultData", report: Report) -> Lines:
    known = report["best_known"]
    return {
        "method": _method(result),
        "today": today_in_words(result.problem),
        "gain": _gain(result),
        **_statistics(result),
        "RPD": _deviation(result, known, f"the best-known {known}")
        or "n/a (no best-known cost for this content)",
        "bound": _bound(report),
        "warning": report["warnings"],
        **_effort(result),
        "cover": _wrapped(result.best_names),
    }


def _of_a_binary_problem(result: "ResultData", report: Report) -> Lines:
    problem: Any = result.problem
    known = report["best_known"]
    return {
        "instance": f"{problem.name}: {problem.outline}",
        "read as": report["reading"],
        "method": _method(result),
        **_statistics(result),
        "RPD": _deviation(result, known, f"{known} ({report['against']})"),
        **_effort(result),
        "solution": _wrapped(result.best_names, noun=f"{problem.noun}s"),
    }


def _method(result: "ResultData") -> str:
    config = result.config
    operators = [config["move"], binarization(config)] if "move" in config else []
    parts = [f"preset {config['preset']}", *operators, f"population {config['population']}"]
    return ", ".join(parts)


def _statistics(result: "ResultData") -> Lines:
    values, best = result.values, plain_number(result.best_value)
    varies = len(values) > 1 and values.mean()
    return {
        "runs": f"{len(values)} from seed {result.seeds[0]}, {result.iterations.max():,} iterations"
        + (" (interrupted: the best so far)" if result.interrupted else ""),
        "best": f"{best}",
        "mean": f"{values.mean():.{max(len(str(best)) + 2, 6)}g}",
        "worst": f"{plain_number(values.min() if result.maximizes else values.max())}",
        "CV": f"{100 * values.std(ddof=1) / abs(values.mean()):.2f}%" if varies else "n/a",
    }


def _effort(result: "ResultData") -> Lines:
    times = "{solve:.2f} s solving, {compile:.2f} s compiling, {load:.2f} s loading"
    return {"time": times.format(**result.seconds), "device": _where(result)}


def _where(result: "ResultData") -> str:
    if not result.evaluations:
        return "none: it was solved exactly, with no search"
    import jax

    on_cpu = result.device.endswith("cpu") and jax.default_backend() != "cpu"
    rate = f", {result.evaluations / result.seconds['solve']:,.0f} evaluations/s"
    remark = " (this preset would be slower on the GPU)" if on_cpu else ""
    return f"{result.device}{remark}{rate}"


def _bound(report: Report) -> str:
    upper = report.get("upper_bound")
    if report["lower_bound"] is None and upper is None:
        return f"n/a ({spell('preset', 'auto')} gives a lower bound, and usually a cheaper cover)"
    verdict = "proved optimal" if report["optimal"] else f"gap {gap_in_words(report['gap'])}"
    doubt = " for the problem as it was read, which is in doubt" if report["warnings"] else ""
    if upper is None:
        return f"{report['lower_bound']:.15g}, {verdict}{doubt}"
    return f"at most {figure(upper)} can be covered, {verdict}{doubt}"


def _deviation(result: "ResultData", known: float | None, title: str) -> str:
    """Say how much worse than `known` the runs are. That is empty if it is None or 0."""
    if not known:
        return ""
    per = abs(known) * (-1 if result.maximizes else 1)
    best, mean = (100 * (x - known) / per + 0.0 for x in (result.best_value, result.values.mean()))
    return f"{best:.2f}% best, {mean:.2f}% mean, against {title}"


def _wrapped(names: list[Any], lead: str = "", noun: str = "columns") -> list[str]:
    """Return the names of a cover as lines of text, which never break inside a name."""
    lines = [f"{lead}{len(names)} {noun}:"]
    for k, name in enumerate(names, 1):
        word = f"{name}{',' if k < len(names) else ''}"
        if len(lines[-1]) + len(word) < 78:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines
