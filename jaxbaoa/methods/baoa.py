"""The Binary Arithmetic Optimization Algorithm, the method of presets `paper` and `printed`.

An iteration is move → clip → transfer → rule → repair → prune → cost → keep the best.
"""

from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxbaoa.kernels import columns, draws, totals
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.population import Population
from jaxbaoa.methods.generation import Generation, HasGeneration
from jaxbaoa.methods.protocol import Config, Iteration, Method, Plan
from jaxbaoa.ops import moves, rules, transfers
from jaxbaoa.ops.swarm import Move, Rule, Swarm, checked


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class BaoaState(HasGeneration):
    """With feedback the covers serve as the positions, and the two position fields are None."""

    generation: Generation
    positions: Float[Array, "P n"] | None
    best_position: Float[Array, " n"] | None
    memory: Any  # the move's


def init(instance: Instance, config: Config) -> BaoaState:
    plan, n = config.plan, instance.shape[1]
    blank = Swarm.blank(plan.population, n)
    memory = jax.eval_shape(plan.move.start, jax.random.key(0), blank, config.params)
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
    bits, positions, memory = iteration.first_or_later(
        lambda: (
            (given, parents.positions, parents.memory)
            if given
            else _binarize(key, swarm, parents, (moves.random, rules.STD), instance, config)
        ),
        lambda: _binarize(key, swarm, parents, (plan.move, plan.rule), instance, config),
    )
    generation = parents.generation.with_repaired(bits, instance, plan)
    children = _with_positions(parents, generation, positions, memory)
    if plan.move.accept:
        cheaper = totals.less(children.totals, parents.totals)
        accepts = plan.move.accept(draws.derive(key, 2), swarm, cheaper)
        accepted = (iteration.is_first | accepts)[:, None]
        survivors = jnp.where(accepted, generation.covers.bits(plan.population), swarm.bits)
        positions = None if plan.feedback else jnp.where(accepted, positions, swarm.positions)
        generation = generation.with_covers(Population.of(survivors), instance, plan)
        children = _with_positions(children, generation, positions, memory)
    if plan.move.init:
        return iteration.first_or_later(
            lambda: _with_fresh_memory(key, children, instance, config), lambda: children
        )
    return children


def _with_fresh_memory(
    key: PRNGKeyArray, state: BaoaState, instance: Instance, config: Config
) -> BaoaState:
    """Start the move's memory from the first population."""
    swarm = _swarm(state, jnp.int32(0), instance, config)
    memory = config.plan.move.start(draws.derive(key, 3), swarm, config.params)
    return replace(state, memory=jax.tree.map(jnp.asarray, memory))


def draws_by_column(plan: Plan, move: Move, rule: Rule) -> bool:
    """Whether each column's new bits are known to depend on that column alone.

    Columns can then be drawn a few at a time, and those that the rule would zero can be skipped.
    """
    built_in = plan.transfer is None and rule in rules.RULES.values()
    return plan.feedback and move.columnwise and not move.init and built_in


def _binarize(
    key: PRNGKeyArray,
    swarm: Swarm,
    parents: BaoaState,
    operators: tuple[Move, Rule],
    instance: Instance,
    config: Config,
) -> tuple[Population, Any, Any]:
    """Move, clip, transfer and rule.

    Returns the new bits, the new positions, and the move's memory. The positions are None if
    feedback is about to overwrite them.
    """
    (move, rule), (plan, params) = operators, config
    move_key, rule_key = draws.derive(key, 0), draws.derive(key, 1)

    def draw(swarm: Swarm) -> tuple[Array, Array, Any]:
        x, memory = move.step(move_key, swarm, params, parents.memory)
        x = jnp.clip(checked("move", x, swarm).astype(jnp.float32), params.lower, params.upper)
        chance = plan.transfer(x) if plan.transfer else transfers.by_index(params.transfer, x)
        bits = checked(
            "rule", rule(rule_key, checked("transfer", chance, swarm), swarm, params), swarm
        )
        real = (swarm.columns < instance.column_count)[None]
        return bits.astype(bool) & real, jnp.where(real, x, 0), memory

    def draw_column(column: Array, holders: Array, in_best: Array) -> Array:
        bits, best = holders[: plan.population, None] != 0, in_best[None]
        one_column = swarm._replace(
            positions=bits.astype(jnp.float32),
            bits=bits,
            best_position=best.astype(jnp.float32),
            best_bits=best,
            columns=column[None],
        )
        return draw(one_column)[0][:, 0]

    if draws_by_column(plan, move, rule):
        covers = parents.generation.covers
        support = rules.support(rule, covers, swarm, params)
        bits = columns.redraw(instance, draw_column, covers, swarm.best_bits, support, plan.kernel)
        return bits, None, parents.memory
    cells, positions, memory = draw(swarm)
    memory = memory if move.init else parents.memory
    return Population.of(cells), None if plan.feedback else positions, memory


def _with_positions(
    old: BaoaState, generation: Generation, positions: Array | None, memory: Any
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
    swarm = Swarm.of(bits, costs, state.best_cover, iteration, config.params.iterations)
    swarm = swarm._replace(ranking=totals.argsort(state.totals))  # float32 costs may tie
    if state.positions is None or state.best_position is None:
        return swarm
    return swarm._replace(positions=state.positions, best_position=state.best_position)


BAOA = Method(
    "baoa", init, step, one_thread=lambda plan: draws_by_column(plan, plan.move, plan.rule)
)
