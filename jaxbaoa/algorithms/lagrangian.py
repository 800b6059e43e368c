"""The Lagrangian heuristic. Each round prices a core, and makes its population by a dive on it."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, PRNGKeyArray

from jaxbaoa import draws
from jaxbaoa.covering.instance import Instance
from jaxbaoa.covering.search import diving, pricing
from jaxbaoa.covering.search.core import Core
from jaxbaoa.covering.search.pricing import DualState
from jaxbaoa.covering.search.schedule import CoreChoice
from jaxbaoa.engine.config import Algorithm, Config, Iteration
from jaxbaoa.engine.generation import AlgorithmState, Generation


class HasCore(AlgorithmState):
    """A base for a state whose `generation` is on a core. It shows covers on all the columns."""

    core: Core
    dual: DualState

    best_solution = property(lambda self: self.dual.best_cover)

    @property
    def population(self) -> Bool[Array, "... P n"]:
        return pricing.on_all_columns(super().population, self.core, self.best_solution)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class LagrangianState(HasCore):
    generation: Generation  # on the core
    core: Core
    dual: DualState


def init(key: PRNGKeyArray, instance: Instance, config: Config) -> LagrangianState:
    core = pricing.blank_core(instance, config)
    generation = Generation.blank(config.plan.population, core.instance)
    best_total = instance.start().fitness
    dual = DualState.blank(instance, instance.backend)
    return LagrangianState(generation._replace(best_fitness=best_total), core, dual)


def step(
    key: PRNGKeyArray,
    state: LagrangianState,
    iteration: Iteration,
    instance: Instance,
    config: Config,
) -> LagrangianState:
    """Take one round."""
    plan, before, number = config.plan, state.best_fitness, iteration.number
    choice = CoreChoice.for_a_dive(
        draws.unit(draws.salted(key, 3, 0)), number > 1, config.params.core, jnp
    )
    dual, neighbourhood = pricing.price(key, state.dual, before, number, choice, instance, config)
    core = neighbourhood.core
    best = core.from_whole(dual.best_cover)
    start = neighbourhood.start(best, instance.backend)
    chosen, _ = diving.dive(draws.derive(key, 0), start, plan.population, instance.backend)
    generation = state.generation._replace(best_solution=best)
    bits = instance.layout.of(chosen.T)
    children = core.instance.evaluate(key, bits, config)
    generation = crossing_plateau(generation.keep_best(children, core.instance))
    improved = instance.less(generation.best_fitness, before)
    dual = dual.with_best_cover(generation.best_solution, core, improved, number)
    return LagrangianState(generation, core, dual)


def crossing_plateau(generation: Generation) -> Generation:
    """Make the last individual that ties with the best cover the new best, if there is one.

    A search then moves on among covers of equal cost.
    """
    equal = (generation.fitness == generation.best_fitness[None]).all(axis=1)
    last = generation.solutions.individual(jnp.argmax(equal * (1 + jnp.arange(generation.size))))
    return generation._replace(best_solution=jnp.where(equal.any(), last, generation.best_solution))


def finished(
    state: HasCore, iteration: Array, instance: Instance, config: Config
) -> Bool[Array, ""]:
    return state.dual.finished(state.best_fitness, iteration, instance, config)


LAGRANGIAN = Algorithm(
    "lagrangian",
    init,
    step,
    finished,
    duals=lambda state: state.dual.bound_duals,
    static=lambda options: {"core": options["core"] > 0},
    shape_for_operators=pricing.core_shape,
    suits_gpu=False,
    slow_to_compile=True,
)
