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
from jaxbaoa.kernels.layout import padded_columns
from jaxbaoa.kernels.xla import with_standard_promotion
from jaxbaoa.methods.protocol import Config
from jaxbaoa.ops.params import Params
from jaxbaoa.ops.swarm import Swarm
from jaxbaoa.options import engine_reads
from jaxbaoa.problem.model import Problem
from jaxbaoa.runtime.audit import digests, trials
from jaxbaoa.runtime.audit.digests import Derivation
from jaxbaoa.runtime.audit.trials import Trial
from jaxbaoa.solver.settings import Settings

UNTRACEABLE = "untraceable"  # running it will fail too, and give the real error

_WIDTH = 256  # columns
_SHAPES = (64, _WIDTH), (1024, 12288)  # two, since an edit may show only on a large problem


def digest(value: Any) -> str:
    """A short name for a JSON value."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


def code_and_inert_options(
    settings: Settings, instances: Sequence[Problem]
) -> tuple[str | None, set[str]]:
    """A digest of what the user's code computes, if any, and the numbers that nothing reads.

    The digest doesn't depend on the instances, unless the code closes over an array of their size.
    """
    config, audit = settings.config(), settings.audit
    if not audit:
        return None, _inert(settings, config, [])
    widths = [_WIDTH, *sorted({padded_columns(problem.shape[1]) for problem in instances})]
    standard = [Derivation.of(x) for trial in audit.trials for x in _standard(trial)]
    text = _plain_operators(config, widths) or [derivation.digest for derivation in standard]
    if not audit.trials:
        return digest(text) if text else UNTRACEABLE, set()
    return digest(text), _inert(settings, config, [*standard, *map(Derivation.of, audit.trials)])


def _inert(settings: Settings, config: Config, own_code: list[Derivation]) -> set[str]:
    roles = (role for role in ("move", "rule") if isinstance(settings.values.get(role), str))
    code = [*own_code, *(_built_in(role, settings.values[role]) for role in roles)]
    return {
        name
        for name in config.params._asdict()
        if not engine_reads(name, settings.values)
        and not any(f"params.{name}" in derivation.inputs for derivation in code)
    }


def _standard(trial: Trial) -> list[Trial]:
    """The operator at the standard shapes, or as it is if it doesn't fit them."""
    try:
        return [trial._replace(shape=shape).again() for shape in _SHAPES]
    except Exception:
        return [trial]


@functools.cache
def _built_in(role: str, name: str) -> Derivation:
    plan, params = Settings.of("paper", {role: name}).config()
    return Derivation.of(trials.trace(role, getattr(plan, role), _SHAPES[0], params))


@with_standard_promotion
def _plain_operators(config: Config, widths: list[int]) -> list[Any] | None:
    """The text of a move, transfer and rule with no options, which don't look at the instance.

    Every release has known those by this text, at the first of `widths` that they fit.
    """
    plan, params = config
    if params._static.own or not plan.own_code.keys() <= {"move", "transfer", "rule"}:
        return None
    if plan.rule.init or wants_swarm(plan.transfer):
        return None

    def use(key: jax.Array, swarm: Swarm, params: Params) -> list[Any]:
        cheaper, x = swarm.bits[:, 0], swarm.positions
        return [
            plan.move.step(key, swarm, params, plan.move.settled_start(key, swarm, params)),
            plan.move.accept and plan.move.accept(key, swarm, cheaper),
            plan.transfer and plan.transfer(x),
            plan.rule.function(key, x, swarm, params),
        ]

    for width in dict.fromkeys(widths):
        swarm = jax.eval_shape(functools.partial(Swarm.blank, plan.population, width))
        with contextlib.suppress(Exception):
            return digests.written_out(jax.make_jaxpr(use)(jax.random.key(0), swarm, params))
    return None
