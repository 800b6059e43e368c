"""The pure layer: `init`, `step` and `run` work for any method, under `jit` and `vmap`."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa.kernels import draws, totals
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.methods.config import Config
from jaxbaoa.methods.protocol import Search, Turn


class State(NamedTuple):
    """A run after some iterations.

    Its column axes are padded; the problem's own columns come first, in their own order.
    """

    key: PRNGKeyArray
    iteration: Int[Array, ""]
    best_cost: Float[Array, ""]
    search: Search  # the method's own, and not public

    @property
    def best_cover(self) -> Bool[Array, "... n"]:
        """The cheapest cover so far."""
        return self.search.best_cover

    @property
    def population(self) -> Bool[Array, "... P n"]:
        """The current covers."""
        return self.search.population


class Record(NamedTuple):
    """What one iteration leaves in the history, in float32."""

    best_cost: Float[Array, "..."]
    mean_cost: Float[Array, "..."]
    diversity: Float[Array, "..."]


def init(key: PRNGKeyArray, instance: Instance, config: Config) -> State:
    """The first population. `jax.random.key(s)` gives the run that `solve` has for seed s."""
    instance, config = jax.tree.map(jnp.asarray, (instance, config))
    return following(unstarted(key, instance, config), True, instance, config)


def step(state: State, instance: Instance, config: Config) -> tuple[State, Record]:
    """One iteration."""
    instance, config = jax.tree.map(jnp.asarray, (instance, config))
    state = following(state, False, instance, config)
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

    instance, config = jax.tree.map(jnp.asarray, (instance, config))
    start = init(key, instance, config)
    empty = jnp.full(config.plan.length + 1, jnp.nan, jnp.float32)
    end, records = lax.while_loop(
        lambda carry: ~finished(carry[0], instance, config),
        advance,
        (start, write(Record(empty, empty, empty), start)),
    )
    return end, records._replace(best_cost=jnp.fmax(records.best_cost, end.best_cost))


def unstarted(key: PRNGKeyArray, instance: Instance, config: Config) -> State:
    return State(
        key, jnp.int32(-1), jnp.float32(jnp.inf), config.plan.method.init(instance, config)
    )


def following(state: State, first: bool | Array, instance: Instance, config: Config) -> State:
    turn = Turn(state.iteration + 1, first)
    key = draws.derive(state.key, turn.number)
    search = config.plan.method.step(key, state.search, turn, instance, config)
    return State(state.key, turn.number, totals.in_costs(instance, search.best_total), search)


def finished(state: State, instance: Instance, config: Config) -> Bool[Array, ""]:
    early = config.plan.method.finished(state.search, state.iteration, instance, config)
    return (state.iteration >= config.params.iterations) | early


def record(state: State, instance: Instance) -> Record:
    costs = totals.in_costs(instance, state.search.totals)
    return Record(state.best_cost, costs.mean(), state.search.diversity)
