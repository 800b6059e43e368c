"""The Lagrangian heuristic. Each round prices a core, and makes its population by a dive on it."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, PRNGKeyArray

from jaxbaoa import draws
from jaxbaoa.covering import totals
from jaxbaoa.covering.instance import Instance
from jaxbaoa.covering.search import diving, pricing
from jaxbaoa.covering.search.core import Core
from jaxbaoa.covering.search.pricing import DualState
from jaxbaoa.covering.search.schedule import CoreChoice
from jaxbaoa.engine.config import Algorithm, Config, Iteration
from jaxbaoa.engine.generation import Generation, HasGeneration


class HasCore(HasGeneration):
    """A base for a state whose `generation` is on a core. It shows covers on all the columns."""

    core: Core
    dual: DualState

    best_cover = property(lambda self: self.dual.best_cover)

    @property
    def population(self) -> Bool[Array, "... P n"]:
        return pricing.on_all_columns(self.generation.population, self.core, self.best_cover)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class LagrangianState(HasCore):
    generation: Generation  # on the core
    core: Core
    dual: DualState


def init(key: PRNGKeyArray, instance: Instance, config: Config) -> LagrangianState:
    core = pricing.blank_core(instance, config)
    generation = Generation.blank(config.plan.population, core.instance)
    best_total = Generation.blank(1, instance).best_total
    dual = DualState.blank(instance, config.plan.backend)
    return LagrangianState(generation._replace(best_total=best_total), core, dual)


def step(
    key: PRNGKeyArray,
    state: LagrangianState,
    iteration: Iteration,
    instance: Instance,
    config: Config,
) -> LagrangianState:
    """One round."""
    plan, before, number = config.plan, state.best_total, iteration.number
    choice = CoreChoice.for_a_dive(
        draws.unit(draws.salted(key, 3, 0)), number > 1, config.params.core, jnp
    )
    dual, neighbourhood = pricing.price(key, state.dual, before, number, choice, instance, config)
    core = neighbourhood.core
    best = core.from_whole(dual.best_cover)
    start = neighbourhood.start(best, plan.backend)
    chosen, _ = diving.dive(draws.derive(key, 0), start, plan.population, plan.backend)
    generation = state.generation._replace(best_cover=best)
    bits = plan.backend.layout.of(chosen.T)
    generation = generation.with_repaired(key, bits, core.instance, config)
    generation = generation.crossing_plateau()
    improved = totals.less(generation.best_total, before)
    dual = dual.with_best_cover(generation.best_cover, core, improved, number)
    return LagrangianState(generation, core, dual)


def finished(
    state: HasCore, iteration: Array, instance: Instance, config: Config
) -> Bool[Array, ""]:
    return state.dual.finished(state.best_total, iteration, instance, config)


LAGRANGIAN = Algorithm(
    "lagrangian",
    init,
    step,
    finished,
    duals=lambda state: state.dual.bound_duals,
    static=lambda options: {"core": options["core"] > 0},
    suits_gpu=False,
    slow_to_compile=True,
)
