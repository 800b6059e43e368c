"""What makes a variant the same as a stored one: its code, and the options that can affect it.

Stored studies know a user's code by these digests, so each must stay as it was released.
"""

import contextlib
import functools
import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

import jax

from jaxbaoa._signatures import wants_swarm
from jaxbaoa.covering.layout import padded_columns
from jaxbaoa.covering.model import Problem
from jaxbaoa.introspection import texts
from jaxbaoa.operators import transfers
from jaxbaoa.operators.params import Params
from jaxbaoa.operators.swarm import Swarm
from jaxbaoa.options import engine_reads
from jaxbaoa.problems.model import BinaryProblem
from jaxbaoa.runtime.audit import traces
from jaxbaoa.runtime.audit.digests import TraceHash
from jaxbaoa.runtime.audit.traces import Trace
from jaxbaoa.solver.settings import Settings
from jaxbaoa.xla import with_standard_promotion

AnyProblem = Problem | BinaryProblem

UNTRACEABLE = "untraceable"  # running it will fail too, and give the real error

_WIDTH = 256  # columns
_SHAPES = (64, _WIDTH), (1024, 12288)  # two, since an edit may show only on a large problem
_PROGRESS = "swarm.progress", "params.iterations"


def digest(value: Any) -> str:
    """Return a short name for a JSON value."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


class OwnCode:
    """A user's method and operators, as a study knows them.

    `digest` doesn't depend on the instances, unless the code closes over an array of their size.
    Since an edit may show at one size only, `by_shape` also has a digest for each shape at which
    the code is to run.
    """

    def __init__(self, settings: Settings, instances: Sequence[AnyProblem]) -> None:
        assert settings.audit
        self._settings, self._instances, self._traces = settings, instances, settings.audit.traces
        self._standard = [x for trace in self._traces for x in _standard(trace)]
        self._at = functools.cache(self._hashes_at)
        standard = [TraceHash.of(trace) for trace in self._standard]
        self.digest = _digest_of(standard) if standard else UNTRACEABLE
        if (kind := settings.preset.kind) and standard:  # its shapes are not those of set covering
            self.digest = digest([kind, self.digest])
        self.by_shape = {x: _digest_of(self._at(x)) for x in map(self.shape_on, instances)}
        hashes = [*standard, *map(TraceHash.of, self._traces)]
        hashes += [hashed for shape in self.by_shape for hashed in self._at(shape)]
        self.calls_back = any(texts.callback_hashes(trace.program) for trace in self._traces)
        self.inputs = frozenset[str]().union(*(hashed.inputs for hashed in hashes))

    def shape_on(self, problem: AnyProblem) -> str:
        """Return the shape at which the code runs on a problem, such as `256x1024`."""
        plan = self._settings.config().plan
        padded = traces.shape_of(problem, plan.algorithm.slow_to_compile)
        return "{}x{}".format(*plan.algorithm.shape_for_operators(padded, plan))

    def agrees_with(self, by_shape: Mapping[str, str]) -> bool:
        """Return whether the code has these digests, also at shapes that this sweep lacks."""
        return all(_digest_of(self._at(shape)) == x for shape, x in by_shape.items())

    @functools.cached_property
    def format_2_digest(self) -> str:
        if self._settings.preset.kind:  # the older stores have set covering alone
            return self.digest
        return _digest_of([TraceHash.of(trace, store_format=2) for trace in self._standard])

    @functools.cached_property
    def format_1_digest(self) -> str | None:
        is_covering = not self._settings.preset.kind
        return _format_1_digest(self._settings, self._instances) if is_covering else None

    def _hashes_at(self, shape: str) -> list[TraceHash]:
        """Return no hashes for a shape that the code doesn't fit."""
        rows, columns = map(int, shape.split("x"))
        traces = self._traces
        for problem in self._instances:  # an objective may fit only its own size
            if isinstance(problem, BinaryProblem) and problem.shape == (rows, columns):
                traces = [trace._replace(like=problem.lay_out()) for trace in traces]
                break
        try:
            traces = [trace.at((rows, columns)) for trace in traces]
        except Exception:
            return []
        return [TraceHash.of(trace) for trace in traces]


