"""Mistakes that show before a run: frozen randomness, and a false `columnwise`."""

import pickle
import random
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxbaoa._errors import InputError
from jaxbaoa.operators.params import Params
from jaxbaoa.operators.swarm import Swarm
from jaxbaoa.operators.traits import Move, Rule
from jaxbaoa.runtime.audit import digests
from jaxbaoa.runtime.audit.trials import Trial, small_instance
from jaxbaoa.xla import with_standard_promotion

_RETRACES = 3
_RETRACES_IF_SUSPECT = 16  # enough to see both sides of a coin
_COLUMNS = 16  # on which a columnwise operator is tried


def global_random_state() -> Any:
    return pickle.dumps(np.random.get_state(legacy=False)), random.getstate()  # noqa: NPY002


def refuse_frozen_randomness(trial: Trial, suspect: bool) -> None:
    """Python runs only while JAX traces. So code that traces differently each time is at fault.

    `suspect` says that a global generator was used meanwhile, maybe behind a `jit` of the user's.
    """
    first = digests.written_out(trial.program)
    forget_traces = jax.clear_caches if suspect else lambda: None
    for _ in range(_RETRACES_IF_SUSPECT if suspect else _RETRACES):
        forget_traces()
        if digests.written_out(trial.again().program) != first:
            forget_traces()  # or the next call would find one trace, and pass
            raise InputError(
                f"{trial} gives another program each time it is traced, as if it drew from "
                "np.random or random. Such a draw is made once, and would be the same in every "
                "iteration and run; draw from its key instead, with jb.uniform or jax.random"
            )


@with_standard_promotion
def refuse_false_columnwise(trial: Trial) -> None:
    """Try a move or a rule on some columns together and on each alone. The two must agree."""
    operator, params, rng = trial.operator, trial.params, np.random.default_rng(0)
    size, instance = params.population, small_instance(trial.shape, _COLUMNS)
    cells, verb = ("positions", "moved") if trial.role == "move" else ("bits", "drawn")
    complaint = (
        f"{trial} is marked columnwise, but a column's {cells} change when it is {verb} alone. "
        "Draw from swarm.uniform and swarm.uniform_each only, index any array of your own by "
        "swarm.columns, and use no other column; or else drop columnwise=True"
    )

    def both(seed: Any, bits: Any, costs: Any, instance: Any, params: Params) -> Any:
        key, swarm = jax.random.key(seed), Swarm.of(bits[1:], costs, bits[0], seed, 5, instance)
        draw = _moving if trial.role == "move" else _binarizing
        drawn = draw(operator, key, swarm, params)
        alone = jax.vmap(lambda *column: drawn(swarm.column(*column)), (0, 1, 0), 1)
        return drawn(swarm), alone(swarm.columns, swarm.bits, swarm.best_bits)

    def inputs(iteration: int) -> tuple[Any, ...]:
        bits, costs = rng.random((1 + size, _COLUMNS)) < 0.5, rng.uniform(1, 9, size)
        # An option of 0 could hide a fault that its next value, in the same program, would have.
        own = {k: x for k, x in params._asdict().items() if k in params._static.own}
        others = {k: x + x.dtype.type(1.5) * (x == 0) for k, x in own.items() if iteration > 2}
        costs = costs.astype(np.float32)
        return np.int32(iteration), bits, costs, instance, params._replace(**others)

    try:
        program = jax.jit(both).lower(*inputs(1)).compile()
    except Exception as error:
        raise InputError(complaint) from error
    for iteration in range(1, 5):
        together, alone = (np.ravel(x).astype(float) for x in program(*inputs(iteration)))
        if together.shape != alone.shape or not np.allclose(together, alone, 1e-3, 1e-5, True):
            raise InputError(complaint)


def _moving(move: Move, key: Any, swarm: Swarm, params: Params) -> Callable[[Swarm], Any]:
    return lambda some: move.step(key, some, params, None)[0]


def _binarizing(rule: Rule, key: Any, swarm: Swarm, params: Params) -> Callable[[Swarm], Any]:
    """The rule's memory is made from a swarm of the instance's whole width, as in a run."""
    assert swarm.instance is not None
    padding = (0, swarm.instance.shape[1] - len(swarm.columns))
    bits, best = jnp.pad(swarm.bits, ((0, 0), padding)), jnp.pad(swarm.best_bits, padding)
    whole = Swarm.of(bits, swarm.costs, best, swarm.iteration, 5, swarm.instance)
    memory = rule.steering(key, whole, params, rule.settled_start(key, whole, params))[1]
    return lambda some: rule.step(key, some.uniform(key, 2**10), some, params, memory)[0]
