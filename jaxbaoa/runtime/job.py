"""Some seeds of one method on one problem, checked and ready to run."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from jaxbaoa._errors import InputError, number, whole
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.layout import lay_out, padded_sizes
from jaxbaoa.methods.protocol import Values
from jaxbaoa.methods.settings import Settings
from jaxbaoa.problem.model import Problem
from jaxbaoa.problem.scale import Scale
from jaxbaoa.runtime import machine


def seed_range(seed: int, runs: int) -> range:
    """The seeds of `runs` runs. Each must fit 32 bits."""
    runs = whole("runs", runs, 1)
    seed = whole("seed", seed, 0, 2**32 - runs)
    return range(seed, seed + runs)


class Job:
    """`options` are the preset's, with `preset`, `time_limit` and `target` among them."""

    def __init__(
        self, problem: Problem, seeds: range, options: Values, devices: Sequence[Any] | None = None
    ) -> None:
        if not isinstance(problem, Problem):
            raise InputError(
                f"solve takes a Problem, not {type(problem).__name__}; see load and Problem"
            )
        given = dict(options)
        limit, target = given.pop("time_limit", None), given.pop("target", None)
        self.problem, self.seeds = problem, seeds
        self.settings = Settings.of(
            given.pop("preset"), given, problem.matrix.nnz, limit is not None
        )
        self.time_limit = math.inf if limit is None else number("time_limit", limit, 0)
        self.target = None if target is None else number("target", target)
        self.method, values = self.settings
        self.devices = list(devices or machine.devices_for(self.method))
        if values["kernel"] == "auto":
            values = values | {
                "kernel": "sliced" if self.devices[0].platform == "cpu" else "packed"
            }
        self.config = Settings(self.method, values).config()
        self.sizes = padded_sizes(problem, coarse=self.method.slow_to_compile)

    @cached_property
    def scale(self) -> Scale:
        return Scale.of(self.problem.costs)

    def lay_out(self) -> Instance:
        return lay_out(self.problem, self.scale, self.sizes, self.config.plan.kernel)

    def describe(self) -> dict[str, Any]:
        limit = None if math.isinf(self.time_limit) else self.time_limit
        return self.settings.describe() | {"time_limit": limit, "target": self.target}
