"""The algorithm behind a `Method`. An iteration is ask, evaluate, keep the best, and tell."""

import functools
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxbaoa import draws
from jaxbaoa.engine.config import Algorithm, Config, Iteration
from jaxbaoa.engine.generation import AlgorithmState, Generation
from jaxbaoa.engine.problem import AbstractProblem
from jaxbaoa.operators.error_flags import ErrorFlag, as_bits
from jaxbaoa.operators.memory import in_types_of
from jaxbaoa.operators.method import Method, asked, first_state, measured, told

_ASK, _TELL = range(2)  # the labels under which the two derive their keys


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class AskTellState(AlgorithmState):
    generation: Generation  # the solutions that were last evaluated
    own: Any  # the method's state
    measurements: dict[str, Float[Array, ""]]

    metrics = property(lambda self: self.measurements)


@functools.lru_cache(maxsize=256)
def algorithm_of(method: Method, built_in: bool = False) -> Algorithm:
    """Equal methods get the same algorithm, and so share compiled programs."""
    init, step = functools.partial(_init, method), functools.partial(_step, method)
    return Algorithm(method.name, init, step, source=None if built_in else method)


def _init(
    method: Method, key: PRNGKeyArray, problem: AbstractProblem, config: Config
) -> AskTellState:
    own = first_state(method, key, problem, config.params)
    own = in_types_of(own, own)
    blank = Generation.blank(config.plan.population, problem)
    return AskTellState(blank, own, measured(method, own, config.params))


def _step(
    method: Method,
    key: PRNGKeyArray,
    state: AskTellState,
    iteration: Iteration,
    problem: AbstractProblem,
    config: Config,
) -> AskTellState:
    """Take one iteration. In the first, an initial solution takes the first individual's place."""
    params, initial = config.params, problem.start()
    cells, own = asked(method, draws.derive(key, _ASK), state.own, problem, params)
    is_initial = iteration.is_first & initial.is_given & (jnp.arange(len(cells)) == 0)
    cells = as_bits(cells, ErrorFlag.METHOD_NOT_BITS)
    bits, errors = problem.population_of(
        jnp.where(is_initial[:, None], initial.solution[None], cells)
    )
    children = problem.evaluate(key, bits, config)
    generation = state.generation.flagged(errors).keep_best(children, problem)
    solutions, costs = children.solutions.bits(params.population), problem.value(children.fitness)
    own = told(method, draws.derive(key, _TELL), own, solutions, costs, problem, params)
    own = in_types_of(own, state.own)
    return AskTellState(generation, own, measured(method, own, params))
