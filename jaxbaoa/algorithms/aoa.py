"""The continuous Arithmetic Optimization Algorithm, which is the paper's Algorithm 1.

An iteration is move, clip, evaluate, and keep the best. A solution is a position, so there is no
transfer function and no rule. `minimize` runs it, with any of the moves.
"""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, PRNGKeyArray

from jaxbaoa.draws import derive
from jaxbaoa.engine.config import Algorithm, Config, Iteration
from jaxbaoa.engine.generation import AlgorithmState, Generation
from jaxbaoa.engine.problem import AbstractProblem, Dense
from jaxbaoa.operators import moves
from jaxbaoa.operators.error_flags import checked
from jaxbaoa.operators.swarm import Swarm

_MOVE, _ACCEPT, _START_MOVE = 0, 1, 3  # the labels under which these parts derive their keys


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class AoaState(AlgorithmState):
    generation: Generation
    memory: Any  # the move's


def init(key: PRNGKeyArray, problem: AbstractProblem, config: Config) -> AoaState:
    return AoaState(Generation.blank(config.plan.population, problem), None)


def step(
    key: PRNGKeyArray,
    parents: AoaState,
    iteration: Iteration,
    problem: AbstractProblem,
    config: Config,
) -> AoaState:
    """Take one iteration. `iteration.is_first` must be a Python bool, as it is under `run`."""
    (plan, params), old = config, parents.generation
    if iteration.is_first:
        x = moves.random(key, Swarm.blank(plan.population, problem.size), params)
        new = old.keep_best(problem.evaluate(key, Dense(x), config), problem)
        swarm = _swarm(new, problem)
        return AoaState(new, plan.move.settled_start(derive(key, _START_MOVE), swarm, params))
    progress = iteration.number.astype(jnp.float32) / plan.length
    swarm = _swarm(old, problem)._replace(iteration=iteration.number, progress=progress)

    x, memory = plan.move.step(derive(key, _MOVE), swarm, params, parents.memory)
    x = checked("move", plan.move, x, swarm.positions.shape).astype(jnp.float32)
    x = x.clip(params.lower, params.upper)
    children = problem.evaluate(key, Dense(x), config)
    new = old.keep_best(children, problem)

    if plan.move.accept:
        accepted = new.accepted(derive(key, _ACCEPT), old, swarm, problem, config)
        new = new.survivors(accepted, old, problem)
    return AoaState(new, memory)


def _swarm(generation: Generation, problem: AbstractProblem) -> Swarm:
    """Show a generation as a move sees it. All bits are 0."""
    positions: Array = generation.solutions.bits(generation.size)
    return Swarm.blank(*positions.shape)._replace(
        positions=positions,
        costs=problem.value(generation.fitness),
        ranking=problem.argsort(generation.fitness),
        best_position=generation.best_solution,
    )


AOA = Algorithm("aoa", init, step)
