"""`solve`: from a problem and options to verified covers."""

import dataclasses
import math
import time
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from jaxbaoa._errors import InputError, whole
from jaxbaoa.engine import machine, proof
from jaxbaoa.engine.config import config_of
from jaxbaoa.engine.driver import Driver, Progress, Trace
from jaxbaoa.engine.options import Options, number, warn_if_frozen
from jaxbaoa.engine.prepare import lay_out, padded_sizes
from jaxbaoa.engine.result import Result
from jaxbaoa.engine.scale import Scale
from jaxbaoa.problem.model import Problem

_LONGEST_PADDING = 100_000  # a larger `iterations` means "until stopped", not a history's width


def solve(
    problem: Problem,
    *,
    runs: int = 1,
    seed: int = 0,
    preset: str = "paper",
    time_limit: float | None = None,
    target: float | None = None,
    progress: Progress | None = None,
    devices: Sequence[Any] | None = None,
    workers: int | None = None,
    **options: Any,
) -> Result:
    """Search for cheap covers. Run i has seed `seed + i`, and that seed alone fixes it.

    `options` replace the preset's: `move`, `transfer`, `rule`, `repair`, `prune`, `feedback`,
    `population`, `iterations` and the numeric parameters. A run stops once it costs `target` or
    less. All runs share `time_limit` seconds, compilation apart. `progress(share_done, best)`
    is called a few times a second. Ctrl-C returns the runs begun so far, marked `interrupted`.
    """
    if not isinstance(problem, Problem):
        raise InputError(
            f"solve takes a Problem, not {type(problem).__name__}; see load and Problem"
        )
    began = time.perf_counter()
    chosen = Options.sized(preset, problem.matrix.nnz, time_limit is not None, **options)
    warn_if_frozen(chosen, chosen.lower, chosen.upper)
    seeds = seed_range(seed, runs)
    limit = math.inf if time_limit is None else number("time_limit", time_limit, 0)
    goal = None if target is None else number("target", target)
    devices = list(devices or jax.local_devices())
    kernel = chosen.kernel
    if kernel == "auto":
        kernel = "sliced" if devices[0].platform == "cpu" else "packed"
    config = config_of(chosen)
    # Whatever the programs don't read is stripped, so that more calls share them.
    config = config._replace(plan=dataclasses.replace(config.plan, kernel=kernel, length=0))
    sizes = padded_sizes(problem, coarse=config.plan.hybrid)
    machine.check_results_fit(runs, sizes[1], min(chosen.iterations, _LONGEST_PADDING))
    per_run = machine.bytes_per_run(sizes, config.plan)
    placement = machine.place(runs, per_run, config.plan, devices, workers)
    scale = Scale.of(problem.costs)
    instance = lay_out(problem, scale, sizes)
    if kernel == "sliced":
        instance = instance._replace(candidates=instance.candidates[:1])

    loaded = time.perf_counter()
    driver = Driver(instance, config, scale, placement)
    ready = time.perf_counter()
    traces = driver(seeds, limit, goal, progress)
    if not traces:
        raise KeyboardInterrupt
    covers, costs = _verified(problem, traces)
    bounds = [
        proof.lower_bound(problem, scale, trace.multipliers, covers[costs.argmin()])
        for trace in traces
        if trace.multipliers is not None
    ]
    done = np.array([sum(map(len, trace.best)) - 1 for trace in traces])
    width = 1 + (chosen.iterations if chosen.iterations <= _LONGEST_PADDING else int(done.max()))
    return Result(
        problem=problem,
        config=chosen.describe()
        | {"time_limit": None if time_limit is None else limit, "target": goal},
        seeds=np.array([trace.seed for trace in traces]),
        costs=costs,
        covers=covers,
        iterations=done,
        history=_history(traces, costs, width),
        mean_history=_table([trace.mean for trace in traces], width),
        diversity=_table([trace.diversity for trace in traces], width),
        iteration_seconds=_table([_spread(trace) for trace in traces], width),
        lower_bound=max(bounds, default=None),
        evaluations=int((done + 1).sum()) * chosen.population * (1 + chosen.generations),
        seconds={
            "load": loaded - began,
            "compile": ready - loaded,
            "solve": time.perf_counter() - ready,
        },
        device=f"{len(placement.devices)} × {devices[0].device_kind}",
        interrupted=driver.interrupted,
    )


def seed_range(seed: int, runs: int) -> range:
    """The seeds of `runs` runs. Each must fit 32 bits."""
    runs = whole("runs", runs, 1)
    seed = whole("seed", seed, 0, 2**32 - runs)
    return range(seed, seed + runs)


def _verified(
    problem: Problem, traces: list[Trace]
) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
    covers = np.array([trace.cover for trace in traces])[:, : problem.shape[1]]
    for trace, cover in zip(traces, covers, strict=True):
        if bare := problem.uncovered(cover):
            raise RuntimeError(
                f"a bug in jaxbaoa: seed {trace.seed} left row {bare[0]!r} uncovered"
            )
    return covers, np.array([problem.cost(cover) for cover in covers])


def _history(traces: list[Trace], costs: NDArray[np.float64], width: int) -> NDArray[np.float64]:
    """The device's totals, but the final cover's cost as the host summed it."""
    history = np.repeat(costs[:, None], width, axis=1)
    for row, trace in zip(history, traces, strict=True):
        best = np.concatenate(trace.best)
        earlier = best[best > best[-1]]
        row[: len(earlier)] = np.maximum(earlier, row[-1])
    return history


def _spread(trace: Trace) -> list[NDArray[np.float32]]:
    chunks = zip(trace.mean, trace.seconds, strict=True)
    return [np.full_like(chunk, seconds / len(chunk)) for chunk, seconds in chunks]


def _table(rows: list[list[NDArray[np.float32]]], width: int) -> NDArray[np.float32]:
    table = np.full((len(rows), width), np.nan, np.float32)
    for row, chunks in zip(table, rows, strict=True):
        values = np.concatenate(chunks)
        row[: len(values)] = values
    return table
