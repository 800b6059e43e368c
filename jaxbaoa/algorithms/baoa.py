"""The Binary Arithmetic Optimization Algorithm, which is the paper's Algorithm 2.

`step` is one iteration: move, clip, transfer, rule, evaluate, and keep the best. Presets `paper`,
`printed` and `adaptive` run it, each with its own operators.
"""

import functools
from dataclasses import dataclass, field, replace

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxbaoa.algorithms.drawing import Drawing, Memory, Proposal
from jaxbaoa.draws import derive
from jaxbaoa.engine.config import Algorithm, Config, Iteration
from jaxbaoa.engine.generation import AlgorithmState, Generation
from jaxbaoa.engine.problem import AbstractProblem, Population
from jaxbaoa.operators import moves, rules, transfers
from jaxbaoa.operators.error_flags import ErrorFlag, checked
from jaxbaoa.operators.memory import in_types_of
from jaxbaoa.operators.swarm import Swarm
from jaxbaoa.operators.traits import Rule, chances

# Each part of an iteration derives its key from the iteration's, under one of these labels.
_MOVE, _RULE, _ACCEPT, _START_MOVE, _START_RULE, _STEER = range(6)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class BaoaState(AlgorithmState):
    """With feedback the solutions serve as the positions, and both position fields are None."""

    generation: Generation
    positions: Float[Array, "P n"] | None
    best_position: Float[Array, " n"] | None
    memory: Memory
    # No solution so far has had more ones than this. It is None unless the problem tells.
    most_ones: int | None = field(default=None, metadata={"static": True})

    metrics = property(lambda self: dict(self.memory.steering.metrics))


def propose(
    key: PRNGKeyArray, swarm: Swarm, memory: Memory, config: Config, is_first: bool
) -> Proposal:
    """Move, clip, transfer and rule. The first population has uniform positions and rule STD."""
    (plan, params), shape = config, swarm.positions.shape
    move, rule = (moves.random, Rule(rules.STD)) if is_first else (plan.move, plan.rule)

    x, move_memory = move.step(derive(key, _MOVE), swarm, params, memory.move)
    x = checked("move", move, x, shape).astype(jnp.float32)
    x = x.clip(params.lower, params.upper)
    chance = _transfer(x, swarm, memory, config)
    bits, rule_memory = rule.step(derive(key, _RULE), chance, swarm, params, memory.rule)
    bits = checked("rule", rule, bits, shape)

    return Proposal(x, chance, bits, memory._replace(move=move_memory, rule=rule_memory))


def step(
    key: PRNGKeyArray,
    parents: BaoaState,
    iteration: Iteration,
    problem: AbstractProblem,
    config: Config,
    first_population: Population | None = None,
) -> BaoaState:
    """Take one iteration. Iteration 0 draws the first population, unless that is given."""
    old, swarm = parents.generation, _swarm(parents, iteration.number, problem, config)
    drawing = Drawing(functools.partial(propose, key), swarm, parents, problem, config)

    # The drawing calls `propose`, on the whole swarm or on the columns in which a bit can be 1.
    bits, positions, memory, errors = drawing.draw(iteration, first_population)
    children = problem.evaluate(key, bits, config)
    new = old.flagged(errors).keep_best(children, problem)

    best_position = _best_position(parents, new, positions, problem)
    if config.plan.move.accept:  # some moves let a parent stay in place of its child
        accepted = new.accepted(derive(key, _ACCEPT), old, swarm, problem, config)
        accepted = iteration.is_first | accepted
        new = new.survivors(accepted, old, problem)
        if positions is not None:
            positions = jnp.where(accepted[:, None], positions, swarm.positions)
    most_ones = parents.most_ones and problem.most_ones(config.plan)
    state = BaoaState(new, positions, best_position, memory, most_ones)
    if config.plan.move.init or config.plan.rule.init:
        return _with_next_memory(key, state, iteration, problem, config)
    return state


