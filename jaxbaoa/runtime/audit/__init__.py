"""Traces a user's own code before it runs, to learn whether it is sound and what it needs."""

import contextlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import jax

from jaxbaoa.covering.layout import padded_columns
from jaxbaoa.covering.model import Problem
from jaxbaoa.engine.config import Config, TraceSummary
from jaxbaoa.introspection import jaxprs, texts
from jaxbaoa.introspection.texts import UNSAVED
from jaxbaoa.options import Evaluations
from jaxbaoa.problems.model import BinaryProblem
from jaxbaoa.runtime import cache
from jaxbaoa.runtime.audit import checks, evaluations
from jaxbaoa.runtime.audit.traces import Shape, Trace, shape_of, trace_operator

Where = Problem | BinaryProblem | Sequence[Shape]

# Where no problem is known. Code that closes over a value for each column fits only one width.
ANY_SHAPE = [(64, n) for n in sorted({padded_columns(k << e) for k in (2, 3) for e in range(16)})]

_sound: set[str] = set()  # the digests of code that has passed its checks


class Audit(NamedTuple):
    """The outcome. Code that can't be traced has no traces: running it will give the real error."""

    summary: TraceSummary
    digest: str  # of the code, for the cache of programs
    traces: Sequence[Trace] = ()


def audit_code(
    configure: Callable[[TraceSummary], Config],
    where: Where,
    must_count: bool,
) -> Audit:
    """Trace the user's code for a problem, or at the first of some shapes that it fits.

    Raises `InputError` for a mistake. If `must_count` holds and the code can't be traced, that
    error is raised too.
    """
    coarse = configure(TraceSummary()).plan.algorithm.slow_to_compile
    shapes = where if isinstance(where, Sequence) else [shape_of(where, coarse)]
    like = where.lay_out() if isinstance(where, BinaryProblem) else None
    before = checks.global_random_state()
    try:
        traces, summary = _first_that_fits(configure, shapes, like, must_count)
    except Exception as error:
        if must_count:
            raise
        # So that a run stumbles over the real error, and not over a traced size before it.
        static = () if isinstance(where, Sequence) else _own_numbers(configure)
        return Audit(
            TraceSummary(static, Evaluations(uncounted=f"tracing failed: {error}")), UNSAVED
        )
    plan = configure(summary).plan
    digest = _digest(traces, plan.algorithm.shape_for_operators(traces[0].shape, plan))
    by_column = bool({"move", "rule"} & {*plan.own_roles}) and plan.draws_by_column
    if (passed := texts.sha(digest, by_column)) not in _sound:
        suspect = checks.global_random_state() != before
        for trace in traces:
            checks.refuse_frozen_randomness(trace, suspect)
            if trace.role in ("move", "rule") and by_column and not _closes_over_tracers(trace):
                _check_columnwise(trace, digest)
        _sound.add(passed)
    if isinstance(where, Problem):
        for trace in traces:
            checks.refuse_foreign(trace, where)
    unseen = (_unseen_evaluations(trace, where) for trace in traces)
    return Audit(summary._replace(evaluations=sum(unseen, summary.evaluations)), digest, traces)


def _check_columnwise(trace: Trace, digest: str) -> None:
    """This check compiles, so the disk cache remembers which code has passed it."""
    if cache.read(key := f"columnwise-{trace.role}-{digest}") is None:
        checks.refuse_false_columnwise(trace)
        cache.write(key, b"")


def _first_that_fits(
    configure: Callable[[TraceSummary], Config],
    shapes: Iterable[Shape],
    like: Any,
    must_count: bool,
) -> tuple[list[Trace], TraceSummary]:
    errors = []
    for shape in shapes:
        try:
            return _with_fewest_static(configure, shape, like, must_count)
        except Exception as error:
            errors.append(error)
    raise errors[0]


def _with_fewest_static(
    configure: Callable[[TraceSummary], Config], shape: Shape, like: Any, must_count: bool
) -> tuple[list[Trace], TraceSummary]:
    """Trace with all own numbers as inputs, or else compile in those that need it.

    One needs it if it sets a size or steers Python, or if a count of evaluations depends on it.
    """

    def attempt(static: tuple[str, ...]) -> tuple[list[Trace], TraceSummary]:
        plan, params = configure(TraceSummary(static))
        code = plan.own_code.items()
        traces = [trace_operator(role, own, shape, params, like=like) for role, own in code]
        return traces, TraceSummary(static, sum(map(evaluations.count, traces), Evaluations()))

    def serving(static: tuple[str, ...]) -> tuple[list[Trace], TraceSummary] | None:
        with contextlib.suppress(Exception):
            found = attempt(static)
            return None if must_count and found[1].evaluations.uncounted else found
        return None

    if found := serving(()):
        return found
    names = _own_numbers(configure)
    found = attempt(names)
    for name in names:
        found = serving(tuple(other for other in found[1].static if other != name)) or found
    return found


def _own_numbers(configure: Callable[[TraceSummary], Config]) -> tuple[str, ...]:
    params = configure(TraceSummary()).params
    return tuple(name for name in params._static.own if name in params._asdict())


def _unseen_evaluations(trace: Trace, where: Where) -> Evaluations:
    """Return no evaluations, but maybe a reason why the operator's count can't be trusted."""
    if isinstance(where, Problem):
        if "matrix" in checks.data_of(trace, where):
            return Evaluations(uncounted=f"{trace} closes over the matrix; let it use jb.cost")
    elif isinstance(where, Sequence) and (counted := evaluations.count(trace)).after(1):
        with contextlib.suppress(Exception):  # then it fits only one shape
            larger = trace.at(_larger(trace.shape))
            if evaluations.count(larger) != counted:
                return Evaluations(
                    uncounted=f"{trace} evaluates more on a larger problem; use solve"
                )
    return Evaluations()


def _larger(shape: Shape) -> Shape:
    return 16 * shape[0], 16 * shape[1]


def _digest(traces: list[Trace], shape: Shape) -> str:
    """Return a hash of all that the engine takes from the code, when it runs at this shape.

    It can't save a call back into Python.
    """
    with contextlib.suppress(Exception):  # then a run will give the error
        traces = [trace.at(shape) for trace in traces]
    written = [texts.written_out(trace.program) for trace in traces]
    traits = [(x.outline, getattr(x.operator, "columnwise", None)) for x in traces]
    digest = texts.sha(written, traits, [texts.callback_hashes(x.program) for x in traces])
    return UNSAVED + digest if any("callback" in text for text, _ in written) else digest


def _closes_over_tracers(trace: Trace) -> bool:
    return any(isinstance(x, jax.core.Tracer) for x in jaxprs.constants(trace.program))
