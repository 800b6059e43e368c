"""`solve`, with all its options spelled out."""

from collections.abc import Sequence
from typing import Any, Unpack

from jaxbaoa.methods.configuring import shows_options
from jaxbaoa.options import Options
from jaxbaoa.problem.model import Problem
from jaxbaoa.problem.wishes import Names
from jaxbaoa.runtime.request import Progress, Request, seed_range
from jaxbaoa.runtime.result import Result
from jaxbaoa.runtime.solver import answer


@shows_options
def solve(
    problem: Problem,
    *,
    runs: int = 1,
    seed: int = 0,
    preset: str = "paper",
    time_limit: float | None = None,
    target: float | None = None,
    include: Names = None,
    exclude: Names = None,
    initial: Names = None,
    progress: Progress | None = None,
    devices: Sequence[Any] | None = None,
    workers: int | None = None,
    **options: Unpack[Options],
) -> Result:
    """Search for cheap covers. Run i has seed `seed + i`, and that seed alone fixes it.

    A run stops once it costs `target` or less. All runs share `time_limit` seconds, compilation
    apart. `progress(share_done, best)` is called a few times a second. Ctrl-C returns the runs
    begun so far, marked `interrupted`.

    `include` and `exclude` name the columns that every cover must and must not have. `initial`
    names a cover to start from, and no run ends with a dearer one.
    """
    stops = {"preset": preset, "time_limit": time_limit, "target": target}
    wishes = {"include": include, "exclude": exclude, "initial": initial}
    request = Request(problem, seed_range(seed, runs), {**options, **stops, **wishes})
    return answer([request], devices, workers, progress)[0]
