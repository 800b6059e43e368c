"""The Binary Arithmetic Optimization Algorithm: presets `paper` and `printed`.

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
from jaxbaoa.methods import defaults
from jaxbaoa.methods.config import Config, Plan
from jaxbaoa.methods.generation import Generation, ShowsGeneration
from jaxbaoa.methods.protocol import Method, Turn
from jaxbaoa.ops import moves, rules, transfers
from jaxbaoa.ops.swarm import Move, Rule, Swarm, checked


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Flock(ShowsGeneration):
    """With feedback the covers are the positions, and the two position fields are None."""

    generation: Generation
    positions: Float[Array, "P n"] | None
    best_position: Float[Array, " n"] | None
    memory: Any  # the move's


def init(instance: Instance, config: Config) -> Flock:
    plan, n = config.plan, instance.shape[1]
    nobody = Swarm.blank(plan.population, n)
    memory = jax.eval_shape(plan.move.start, jax.random.key(0), nobody, config.params)
    return Flock(
        Generation.blank(plan.population, instance),
        None if plan.feedback else nobody.positions,
        None if plan.feedback else instance.initial.astype(jnp.float32),
        jax.tree.map(jnp.zeros_like, memory),
    )


def step(
    key: PRNGKeyArray,
    parents: Flock,
    turn: Turn,
    instance: Instance,
    config: Config,
    given: Population | None = None,
) -> Flock:
    """The first population is `given`, or has uniform positions, the transfer and rule STD."""
    plan, swarm = config.plan, _swarm(parents, turn.number, instance, config)
    positions: Any
    bits, positions, memory = turn.first_or_later(
        lambda: (
            (given, parents.positions, parents.memory)
            if given
            else _binarize(key, swarm, parents, (moves.random, rules.STD), instance, config)
        ),
        lambda: _binarize(key, swarm, parents, (plan.move, plan.rule), instance, config),
    )
    generation = parents.generation.completed(bits, instance, plan)
    children = _placed(parents, generation, positions, memory)
    if plan.move.accept:
        cheaper = totals.less(children.totals, parents.totals)
        taken = (turn.first | plan.move.accept(draws.derive(key, 2), swarm, cheaper))[:, None]
        survivors = jnp.where(taken, generation.covers.bits(plan.population), swarm.bits)
        positions = None if plan.feedback else jnp.where(taken, positions, swarm.positions)
        generation = generation.followed_by(Population.of(survivors), instance, plan)
        children = _placed(children, generation, positions, memory)
    if plan.move.init:
        return turn.first_or_later(
            lambda: _with_fresh_memory(key, children, instance, config), lambda: children
        )
    return children


def _with_fresh_memory(
    key: PRNGKeyArray, flock: Flock, instance: Instance, config: Config
) -> Flock:
    swarm = _swarm(flock, jnp.int32(0), instance, config)
    memory = config.plan.move.start(draws.derive(key, 3), swarm, config.params)
    return replace(flock, memory=jax.tree.map(jnp.asarray, memory))


def by_columns(plan: Plan, move: Move, rule: Rule) -> bool:
    """Whether columns are known to be independent, so that they can be drawn a few at a time."""
    built_in = plan.transfer is None and rule in rules.RULES.values()
    return plan.feedback and move.columnwise and not move.init and built_in


def _binarize(
    key: PRNGKeyArray,
    swarm: Swarm,
    parents: Flock,
    operators: tuple[Move, Rule],
    instance: Instance,
    config: Config,
) -> tuple[Population, Any, Any]:
    """New bits, the new positions unless feedback is about to overwrite them, and the memory."""
    (move, rule), (plan, params) = operators, config
    move_key, rule_key = draws.derive(key, 0), draws.derive(key, 1)

    def draw(swarm: Swarm) -> tuple[Array, Array, Any]:
        x, memory = move.step(move_key, swarm, params, parents.memory)
        x = jnp.clip(checked("move", x, swarm).astype(jnp.float32), params.lower, params.upper)
        chance = plan.transfer(x) if plan.transfer else transfers.by_place(params.transfer, x)
        bits = checked(
            "rule", rule(rule_key, checked("transfer", chance, swarm), swarm, params), swarm
        )
        real = (swarm.columns < instance.column_count)[None]
        return bits.astype(bool) & real, jnp.where(real, x, 0), memory

    def draw_column(column: Array, holders: Array, in_best: Array) -> Array:
        bits, best = holders[: plan.population, None] != 0, in_best[None]
        narrow = swarm._replace(
            positions=bits.astype(jnp.float32),
            bits=bits,
            best_position=best.astype(jnp.float32),
            best_bits=best,
            columns=column[None],
        )
        return draw(narrow)[0][:, 0]

    if by_columns(plan, move, rule):
        covers = parents.generation.covers
        support = rules.support(rule, covers, swarm, params)
        bits = columns.redraw(instance, draw_column, covers, swarm.best_bits, support, plan.kernel)
        return bits, None, parents.memory
    cells, positions, memory = draw(swarm)
    memory = memory if move.init else parents.memory
    return Population.of(cells), None if plan.feedback else positions, memory


def _placed(old: Flock, generation: Generation, positions: Array | None, memory: Any) -> Flock:
    """Where positions are kept, the best position follows the best cover."""
    if positions is None or old.best_position is None:
        return Flock(generation, None, None, memory)
    better = totals.less(generation.best_total, old.best_total)
    leader = positions[totals.argmin(generation.totals)]
    return Flock(generation, positions, jnp.where(better, leader, old.best_position), memory)


def _swarm(flock: Flock, iteration: Array, instance: Instance, config: Config) -> Swarm:
    """The operators' view. XLA drops whatever they don't read."""
    bits = flock.generation.covers.bits(config.plan.population)
    costs = totals.in_costs(instance, flock.totals)
    swarm = Swarm.of(bits, costs, flock.best_cover, iteration, config.params.iterations)
    swarm = swarm._replace(ranking=totals.argsort(flock.totals))  # float32 costs may tie
    if flock.positions is None or flock.best_position is None:
        return swarm
    return swarm._replace(positions=flock.positions, best_position=flock.best_position)


PAPER = Method(
    "paper",
    defaults.BAOA | {"evaluations": None},
    init,
    step,
    one_thread=lambda plan: by_columns(plan, plan.move, plan.rule),
)
PRINTED = replace(
    PAPER, name="printed", defaults={**PAPER.defaults, "repair": "cheapest", "feedback": False}
)
