"""Some seeds of one preset on one problem, checked, and with the host's own work done."""

import math
import time
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from jaxbaoa._errors import InputError, number, whole
from jaxbaoa.methods.protocol import Values
from jaxbaoa.methods.settings import Settings
from jaxbaoa.problem import exact, greedy
from jaxbaoa.problem.exact import Budget
from jaxbaoa.problem.model import Problem
from jaxbaoa.problem.proof import Finding
from jaxbaoa.problem.scale import Scale
from jaxbaoa.problem.wishes import Wishes, granted

Progress = Callable[[float, float], None]  # gets the share that is done, and the best cost

# With no more rows and nonzeros, HiGHS often has the proof before a search would have compiled.
_SMALL = (1000, 40_000)
_FIRST_TRY = 0.1  # the share of the budget that it gets
_LONGEST_FIRST_TRY = 1.0  # seconds
_REDUCING = 0.25


def seed_range(seed: int, runs: int) -> range:
    """The seeds of `runs` runs. Each must fit 32 bits."""
    runs = whole("runs", runs, 1)
    seed = whole("seed", seed, 0, 2**32 - runs)
    return range(seed, seed + runs)


class Request:
    """`options` are the preset's, with `preset`, `time_limit`, `target` and any wishes among them.

    `free` is what the wishes leave of the problem, and `rest` what is left for the runs to search.
    """

    def __init__(self, problem: Problem, seeds: range, options: Values) -> None:
        if not isinstance(problem, Problem):
            raise InputError(
                f"solve takes a Problem, not {type(problem).__name__}; see load and Problem"
            )
        given = dict(options)
        limit, target = given.pop("time_limit", None), given.pop("target", None)
        wishes = Wishes(*(given.pop(name, None) for name in Wishes._fields))
        self.problem, self.seeds = problem, seeds
        self.settings = Settings.of(
            given.pop("preset"), given, problem.matrix.nnz, limit is not None
        )
        self.time_limit = math.inf if limit is None else number("time_limit", limit, 0)
        self.target = None if target is None else number("target", target)
        self._wishes = wishes.masks(problem)
        self.free, self.initial = granted(problem, self._wishes)
        self.rest = self.free
        self.start: Finding | None = None  # on the rest

    @property
    def is_exact(self) -> bool:
        return bool(self.settings.preset.searches_by)

    @property
    def is_solved(self) -> bool:
        return bool(self.start and self.start.proved)

    @cached_property
    def searched(self) -> Problem:
        return self.problem if self.rest.matrix is self.problem.matrix else self.rest.problem()

    @cached_property
    def scale(self) -> Scale:
        return Scale.of(self.rest.costs)

    @cached_property
    def spent(self) -> float:
        """On the columns that were taken before the search."""
        return self.problem.cost(self.rest.taken)

    def prepare(self, budget: Budget) -> None:
        """Reduce the problem, map the initial cover to the rest, and solve a small rest at once."""
        if self.is_exact:
            self.rest = exact.simplified(self.free, budget.part(_REDUCING))
        rest, nothing = self.rest, np.zeros(len(self.rest.costs), bool)
        if rest.is_solved:
            self.start = Finding(nothing, math.inf)
            return
        is_small = rest.matrix.shape[0] <= _SMALL[0] and rest.matrix.nnz <= _SMALL[1]
        if self.initial is not None or (self.is_exact and is_small):
            chosen = nothing if self.initial is None else self.initial[rest.columns]
            self.start = Finding(greedy.cover_from(rest.matrix, rest.costs, chosen))
        if self.start and self.is_exact and is_small:
            brief = budget.part(_FIRST_TRY)
            if brief.deadline < math.inf:
                brief = brief._replace(
                    deadline=min(brief.deadline, time.perf_counter() + _LONGEST_FIRST_TRY)
                )
            self.start = exact.improved(rest, self.start, ~nothing, brief)

    def describe(self) -> dict[str, Any]:
        limit = None if math.isinf(self.time_limit) else self.time_limit
        wishes = {what: self.problem.names(mask) for what, mask in self._wishes.items()}
        return self.settings.describe() | {"time_limit": limit, "target": self.target} | wishes
