"""The pure layer: `init`, `step` and `run` work under `jit` and `vmap`."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa.engine import generation
from jaxbaoa.engine.config import Config
from jaxbaoa.engine.generation import Generation
from jaxbaoa.ops import draws, totals
from jaxbaoa.ops.instance import Instance


class State(NamedTuple):
    """A run after some iterations. Its properties are the public part.

    Their column axis is padded; the problem's own columns come first, in their own order.
    """

    key: PRNGKeyArray
    iteration: Int[Array, ""]
    best_cost: Float[Array, ""]
    generation: Generation

    @property
    def best_cover(self) -> Bool[Array, "... n"]:
        """The cheapest cover so far."""
        return self.generation.best_cover

    @property
    def population(self) -> Bool[Array, "... P n"]:
        """The current covers."""
        return self.generation.covers.slices[..., : self.generation.totals.shape[-2]].mT != 0


class Record(NamedTuple):
    """What one iteration leaves in the history, in float32."""

    best_cost: Float[Array, "..."]
    mean_cost: Float[Array, "..."]
    diversity: Float[Array, "..."]


def init(key: PRNGKeyArray, instance: Instance, config: Config) -> State:
    """The first population. `jax.random.key(s)` gives the run that `solve` has for seed s."""
    instance, config = jax.tree.map(jnp.asarray, (instance, config))
    first = generation.first(draws.derive(key, 0), instance, config)
    return State(key, jnp.int32(0), totals.in_costs(instance, first.best_total), first)


def step(state: State, instance: Instance, config: Config) -> tuple[State, Record]:
    """One iteration."""
    instance, config = jax.tree.map(jnp.asarray, (instance, config))
    iteration = state.iteration + 1
    key = draws.derive(state.key, iteration)
    following = generation.following(key, state.generation, iteration, instance, config)
    state = State(state.key, iteration, totals.in_costs(instance, following.best_total), following)
    return state, record(state, instance)


def run(key: PRNGKeyArray, instance: Instance, config: Config) -> tuple[State, Record]:
    """A whole run: the last state, and a record for the first population and each iteration."""
    start = init(key, instance, config)
    end, later = lax.scan(lambda s, _: step(s, instance, config), start, length=config.plan.length)
    return end, jax.tree.map(jnp.append, record(start, instance), later)


def record(state: State, instance: Instance) -> Record:
    costs = totals.in_costs(instance, state.generation.totals)
    return Record(state.best_cost, costs.mean(), state.generation.diversity)
