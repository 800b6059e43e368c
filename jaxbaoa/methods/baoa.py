"""The Binary Arithmetic Optimization Algorithm, the method of presets `paper` and `printed`.

An iteration is move → clip → transfer → rule → repair → prune → improve → cost → keep the best.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxbaoa.kernels import columns, draws, totals
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.population import Population
from jaxbaoa.methods.generation import Generation, HasGeneration
from jaxbaoa.methods.protocol import Algorithm, Config, Iteration
from jaxbaoa.ops import moves, rules, transfers
from jaxbaoa.ops.memory import in_types_of
from jaxbaoa.ops.params import with_options
from jaxbaoa.ops.slips import Slip, as_bits, checked
from jaxbaoa.ops.swarm import Swarm
from jaxbaoa.ops.traits import Move, Rule, chances

_FIRST = moves.random, Rule(rules.STD)  # the operators that make the first population


class Memory(NamedTuple):
    """Each is None for an operator that keeps none."""

    move: Any
    rule: Any


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class BaoaState(HasGeneration):
    """With feedback the covers serve as the positions, and the two position fields are None."""

    generation: Generation
    positions: Float[Array, "P n"] | None
    best_position: Float[Array, " n"] | None
    memory: Memory


def init(key: PRNGKeyArray, instance: Instance, config: Config) -> BaoaState:
    plan = config.plan
    blank = Swarm.blank(plan.population, instance.shape[1], instance)
    memory = jax.eval_shape(lambda: _first_memory(key, blank, config))
    return BaoaState(
        Generation.blank(plan.population, instance),
        None if plan.feedback else blank.positions,
        None if plan.feedback else instance.initial.astype(jnp.float32),
        jax.tree.map(jnp.zeros_like, memory),
    )


def step(
    key: PRNGKeyArray,
    parents: BaoaState,
    iteration: Iteration,
    instance: Instance,
    config: Config,
    given: Population | None = None,
) -> BaoaState:
    """One iteration.

    The first population is `given`. Without that it comes from uniform positions, the chosen
    transfer function and rule STD.
    """
    plan, swarm = config.plan, _swarm(parents, iteration.number, instance, config)
    positions: Any
    bits, positions, memory, slips = iteration.first_or_later(
        lambda: (
            (given, parents.positions, parents.memory, jnp.int32(0))
            if given
            else _binarize(key, swarm, parents, _FIRST, instance, config)
        ),
        lambda: _binarize(key, swarm, parents, (plan.move, plan.rule), instance, config),
    )
    generation = parents.generation.flagged(slips).with_repaired(key, bits, instance, config)
    children = _with_positions(parents, generation, positions, memory)
    if plan.move.accept:
        cheaper = totals.less(children.totals, parents.totals)
        accept = with_options(plan.move.accept, config.params)
        accepts = accept(draws.derive(key, 2), swarm, cheaper)
        accepted = (iteration.is_first | accepts)[:, None]
        survivors = jnp.where(accepted, generation.covers.bits(plan.population), swarm.bits)
        positions = None if plan.feedback else jnp.where(accepted, positions, swarm.positions)
        generation = generation.with_covers(Population.of(survivors), instance, plan)
        children = _with_positions(children, generation, positions, memory)
    if plan.move.init or plan.rule.init:
        return iteration.first_or_later(
            lambda: _with_fresh_memory(key, children, instance, config), lambda: children
        )
    return children


def _with_fresh_memory(
    key: PRNGKeyArray, state: BaoaState, instance: Instance, config: Config
) -> BaoaState:
    """Start the operators' memory from the first population."""
    memory = _first_memory(key, _swarm(state, jnp.int32(0), instance, config), config)
    return replace(state, memory=in_types_of(memory, state.memory))


def _first_memory(key: PRNGKeyArray, swarm: Swarm, config: Config) -> Memory:
    plan, params = config
    return Memory(
        plan.move.settled_start(draws.derive(key, 3), swarm, params),
        plan.rule.settled_start(draws.derive(key, 4), swarm, params),
    )


def _binarize(
    key: PRNGKeyArray,
    swarm: Swarm,
    parents: BaoaState,
    operators: tuple[Move, Rule],
    instance: Instance,
    config: Config,
) -> tuple[Population, Any, Memory, Array]:
    """Move, clip, transfer and rule.

    Returns the new bits, positions and memory, and the flags of any slips. The positions are None
    if feedback is about to overwrite them.
    """
    (move, rule), (plan, params), old = operators, config, parents.memory
    move_key, rule_key = draws.derive(key, 0), draws.derive(key, 1)

    def draw(swarm: Swarm) -> tuple[Array, Array, Memory]:
        shape = swarm.positions.shape
        x, move_memory = move.step(move_key, swarm, params, old.move)
        x = checked("move", move, x, shape).astype(jnp.float32).clip(params.lower, params.upper)
        if plan.transfer:
            chance = chances(plan.transfer, x, swarm, params)
            chance = checked("transfer", plan.transfer, chance, shape)
        else:
            chance = transfers.by_index(params.transfer, x)
        cells, rule_memory = rule.step(rule_key, chance, swarm, params, old.rule)
        cells = as_bits(checked("rule", rule, cells, shape), Slip.RULE_NOT_BITS)
        if "move" in plan.own_roles and operators is not _FIRST:
            # Built-in transfers keep a NaN. Reading x here would make XLA compute the move twice.
            cells |= Slip.MOVE_NAN.where(jnp.isnan(x if plan.transfer else chance))
        if plan.transfer:
            cells |= Slip.TRANSFER_NAN.where(jnp.isnan(chance))
        real = (swarm.columns < instance.column_count)[None]
        memory = Memory(
            move_memory if move.init else old.move, rule_memory if rule.init else old.rule
        )
        return jnp.where(real, cells, False), jnp.where(real, x, 0), memory

    def draw_column(index: Array, holders: Array, in_best: Array) -> Array:
        return draw(swarm.column(index, holders[: plan.population], in_best))[0][:, 0]

    if plan.draws_by_column(move, rule):
        covers, best = parents.generation.covers, swarm.best_bits
        support = rules.support(rule.function, covers, swarm, params)
        new, slips = columns.redraw(instance, draw_column, covers, best, support, plan.kernel)
        return new, None, old, slips
    cells, positions, memory = draw(swarm)
    bits, slips = Population.with_flags(cells)
    return bits, None if plan.feedback else positions, memory, slips


def _with_positions(
    old: BaoaState, generation: Generation, positions: Array | None, memory: Memory
) -> BaoaState:
    """The next state. Where positions are kept, the best position is that of the best cover."""
    if positions is None or old.best_position is None:
        return BaoaState(generation, None, None, memory)
    better = totals.less(generation.best_total, old.best_total)
    leader = positions[totals.argmin(generation.totals)]
    return BaoaState(generation, positions, jnp.where(better, leader, old.best_position), memory)


def _swarm(state: BaoaState, iteration: Array, instance: Instance, config: Config) -> Swarm:
    """The state as moves and rules see it. XLA drops whatever they don't read."""
    bits = state.generation.covers.bits(config.plan.population)
    costs = totals.in_costs(instance, state.totals)
    swarm = Swarm.of(bits, costs, state.best_cover, iteration, config.params.iterations, instance)
    swarm = swarm._replace(ranking=totals.argsort(state.totals))  # float32 costs may tie
    if state.positions is None or state.best_position is None:
        return swarm
    return swarm._replace(positions=state.positions, best_position=state.best_position)


BAOA = Algorithm(
    "baoa", init, step, one_thread=lambda plan: plan.draws_by_column(plan.move, plan.rule)
)
