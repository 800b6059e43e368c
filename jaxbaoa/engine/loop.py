"""The pure layer: `init`, `step` and `run` work under `jit` and `vmap`."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa.engine import generation, hybrid, pricing
from jaxbaoa.engine.config import Config
from jaxbaoa.engine.generation import Generation
from jaxbaoa.engine.pricing import Guide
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
    guide: Guide | None  # for preset hybrid

    @property
    def best_cover(self) -> Bool[Array, "... n"]:
        """The cheapest cover so far."""
        return (self.generation if self.guide is None else self.guide).best_cover

    @property
    def population(self) -> Bool[Array, "... P n"]:
        """The current covers."""
        bits = self.generation.covers.slices[..., : self.generation.totals.shape[-2]].mT != 0
        if self.guide is None:
            return bits

        def from_core(bits: Array, columns: Array, like: Array) -> Array:
            return jnp.zeros((len(bits), len(like)), bool).at[:, columns].set(bits, mode="drop")

        expand = jnp.vectorize(from_core, signature="(p,c),(c),(n)->(p,n)")
        return expand(bits, self.guide.columns, self.best_cover)


class Record(NamedTuple):
    """What one iteration leaves in the history, in float32."""

    best_cost: Float[Array, "..."]
    mean_cost: Float[Array, "..."]
    diversity: Float[Array, "..."]


def init(key: PRNGKeyArray, instance: Instance, config: Config) -> State:
    """The first population. `jax.random.key(s)` gives the run that `solve` has for seed s."""
    instance, config = jax.tree.map(jnp.asarray, (instance, config))
    if config.plan.hybrid:
        return step(before_round_0(key, instance, config), instance, config)[0]
    first = generation.first(draws.derive(key, 0), instance, config)
    return State(key, jnp.int32(0), totals.in_costs(instance, first.best_total), first, None)


def before_round_0(key: PRNGKeyArray, instance: Instance, config: Config) -> State:
    """A hybrid run with no cover yet."""
    guide = pricing.blank(instance, config)
    nobody = generation.blank(len(guide.columns), config)
    return State(key, jnp.int32(-1), jnp.float32(jnp.inf), nobody, guide)


def step(state: State, instance: Instance, config: Config) -> tuple[State, Record]:
    """One iteration. For preset hybrid that is one round."""
    instance, config = jax.tree.map(jnp.asarray, (instance, config))
    t, guide = state.iteration + 1, state.guide
    key = draws.derive(state.key, t)
    if guide is None:
        new = generation.following(key, state.generation, t, instance, config)
    else:
        new, guide = hybrid.play(key, state.generation, guide, t, instance, config)
    state = State(state.key, t, totals.in_costs(instance, new.best_total), new, guide)
    return state, record(state, instance)


def run(key: PRNGKeyArray, instance: Instance, config: Config) -> tuple[State, Record]:
    """A whole run: the last state, and a record for the first population and each iteration.

    If the run ends early, the best cost repeats and the other records are NaN.
    """

    def write(records: Record, state: State) -> Record:
        return jax.tree.map(
            lambda a, x: a.at[state.iteration].set(x), records, record(state, instance)
        )

    def advance(carry: tuple[State, Record]) -> tuple[State, Record]:
        state, _ = step(carry[0], instance, config)
        return state, write(carry[1], state)

    start, empty = (
        init(key, instance, config),
        jnp.full(config.plan.length + 1, jnp.nan, jnp.float32),
    )
    end, records = lax.while_loop(
        lambda carry: ~finished(carry[0], instance, config),
        advance,
        (start, write(Record(empty, empty, empty), start)),
    )
    return end, records._replace(best_cost=jnp.fmax(records.best_cost, end.best_cost))


def finished(state: State, instance: Instance, config: Config) -> Bool[Array, ""]:
    over = state.iteration >= config.params.iterations
    if state.guide is None:
        return over
    return over | hybrid.finished(state.generation, state.guide, state.iteration, instance, config)


def record(state: State, instance: Instance) -> Record:
    costs = totals.in_costs(instance, state.generation.totals)
    return Record(state.best_cost, costs.mean(), state.generation.diversity)
