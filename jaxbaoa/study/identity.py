"""What makes a variant the same as a stored one: its code, and the options that can affect it.

Stored studies know a user's code by these digests, so they must not change between releases.
"""

import contextlib
import functools
import hashlib
import json
from collections.abc import Sequence
from typing import Any

import jax

from jaxbaoa._signatures import wants_swarm
from jaxbaoa.covering.layout import padded_columns
from jaxbaoa.covering.model import Problem
from jaxbaoa.engine.config import Config
from jaxbaoa.operators.params import Params
from jaxbaoa.operators.swarm import Swarm
from jaxbaoa.options import engine_reads
from jaxbaoa.runtime.audit import digests, traces
from jaxbaoa.runtime.audit.digests import TraceHash
from jaxbaoa.runtime.audit.traces import Trace
from jaxbaoa.solver.settings import Settings
from jaxbaoa.xla import with_standard_promotion

UNTRACEABLE = "untraceable"  # running it will fail too, and give the real error

_WIDTH = 256  # columns
_SHAPES = (64, _WIDTH), (1024, 12288)  # two, since an edit may show only on a large problem


def digest(value: Any) -> str:
    """Return a short name for a JSON value."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


def code_and_inert_options(settings: Settings) -> tuple[str | None, set[str]]:
    """Return a digest of what the user's code computes, if any, and the numbers that nothing reads.

    The digest doesn't depend on the instances, unless the code closes over an array of their size.
    """
    config, audit = settings.config(), settings.audit
    if not audit:
        return None, _inert(settings, config, [])
    if not audit.traces:
        return UNTRACEABLE, set()
    standard = [TraceHash.of(x) for trace in audit.traces for x in _standard(trace)]
    inert = _inert(settings, config, [*standard, *map(TraceHash.of, audit.traces)])
    return digest([hashed.digest for hashed in standard]), inert


def _inert(settings: Settings, config: Config, own_code: list[TraceHash]) -> set[str]:
    (plan, params), code = config, list(own_code)
    for role in ("move", "rule"):
        if hasattr(plan, role) and role not in plan.own_roles:
            leaves, structure = jax.tree.flatten(params)
            code.append(_built_in(role, getattr(plan, role), structure, tuple(map(type, leaves))))
    return set(settings.preset.unused) | {
        name
        for name in config.params._asdict()
        if not engine_reads(name, settings.values)
        and not any(f"params.{name}" in hashed.inputs for hashed in code)
    }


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
def format_1_code(settings: Settings, instances: Sequence[Problem]) -> str | None:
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
            return digest(digests.written_out(program))
    return None
