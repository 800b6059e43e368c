"""A population of covers, and one BAOA iteration on it."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa.engine.binarize import binarize, scatter
from jaxbaoa.engine.config import Config
from jaxbaoa.ops import covers, draws, rules, totals
from jaxbaoa.ops.instance import Instance
from jaxbaoa.ops.population import Population
from jaxbaoa.ops.swarm import Move, Rule, Swarm


class Generation(NamedTuple):
    """With feedback the covers are the positions, and the two position fields are None."""

    covers: Population
    totals: Int[Array, "P 2"]
    diversity: Float[Array, ""]
    best_cover: Bool[Array, " n"]
    best_total: Int[Array, " 2"]
    positions: Float[Array, "P n"] | None
    best_position: Float[Array, " n"] | None


def blank(n: int, config: Config) -> Generation:
    """Empty individuals, and a best that any cover beats."""
    size, feedback = config.plan.population, config.plan.feedback
    return Generation(
        covers=Population.empty(size, n),
        totals=jnp.zeros((size, 2), jnp.int32),
        diversity=jnp.float32(0),
        best_cover=jnp.zeros(n, bool),
        best_total=jnp.full(2, 2**31 - 1, jnp.int32),
        positions=None if feedback else jnp.zeros((size, n), jnp.float32),
        best_position=None if feedback else jnp.zeros(n, jnp.float32),
    )


def first(key: PRNGKeyArray, instance: Instance, config: Config) -> Generation:
    """Uniform positions through the chosen transfer function and rule STD."""
    operators = Move(scatter, columnwise=True), rules.standard
    return _breed(key, blank(instance.shape[1], config), jnp.int32(0), operators, instance, config)


def following(
    key: PRNGKeyArray, parents: Generation, iteration: Array, instance: Instance, config: Config
) -> Generation:
    """move → clip → transfer → rule → repair → prune → cost → keep the best."""
    return _breed(key, parents, iteration, (config.plan.move, config.plan.rule), instance, config)


def completed(generation: Generation, instance: Instance, config: Config) -> Generation:
    """Repair and prune any bits into covers, and rank them."""
    plan = config.plan
    bits = covers.repair(instance, generation.covers, plan.repair, plan.population, plan.kernel)
    bits = covers.prune(instance, bits, plan.prune, plan.population, plan.kernel)
    return ranked(generation._replace(covers=bits), instance, config)


def ranked(generation: Generation, instance: Instance, config: Config) -> Generation:
    """Measure the covers, and let the cheapest replace the best if it is strictly better."""
    plan, positions, best_position = config.plan, generation.positions, generation.best_position
    costs, diversity = covers.measure(instance, generation.covers, plan.population, plan.kernel)
    leader = totals.argmin(costs)
    better = totals.less(costs[leader], generation.best_total)
    if positions is not None and best_position is not None:
        best_position = jnp.where(better, positions[leader], best_position)
    return generation._replace(
        totals=costs,
        diversity=diversity,
        best_cover=jnp.where(better, generation.covers.individual(leader), generation.best_cover),
        best_total=jnp.where(better, costs[leader], generation.best_total),
        best_position=best_position,
    )


def _breed(
    key: PRNGKeyArray,
    parents: Generation,
    iteration: Array,
    operators: tuple[Move, Rule],
    instance: Instance,
    config: Config,
) -> Generation:
    plan, accept = config.plan, operators[0].accept
    swarm = _swarm(parents, iteration, instance, config)
    bits, positions = binarize(key, swarm, parents.covers, operators, instance, config)
    children = completed(parents._replace(covers=bits, positions=positions), instance, config)
    if accept is None:
        return children
    taken = accept(draws.derive(key, 2), swarm, totals.less(children.totals, parents.totals))
    survivors = children._replace(
        covers=Population.of(
            jnp.where(taken[:, None], children.covers.bits(plan.population), swarm.bits)
        ),
        positions=None
        if positions is None
        else jnp.where(taken[:, None], positions, swarm.positions),
    )
    return ranked(survivors, instance, config)


def _swarm(parents: Generation, iteration: Array, instance: Instance, config: Config) -> Swarm:
    """The operators' view. XLA drops whatever they don't read."""
    bits, best = parents.covers.bits(config.plan.population), parents.best_cover
    positions, best_position = parents.positions, parents.best_position
    return Swarm(
        positions=bits.astype(jnp.float32) if positions is None else positions,
        bits=bits,
        costs=totals.in_costs(instance, parents.totals),
        ranking=totals.argsort(parents.totals),
        best_position=best.astype(jnp.float32) if best_position is None else best_position,
        best_bits=best,
        iteration=iteration,
        progress=iteration.astype(jnp.float32) / jnp.maximum(config.params.iterations, 1),
        columns=jnp.arange(len(best), dtype=jnp.int32),
    )
