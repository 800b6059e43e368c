"""The engine behind a `Method`: ask → repair → prune → improve → cost → keep the best → tell."""

import functools
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxbaoa import draws
from jaxbaoa.covering import totals
from jaxbaoa.covering.instance import Instance
from jaxbaoa.engine.config import Algorithm, Config, Iteration
from jaxbaoa.engine.generation import Generation, HasGeneration, flagged_population
from jaxbaoa.operators.error_flags import Slip, as_bits
from jaxbaoa.operators.memory import in_types_of
from jaxbaoa.operators.method import Method, asked, first_state, measured, told


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class AskTellState(HasGeneration):
    generation: Generation  # the covers that were last evaluated
    own: Any  # the method's state
    measurements: dict[str, Float[Array, ""]]

    metrics = property(lambda self: self.measurements)


@functools.lru_cache(maxsize=256)
def algorithm_of(method: Method, built_in: bool = False) -> Algorithm:
    """Equal methods get the same algorithm, and so share compiled programs."""
    init, step = functools.partial(_init, method), functools.partial(_step, method)
    return Algorithm(method.name, init, step, source=None if built_in else method)


def _init(method: Method, key: PRNGKeyArray, instance: Instance, config: Config) -> AskTellState:
    own = first_state(method, key, instance, config.params)
    own = in_types_of(own, own)
    blank = Generation.blank(config.plan.population, instance)
    return AskTellState(blank, own, measured(method, own, config.params))


def _step(
    method: Method,
    key: PRNGKeyArray,
    state: AskTellState,
    iteration: Iteration,
    instance: Instance,
    config: Config,
) -> AskTellState:
    """One iteration. The user's initial cover takes the first individual's place in the first."""
    params = config.params
    cells, own = asked(method, draws.derive(key, 0), state.own, instance, params)
    is_initial = iteration.is_first & instance.initial.any() & (jnp.arange(len(cells)) == 0)
    cells = as_bits(cells, Slip.METHOD_NOT_BITS)
    cells = jnp.where(is_initial[:, None], instance.initial[None], cells)
    bits, slips = flagged_population(cells, instance)
    generation = state.generation.flagged(slips).with_repaired(key, bits, instance, config)
    covers = generation.covers.bits(params.population)
    costs = totals.in_costs(instance, generation.totals)
    own = told(method, draws.derive(key, 1), own, covers, costs, instance, params)
    own = in_types_of(own, state.own)
    return AskTellState(generation, own, measured(method, own, params))
