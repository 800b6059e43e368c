"""From finished runs to a `Result`. Every cover and bound is checked on the original problem."""

import numpy as np
from numpy.typing import NDArray

from jaxbaoa.problem import proof
from jaxbaoa.problem.model import Problem
from jaxbaoa.runtime.batches import Run
from jaxbaoa.runtime.job import Job
from jaxbaoa.runtime.result import Result

LONGEST_PADDING = 100_000  # a larger `iterations` means "until stopped", not a history's width


def assemble(
    job: Job, runs: list[Run], seconds: dict[str, float], device: str, interrupted: bool
) -> Result:
    covers, costs = _verified(job.problem, runs)
    bounds = [
        proof.lower_bound(job.problem, job.scale, run.multipliers, covers[costs.argmin()])
        for run in runs
        if run.multipliers is not None
    ]
    done = np.array([sum(map(len, run.best)) - 1 for run in runs])
    iterations = job.settings.values["iterations"]
    width = 1 + (iterations if iterations <= LONGEST_PADDING else int(done.max()))
    return Result(
        problem=job.problem,
        config=job.describe(),
        seeds=np.array([run.seed for run in runs]),
        costs=costs,
        covers=covers,
        iterations=done,
        history=_history(runs, costs, width),
        mean_history=_table([run.mean for run in runs], width),
        diversity=_table([run.diversity for run in runs], width),
        iteration_seconds=_table([_spread(run) for run in runs], width),
        lower_bound=max(bounds, default=None),
        evaluations=int((done + 1).sum()) * job.method.evaluations(job.settings.values),
        seconds=dict(seconds),
        device=device,
        interrupted=interrupted,
    )


def _verified(problem: Problem, runs: list[Run]) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
    covers = np.array([run.cover for run in runs])[:, : problem.shape[1]]
    for run, cover in zip(runs, covers, strict=True):
        if bare := problem.uncovered(cover):
            raise RuntimeError(f"a bug in jaxbaoa: seed {run.seed} left row {bare[0]!r} uncovered")
    return covers, np.array([problem.cost(cover) for cover in covers])


def _history(runs: list[Run], costs: NDArray[np.float64], width: int) -> NDArray[np.float64]:
    """The device's totals, but the final cover's cost as the host summed it."""
    history = np.repeat(costs[:, None], width, axis=1)
    for row, run in zip(history, runs, strict=True):
        best = np.concatenate(run.best)
        earlier = best[best > best[-1]]
        row[: len(earlier)] = np.maximum(earlier, row[-1])
    return history


def _spread(run: Run) -> list[NDArray[np.float32]]:
    chunks = zip(run.mean, run.seconds, strict=True)
    return [np.full_like(chunk, seconds / len(chunk)) for chunk, seconds in chunks]


def _table(rows: list[list[NDArray[np.float32]]], width: int) -> NDArray[np.float32]:
    table = np.full((len(rows), width), np.nan, np.float32)
    for row, chunks in zip(table, rows, strict=True):
        values = np.concatenate(chunks)
        row[: len(values)] = values
    return table
