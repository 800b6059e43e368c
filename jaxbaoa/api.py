"""`solve` and `configure`: from a preset's name and its options to a result, or to a `Config`."""

import contextlib
import dataclasses
import functools
import inspect
import logging
import textwrap
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from jaxbaoa import _fork, _helper
from jaxbaoa._errors import InputError
from jaxbaoa._terminal import progress_bar
from jaxbaoa.auto import pipeline as auto
from jaxbaoa.covering.exact.fixings import ColumnNames
from jaxbaoa.covering.model import Problem, report_warnings
from jaxbaoa.options import OPTIONS
from jaxbaoa.presets import KINDS, PRESETS
from jaxbaoa.problems.model import BinaryProblem
from jaxbaoa.runtime.pool import Pool
from jaxbaoa.runtime.resources import Resources
from jaxbaoa.runtime.run import Progress
from jaxbaoa.solver.postsolve import postsolve
from jaxbaoa.solver.request import Request, check_results_fit, seed_range
from jaxbaoa.solver.result import Result
from jaxbaoa.solver.search import run_searches, search_for
from jaxbaoa.solver.settings import Settings
from jaxbaoa.solver.summary import progress_line

if TYPE_CHECKING:
    from jaxbaoa.engine.config import Config
    from jaxbaoa.operators.method import Method
    from jaxbaoa.operators.traits import Binarize, MakeCovers, Move, Propose, Rule, Transfer

F = TypeVar("F", bound=Callable[..., Any])

notices = logging.getLogger(__name__)


def _lists_options(function: F) -> F:
    """Add each option to a function's help, with what it means and its defaults."""
    lines = [
        inspect.cleandoc(function.__doc__ or ""),
        "",
        "Options, which are each preset's default if they are None:",
    ]
    for name, option in OPTIONS.items():
        text = f"{name:<13}{option.help} {_defaults_of(name)}"
        lines += textwrap.wrap(text, 96, initial_indent=" " * 4, subsequent_indent=" " * 17)
    function.__doc__ = "\n".join(lines)
    return function


def _defaults_of(option: str) -> str:
    """List an option's defaults, such as `200 (paper, printed); 128 (ga, relinking)`."""
    presets: dict[str, list[str]] = {}
    for preset in (preset for preset in PRESETS.values() if option in preset.defaults):
        value = preset.defaults[option]
        shown = f"{value:.3g}" if isinstance(value, float) else str(value)
        shown = "by size" if option in preset.effort(1, False) else shown
        presets.setdefault(shown, []).append(preset.name)
    return "; ".join(f"{shown} ({', '.join(names)})" for shown, names in presets.items())


@_lists_options
def solve(
    problem: Problem | BinaryProblem,
    *,
    runs: int = 1,
    seed: int = 0,
    preset: "str | Method | None" = None,
    time_limit: float | None = None,
    target: float | None = None,
    include: ColumnNames = None,
    exclude: ColumnNames = None,
    initial: ColumnNames = None,
    progress: Callable[[float, float], None] | bool | None = None,
    devices: Sequence[Any] | str | None = None,
    workers: int | None = None,
    move: "str | Move | Propose | None" = None,
    transfer: "str | Transfer | None" = None,
    rule: "str | Rule | Binarize | None" = None,
    selector: str | None = None,
    repair: "str | MakeCovers | None" = None,
    prune: "str | MakeCovers | None" = None,
    improve: "str | MakeCovers | None" = None,
    feedback: bool | None = None,
    population: int | None = None,
    iterations: int | None = None,
    evaluations: int | None = None,
    lower: float | None = None,
    upper: float | None = None,
    moa_min: float | None = None,
    moa_max: float | None = None,
    alpha: float | None = None,
    epsilon: float | None = None,
    mu: float | None = None,
    threshold: float | None = None,
    elites: int | None = None,
    gifts: bool | None = None,
    pricing: bool | None = None,
    control: bool | None = None,
    plateaus: bool | None = None,
    restarts: bool | None = None,
    core: int | None = None,
    lanes: int | None = None,
    generations: int | None = None,
    patience: int | None = None,
    distinct: int | None = None,
    kernel: str | None = None,
    **own_options: Any,
) -> Result:
    """Search for the best solution. Ctrl-C returns the runs begun so far, marked `interrupted`.

    Args:
        problem: What `load`, `Problem`, `Knapsack` or `Binary` returns.
        runs: The number of independent runs.
        seed: Run i has the seed `seed + i`, which fixes it on one kind of device.
        preset: A preset's name, or your own `Method`. The default is `paper`, but `auto` for a
            problem with demands, a budget, a share or a radius.
        time_limit: The seconds that all runs share, not counting any wait for a compiled program.
            With a limit, one run of `auto` uses all the workers.
        target: A run stops once it costs this much or less, or under `maximize` is worth as much.
        include: The names of columns that every cover must have.
        exclude: The names of columns that no cover may have.
        initial: The names of a cover to start from. No run ends with a costlier one.
        progress: `progress(share_done, best_cost)` is called a few times a second. True shows a bar
            in a terminal or a notebook.
        devices: "cpu", "gpu" or a list of JAX's devices. The default is all that suit the preset.
        workers: The number of threads, by default one for each device or CPU core.
        own_options: The options of your own `Method`, and the keyword-only arguments of your own
            operators.
    """
    options = {name: x for name, x in locals().items() if name in OPTIONS and x is not None}
    stops = {"preset": preset, "time_limit": time_limit, "target": target}
    fixings = {"include": include, "exclude": exclude, "initial": initial}
    request = Request(problem, seed_range(seed, runs), options | own_options | stops | fixings)
    if isinstance(problem, Problem) and problem.reading is None:  # else `load` has logged them
        report_warnings(problem)
    with _reporting(progress) as report:
        return solve_requests([request], Resources(devices, workers), report)[0]


