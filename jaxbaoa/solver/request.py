"""What a call asks for: some seeds of one preset on one problem, with every argument checked."""

import logging
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from jaxbaoa import _fork
from jaxbaoa._errors import InputError, number, whole
from jaxbaoa.covering.exact.fixings import Fixings
from jaxbaoa.covering.exact.presolved import Presolved
from jaxbaoa.covering.model import Problem
from jaxbaoa.options import Values
from jaxbaoa.presets import default_preset, preset_of
from jaxbaoa.problems.model import BinaryProblem
from jaxbaoa.runtime import host
from jaxbaoa.solver.settings import Settings

# A result's histories have room for all `iterations`, up to this many. A larger number means
# "until stopped", and the histories then end with the longest run.
LONGEST_HISTORY = 100_000

_SEARCH_SHARE = 0.9  # of a time limit, if alternatives are to be found afterwards

log = logging.getLogger(__name__)


class Request:
    """A checked call of `solve`.

    `arguments` are the preset's options, together with `preset`, `time_limit`, `target`,
    `include`, `exclude` and `initial`.
    """

    def __init__(self, problem: Problem | BinaryProblem, seeds: range, arguments: Values) -> None:
        if not isinstance(problem, Problem | BinaryProblem):
            raise InputError(
                f"solve takes a Problem, a Knapsack or a Binary, not {type(problem).__name__}; "
                "see load and Problem"
            )
        options = dict(arguments)
        preset = options.pop("preset")
        if preset is None:
            preset = default_preset(problem)
        if isinstance(problem, Problem) and not (chosen := preset_of(preset)).presolves:
            problem.goal.require_plain(f"preset {chosen.name}")
        limit, target = options.pop("time_limit", None), options.pop("target", None)
        fixings = {name: options.pop(name, None) for name in Fixings._fields}
        self.problem: Any = problem
        self.seeds, timed = seeds, limit is not None
        self.settings = Settings.of(preset, options, problem.nonzeros, timed, problem.kind)
        self.time_limit = math.inf if limit is None else number("time_limit", limit, 0)
        self.target = None if target is None else number("target", target)
        self.fixings = Fixings.of(problem, **fixings)
        if isinstance(problem, Problem):
            self._check_covering(problem)
        else:
            self._check_binary(problem)

    def _check_binary(self, problem: BinaryProblem) -> None:
        for option in ("include", "exclude"):
            if getattr(self.fixings, option) is not None:
                raise InputError(
                    f"{option} is for set covering; leave those {problem.noun}s out of the problem"
                )
        if _fork.broke_jax and problem.has_own_code:
            raise InputError(f"your objective can't be run: {_fork.ADVICE}")
        initial = self.fixings.initial
        self.initial = None if initial is None else problem.start_from(initial)
        self.settings.warn_if_no_bit_is_set(problem)
        self.settings = self.settings.audited(problem)

    def _check_covering(self, problem: Problem) -> None:
        self.initial = self.fixings.check(problem)
        if problem.goal.needs_all_rows and (problem.weights != 1).any():
            log.warning("every element is covered, whatever its weight; give a budget or a share")
        if not problem.goal.is_plain:
            self._check_for_a_goal()
        elif self.settings.has_own_code and not self.free.is_solved:
            self._audit()

    @cached_property
    def free(self) -> Presolved:
        """What `include` and `exclude` leave of the problem."""
        return self.fixings.free(self.problem)

    def as_a_problem(self, part: Presolved) -> Problem:
        """Return a part of a plain problem, with the user's costs. It may be all of it."""
        whole = self.problem
        is_whole = part.matrix is whole.matrix
        return whole if is_whole else Problem(part.matrix, whole.costs[part.columns])

    def _check_for_a_goal(self) -> None:
        if self.distinct > 1:
            raise InputError(
                "distinct lists plain covers only; with demands, a budget or a share, "
                "use several runs, or exclude a set to get another answer"
            )
        if self.target is not None and self.problem.goal.maximizes:
            raise InputError(
                "a target is a cost, but this goal is the most weight; to reach a weight at the "
                "least cost, use share, and to stop sooner, use time_limit"
            )

    def _audit(self) -> None:
        """Audit the user's own code, on the problem that it will be given."""
        is_whole = self.free.matrix is self.problem.matrix
        self.settings = self.settings.audited(self.as_a_problem(self.free))
        if self.settings.audit and (not is_whole or "core" in self.settings.values):
            from jaxbaoa.runtime.audit import checks

            for trace in self.settings.audit.traces:
                checks.refuse_renumbered(trace, self.problem)

    @property
    def distinct(self) -> int:
        """How many different covers the result should list."""
        return self.settings.values.get("distinct", 1)

    @property
    def search_seconds(self) -> float:
        """The part of the time limit that may pass before postsolve."""
        return self.time_limit * (_SEARCH_SHARE if self.distinct > 1 else 1)

    def seconds_for_alternatives(self, spent: float) -> float:
        """Return what the search has left of the time limit, but at least half of their share."""
        return max(self.time_limit - spent, self.time_limit * (1 - _SEARCH_SHARE) / 2)

    def describe(self) -> dict[str, Any]:
        """Return the `config` of its result."""
        limit = None if math.isinf(self.time_limit) else self.time_limit
        stops = {"time_limit": limit, "target": self.target}
        return self.settings.describe() | stops | self.fixings.describe(self.problem)


def seed_range(seed: int, runs: int) -> range:
    """Return the seeds of `runs` runs. Each must fit 32 bits."""
    runs = whole("runs", runs, 1)
    seed = whole("seed", seed, 0, 2**32 - runs)
    return range(seed, seed + runs)


def check_results_fit(requests: Sequence[Request]) -> None:
    """Refuse requests whose covers and histories wouldn't fit in the host's memory."""
    runs, columns = sum(len(request.seeds) for request in requests), requests[0].problem.shape[1]
    iterations = max(request.settings.values["iterations"] for request in requests)
    need = runs * (2 * columns + 48 * (min(iterations, LONGEST_HISTORY) + 1) + 1000)
    if need > host.USABLE_SHARE * host.free_memory():
        raise InputError(
            f"the results of {runs:,} runs need about {need / 1e9:,.1f} GB, more than is free; "
            "lower runs or iterations, or use a sweep, which stores them in pieces"
        )