def init(key: PRNGKeyArray, problem: AbstractProblem, config: Config) -> BaoaState:
    """Make the state before iteration 0. It has the right shapes, but no population yet."""
    plan = config.plan
    generation = Generation.blank(plan.population, problem)
    swarm = Swarm.blank(plan.population, problem.size, problem)
    memory = jax.eval_shape(lambda: _first_memory(key, swarm, config))
    return BaoaState(
        generation,
        None if plan.feedback else swarm.positions,
        None if plan.feedback else generation.best_solution.astype(jnp.float32),
        jax.tree.map(jnp.zeros_like, memory),
        problem.most_ones(plan),
    )


def _transfer(
    x: Float[Array, "P n"], swarm: Swarm, memory: Memory, config: Config
) -> Float[Array, "P n"]:
    """Apply the transfer function that the rule has steered to, or else the one of the options."""
    (plan, params), steered = config, memory.steering.transfer
    if plan.transfer and steered is None:
        chance = chances(plan.transfer, x, swarm, params)
        return checked("transfer", plan.transfer, chance, x.shape)
    index = params.transfer if steered is None else steered
    return transfers.by_index(index, x, swarm.progress, not swarm.instance.stays_on_device)


def _swarm(state: BaoaState, iteration: Array, problem: AbstractProblem, config: Config) -> Swarm:
    """Show the state as moves and rules see it. XLA drops whatever they don't read."""
    plan, now = config.plan, state.generation
    reads_few = plan.draws_by_column and not plan.move.accept
    bits = (now.solutions.view if reads_few else now.solutions.bits)(plan.population)
    costs = problem.value(now.fitness)
    swarm = Swarm.of(bits, costs, now.best_solution, iteration, config.params.iterations, problem)
    # Rounded costs may tie where the fitness doesn't.
    swarm = swarm._replace(ranking=problem.argsort(now.fitness), diversity=now.diversity)
    if state.positions is None or state.best_position is None:
        return swarm
    return swarm._replace(positions=state.positions, best_position=state.best_position)


def _best_position(
    parents: BaoaState, new: Generation, positions: Array | None, problem: AbstractProblem
) -> Float[Array, " n"] | None:
    """Return the position that gave the best solution so far, if positions are kept."""
    if positions is None or parents.best_position is None:
        return None
    improved = problem.less(new.best_fitness, parents.best_fitness)
    return jnp.where(improved, positions[problem.argmin(new.fitness)], parents.best_position)


def _with_next_memory(
    key: PRNGKeyArray,
    state: BaoaState,
    iteration: Iteration,
    problem: AbstractProblem,
    config: Config,
) -> BaoaState:
    """Start the operators' memory after the first population. After every one, the rule steers."""

    def swarm() -> Swarm:
        return _swarm(state, iteration.number, problem, config)

    memory = iteration.first_or_later(
        lambda: in_types_of(_first_memory(key, swarm(), config), state.memory), lambda: state.memory
    )
    steering, rule_memory = config.plan.rule.steering(
        derive(key, _STEER), swarm(), config.params, memory.rule
    )
    generation = state.generation
    if (index := steering.transfer) is not None:
        is_unknown = (index < 0) | (index >= len(transfers.NAMES))
        generation = generation.flagged(ErrorFlag.RULE_NO_TRANSFER.where(is_unknown))
    return replace(state, generation=generation, memory=Memory(memory.move, rule_memory, steering))


def _first_memory(key: PRNGKeyArray, swarm: Swarm, config: Config) -> Memory:
    """Start the operators' memory. Its steering has the right shapes, and zeros for values."""
    plan, params = config
    rule_memory = plan.rule.settled_start(derive(key, _START_RULE), swarm, params)
    steering = jax.eval_shape(lambda: plan.rule.steering(key, swarm, params, rule_memory)[0])
    return Memory(
        plan.move.settled_start(derive(key, _START_MOVE), swarm, params),
        rule_memory,
        jax.tree.map(jnp.zeros_like, steering),
    )


BAOA = Algorithm("baoa", init, step, one_thread=lambda plan: plan.draws_by_column)


@functools.cache
def with_rule(rule: Rule) -> Algorithm:
    """Return BAOA with a built-in rule that the option `rule` doesn't name, such as a selector."""
    return replace(
        BAOA, static=lambda given: {"rule": rule, "feedback": given.get("feedback", True)}
    )