def _digest_of(hashes: list[TraceHash]) -> str:
    return digest([hashed.digest for hashed in hashes])


def inert_options(settings: Settings, code: OwnCode | None) -> set[str]:
    """Return the numbers that nothing reads."""
    if code and code.digest == UNTRACEABLE:
        return set()
    read = _inputs(settings, code)
    return set(settings.preset.unused) | {
        name
        for name in settings.config().params._asdict()
        if not engine_reads(name, settings.values) and f"params.{name}" not in read
    }


def has_schedule(settings: Settings, code: OwnCode | None) -> bool:
    """Return whether a run depends on its progress, and so under a time limit on the clock."""
    if "generations" in settings.values:  # its schedules start anew in each round
        return False
    transfer = settings.values.get("transfer")
    varies = isinstance(transfer, str) and transfer not in transfers.TRANSFERS
    return varies or not _inputs(settings, code).isdisjoint(_PROGRESS)


def _inputs(settings: Settings, code: OwnCode | None) -> frozenset[str]:
    """Return what the user's code and the built-in move and rule read, such as `params.alpha`."""
    (plan, params), read = settings.config(), code.inputs if code else frozenset[str]()
    for role in ("move", "rule"):
        if hasattr(plan, role) and role not in plan.own_roles:
            leaves, structure = jax.tree.flatten(params)
            read |= _built_in(role, getattr(plan, role), structure, tuple(map(type, leaves))).inputs
    return read


def _standard(trace: Trace) -> list[Trace]:
    """Return the operator at the standard shapes, or as it is if it doesn't fit them."""
    try:
        return [trace._replace(shape=shape).again() for shape in _SHAPES]
    except Exception:
        return [trace]


@functools.lru_cache(maxsize=256)
def _built_in(role: str, operator: Any, structure: Any, types: tuple[type, ...]) -> TraceHash:
    """Hash a built-in operator for `Params` of this structure and these types.

    Their values don't matter.
    """
    params = jax.tree.unflatten(structure, [kind(0) for kind in types])
    return TraceHash.of(traces.trace_operator(role, operator, _SHAPES[0], params))


@with_standard_promotion
def _format_1_digest(settings: Settings, instances: Sequence[AnyProblem]) -> str | None:
    """Return the digest that the code has in a store of format 1, or None if it can't be in one.

    That is of the text of the move, transfer and rule together, at the first width that they fit.
    It misses some edits, such as a rule that reads `swarm.positions` in place of its chances.
    """
    plan, params = settings.config()
    roles = plan.own_code.keys()
    if params._static.own or not roles or not roles <= {"move", "transfer", "rule"}:
        return None
    if plan.rule.init or plan.move.accepts_ties or wants_swarm(plan.transfer):
        return None

    def use(key: jax.Array, swarm: Swarm, params: Params) -> list[Any]:
        cheaper, x = swarm.bits[:, 0], swarm.positions
        return [
            plan.move.step(key, swarm, params, plan.move.settled_start(key, swarm, params)),
            plan.move.accept and plan.move.accept(key, swarm, cheaper),
            plan.transfer and plan.transfer(x),
            plan.rule.function(key, x, swarm, params),
        ]

    widths = sorted({padded_columns(problem.shape[1]) for problem in instances})
    for width in dict.fromkeys([_WIDTH, *widths]):
        swarm = jax.eval_shape(functools.partial(Swarm.blank, plan.population, width))
        swarm = swarm._replace(diversity=None)  # it had none then
        with contextlib.suppress(Exception):
            program = jax.make_jaxpr(use)(jax.random.key(0), swarm, params)
            return digest(texts.written_out(program))
    return None
