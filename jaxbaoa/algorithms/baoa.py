"""The Binary Arithmetic Optimization Algorithm: presets `paper`, `printed` and `adaptive`.

An iteration is move → clip → transfer → rule → repair → prune → improve → cost → keep the best.
"""

import functools
from dataclasses import dataclass, field, replace

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxbaoa import draws
from jaxbaoa.algorithms.binarization import Binarization, Drawn, Memory
from jaxbaoa.covering import totals
from jaxbaoa.covering.backends.population import Population
from jaxbaoa.covering.instance import Instance
from jaxbaoa.engine.config import Algorithm, Config, Iteration, Plan
from jaxbaoa.engine.generation import Generation, HasGeneration
from jaxbaoa.operators import transfers
from jaxbaoa.operators.error_flags import Slip
from jaxbaoa.operators.memory import in_types_of
from jaxbaoa.operators.params import with_options
from jaxbaoa.operators.swarm import Swarm
from jaxbaoa.operators.traits import Rule


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class BaoaState(HasGeneration):
    """With feedback the covers serve as the positions, and the two position fields are None."""

    generation: Generation
    positions: Float[Array, "P n"] | None
    best_position: Float[Array, " n"] | None
    memory: Memory
    # Whether every cover so far has been pruned. It is known only where the backend needs to know.
    is_pruned: bool = field(default=False, metadata={"static": True})

    metrics = property(lambda self: dict(self.memory.steering.metrics))


def init(key: PRNGKeyArray, instance: Instance, config: Config) -> BaoaState:
    plan = config.plan
    blank = Swarm.blank(plan.population, instance.shape[1], instance)
    memory = jax.eval_shape(lambda: _first_memory(key, blank, config))
    return BaoaState(
        Generation.blank(plan.population, instance),
        None if plan.feedback else blank.positions,
        None if plan.feedback else instance.initial.astype(jnp.float32),
        jax.tree.map(jnp.zeros_like, memory),
        is_pruned=plan.backend.stays_on_device and _prunes(plan),
    )


def step(
    key: PRNGKeyArray,
    parents: BaoaState,
    iteration: Iteration,
    instance: Instance,
    config: Config,
    given: Population | None = None,
) -> BaoaState:
    """One iteration. The first population is `given`, or else drawn at random."""
    plan, swarm = config.plan, _swarm(parents, iteration.number, instance, config)
    # Each column of a pruned cover has a row to itself.
    most = instance.shape[0] if parents.is_pruned else None
    binarization = Binarization(key, swarm, parents.generation.covers, parents.memory, config, most)
    parents = replace(parents, is_pruned=parents.is_pruned and _prunes(plan))
    if given is None:
        bits, positions, memory, slips = binarization.draw(iteration)
    else:
        bits, positions, memory, slips = iteration.first_or_later(
            lambda: Drawn(given, parents.positions, parents.memory, jnp.int32(0)),
            binarization.draw_later,
        )
    generation = parents.generation.flagged(slips).with_repaired(key, bits, instance, config)
    children = _with_positions(parents, generation, positions, memory)
    if plan.move.accept:
        cheaper = totals.less(children.totals, parents.totals)
        if plan.move.accepts_ties:
            cheaper = ~totals.less(parents.totals, children.totals)
        accept = with_options(plan.move.accept, config.params)
        accepts = accept(draws.derive(key, 2), swarm, cheaper)
        accepted = (iteration.is_first | accepts)[:, None]
        survivors = jnp.where(accepted, generation.covers.bits(plan.population), swarm.bits)
        positions = None if positions is None else jnp.where(accepted, positions, swarm.positions)
        generation = generation.with_covers(plan.backend.layout.of(survivors), instance, plan)
        children = _with_positions(children, generation, positions, memory)
    if plan.move.init or plan.rule.init:
        return _with_next_memory(key, children, iteration, instance, config)
    return children


def _prunes(plan: Plan) -> bool:
    """Whether the last thing that happens to every cover is a built-in prune."""
    return plan.prune != "none" and not {"prune", "improve"} & set(plan.own_roles)


def _with_next_memory(
    key: PRNGKeyArray, state: BaoaState, iteration: Iteration, instance: Instance, config: Config
) -> BaoaState:
    """The first population starts the operators' memory. After every one, the rule may steer."""

    def swarm() -> Swarm:
        return _swarm(state, iteration.number, instance, config)

    memory = iteration.first_or_later(
        lambda: in_types_of(_first_memory(key, swarm(), config), state.memory), lambda: state.memory
    )
    steering, own = config.plan.rule.steering(
        draws.derive(key, 5), swarm(), config.params, memory.rule
    )
    generation = state.generation
    if (index := steering.transfer) is not None:
        is_unknown = (index < 0) | (index >= len(transfers.NAMES))
        generation = generation.flagged(Slip.RULE_NO_TRANSFER.where(is_unknown))
    return replace(
        state, generation=generation, memory=memory._replace(rule=own, steering=steering)
    )


def _first_memory(key: PRNGKeyArray, swarm: Swarm, config: Config) -> Memory:
    """Its steering has the right shapes, and zeros for values."""
    plan, params = config
    own = plan.rule.settled_start(draws.derive(key, 4), swarm, params)
    steering = jax.eval_shape(lambda: plan.rule.steering(key, swarm, params, own)[0])
    return Memory(
        plan.move.settled_start(draws.derive(key, 3), swarm, params),
        own,
        jax.tree.map(jnp.zeros_like, steering),
    )


def _with_positions(
    old: BaoaState, generation: Generation, positions: Array | None, memory: Memory
) -> BaoaState:
    """The next state. Where positions are kept, the best position is that of the best cover."""
    if positions is None or old.best_position is None:
        return BaoaState(generation, None, None, memory, old.is_pruned)
    better = totals.less(generation.best_total, old.best_total)
    leader = positions[totals.argmin(generation.totals)]
    best_position = jnp.where(better, leader, old.best_position)
    return BaoaState(generation, positions, best_position, memory, old.is_pruned)


def _swarm(state: BaoaState, iteration: Array, instance: Instance, config: Config) -> Swarm:
    """The state as moves and rules see it. XLA drops whatever they don't read."""
    plan, covers = config.plan, state.generation.covers
    reads_few = plan.draws_by_column and not plan.move.accept
    bits = (covers.view if reads_few else covers.bits)(plan.population)
    costs = totals.in_costs(instance, state.totals)
    swarm = Swarm.of(bits, costs, state.best_cover, iteration, config.params.iterations, instance)
    ranking = totals.argsort(state.totals)  # float32 costs may tie
    swarm = swarm._replace(ranking=ranking, diversity=state.diversity)
    if state.positions is None or state.best_position is None:
        return swarm
    return swarm._replace(positions=state.positions, best_position=state.best_position)


BAOA = Algorithm("baoa", init, step, one_thread=lambda plan: plan.draws_by_column)


@functools.cache
def with_rule(rule: Rule) -> Algorithm:
    """BAOA with a built-in rule that the option `rule` doesn't name. Feedback is on by default."""
    return replace(
        BAOA, static=lambda given: {"rule": rule, "feedback": given.get("feedback", True)}
    )