@contextlib.contextmanager
def _reporting(progress: Callable[[float, float], None] | bool | None) -> Iterator[Progress | None]:
    if callable(progress):
        yield lambda status: progress(status.share, status.best)
    elif progress:
        with progress_bar("solving") as show:
            yield lambda status: show(status.share, progress_line(status))
    else:
        yield None


def solve_requests(
    requests: Sequence[Request], resources: Resources, progress: Progress | None
) -> list[Result]:
    """Solve each request. A sweep passes several if they share a program and a time limit."""
    requests[0].settings.warn_if_frozen()
    check_results_fit(requests)
    if _fork.broke_jax:
        return _solve_in_a_helper(requests, resources, progress)
    if resources.devices == "gpu":  # refuse now, since a small problem may never ask for a device
        from jaxbaoa.runtime import machine

        machine.devices_of_kind("gpu")
    with Pool() as pool:
        if requests[0].settings.preset.presolves:
            _mention_unused(requests[0].settings.unused_options())
            results = [auto.solve(request, pool, resources, progress) for request in requests]
        else:
            results = _solve_without_presolve(requests, pool, resources, progress)
    if pool.interrupted:
        return [dataclasses.replace(result, interrupted=True) for result in results]
    return results


def _solve_without_presolve(
    requests: Sequence[Request], pool: Pool, resources: Resources, progress: Progress | None
) -> list[Result]:
    began = time.perf_counter()
    searches = [search_for(request) for request in requests]
    stats = run_searches(searches, began, pool, resources, progress)
    best = min(searches, key=lambda search: search.best_cost).status(1.0)
    return pool.call(
        lambda: [postsolve(search, stats, pool.is_stopped) for search in searches],
        lambda: progress(best) if progress else None,
    )


@functools.cache  # once is enough, even in a sweep
def _mention_unused(options: tuple[str, ...]) -> None:
    if options:
        notices.warning(
            "preset auto runs no BAOA population, so it ignores %s; preset hybrid has one",
            ", ".join(options),
        )


def _solve_in_a_helper(
    requests: Sequence[Request], resources: Resources, progress: Progress | None
) -> list[Result]:
    """Work like `solve_requests`, in a new process, which starts a JAX of its own."""
    arguments = requests, resources.for_another_process()
    report = progress or (lambda status: None)
    try:
        with _helper.borrowed() as helper:
            results = helper.call(solve_requests, *arguments, progress=report)
            interrupted = helper.interrupted  # its results don't say so if Ctrl-C came at their end
    except (_helper.Unavailable, _helper.Lost):
        raise InputError(_fork.ADVICE) from None
    return [
        dataclasses.replace(
            result, problem=request.problem, interrupted=result.interrupted or interrupted
        )
        for result, request in zip(results, requests, strict=True)
    ]


def _shows_options_of_solve(function: F) -> F:
    """Spell out a function's `**options` in the signature that `help` and notebooks show."""
    signature, of_solve = inspect.signature(function), inspect.signature(solve).parameters
    *named, _ = signature.parameters.values()
    spelled = [of_solve[name] for name in (*OPTIONS, "own_options")]
    function.__signature__ = signature.replace(parameters=[*named, *spelled])  # type: ignore[attr-defined]
    return function


@_lists_options
@_shows_options_of_solve
def configure(preset: "str | Method" = "paper", **options: Any) -> "Config":
    """Make the `Config` that `init`, `step` and `run` take, for any kind of problem.

    Args:
        preset: A preset's name, or your own `Method`.
        own_options: The options of your own `Method`, and the keyword-only arguments of your own
            operators.
    """
    settings = Settings.of(preset, options).audited()
    settings.warn_if_frozen()

    def for_kind(kind: str) -> "Config | str":
        try:
            own = Settings.of(preset, options, kind=kind)
        except InputError as error:
            return str(error)
        own.values["iterations"] = settings.values["iterations"]  # as the audit has left them
        return dataclasses.replace(own, audit=settings.audit).config()

    config = settings.config(length=settings.values["iterations"])
    return config._with_others({kind: for_kind(kind) for kind in KINDS})
