"""The pure layer: `init`, `step` and `run` work for any algorithm, under `jit` and `vmap`."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa import draws
from jaxbaoa.engine.config import Config, Iteration
from jaxbaoa.engine.generation import AlgorithmState
from jaxbaoa.engine.problem import AbstractProblem
from jaxbaoa.xla import with_standard_promotion


class State(NamedTuple):
    """A run after some iterations.

    Its column axes are padded. The problem's own columns come first, in their own order.

    Attributes:
        key: The key that the run was started with.
        iteration: The number of iterations done.
        best_cost: The least cost so far. It is NaN once your own code has returned a value that
            `solve` would refuse.
        algorithm_state: Whatever else the method keeps. It is not public.
    """

    key: PRNGKeyArray
    iteration: Int[Array, ""]
    best_cost: Float[Array, ""]
    algorithm_state: AlgorithmState

    @property
    def best_cover(self) -> Bool[Array, "... n"]:
        """The cheapest cover so far."""
        return self.algorithm_state.best_solution

    @property
    def population(self) -> Bool[Array, "... P n"]:
        """The current covers."""
        return self.algorithm_state.population

    @property
    def metrics(self) -> dict[str, Float[Array, "..."]]:
        """What a `Method` measures of its current state."""
        return self.algorithm_state.metrics


class Record(NamedTuple):
    """What one iteration leaves in the history, in float32.

    Attributes:
        best_cost: The least cost so far.
        mean_cost: The mean cost of the population.
        diversity: The mean of |x_ij − mean_j| over the population's covers.
    """

    best_cost: Float[Array, "..."]
    mean_cost: Float[Array, "..."]
    diversity: Float[Array, "..."]


@with_standard_promotion
def init(key: PRNGKeyArray, instance: AbstractProblem, config: Config) -> State:
    """Make the first population, and return the state of the run.

    Args:
        key: `jax.random.key(s)` gives the run that `solve` has for seed s.
        instance: The problem, as `prepare` returns it.
        config: The method and its options, as `configure` returns them.
    """
    instance, config = _adapted(instance, config)
    return next_state(unstarted(key, instance, config), True, instance, config)


@with_standard_promotion
def step(state: State, instance: AbstractProblem, config: Config) -> tuple[State, Record]:
    """Take one iteration, and return the next state and its record.

    Args:
        state: What `init` or the last `step` returned.
        instance: The problem, as `prepare` returns it.
        config: The method and its options, as `configure` returns them.
    """
    instance, config = _adapted(instance, config)
    state = next_state(_in_layout_of(instance, state), False, instance, config)
    return state, record(state)


@with_standard_promotion
def run(key: PRNGKeyArray, instance: AbstractProblem, config: Config) -> tuple[State, Record]:
    """Make a whole run.

    Args:
        key: `jax.random.key(s)` gives the run that `solve` has for seed s.
        instance: The problem, as `prepare` returns it.
        config: The method and its options, as `configure` returns them.

    Returns:
        The last state, and a record for the first population and each iteration. If the run ends
        early, the best cost repeats and the other records are NaN.
    """

    def write(records: Record, state: State) -> Record:
        return jax.tree.map(lambda a, x: a.at[state.iteration].set(x), records, record(state))

    def advance(carry: tuple[State, Record]) -> tuple[State, Record]:
        state, _ = step(carry[0], instance, config)
        return state, write(carry[1], state)

    instance, config = _adapted(instance, config)
    start = init(key, instance, config)
    empty = jnp.full(config.plan.length + 1, jnp.nan, jnp.float32)
    end, records = lax.while_loop(
        lambda carry: ~finished(carry[0], instance, config),
        advance,
        (start, write(Record(empty, empty, empty), start)),
    )
    return end, records._replace(best_cost=jnp.fmax(records.best_cost, end.best_cost))


def unstarted(key: PRNGKeyArray, instance: AbstractProblem, config: Config) -> State:
    """Make a state before its first population, at iteration −1."""
    before = jnp.int32(-1)
    blank = config.plan.algorithm.init(draws.derive(key, before), instance, config)
    return State(key, before, jnp.float32(jnp.inf), blank)


def next_state(
    state: State, is_first: bool | Array, instance: AbstractProblem, config: Config
) -> State:
    """Have the algorithm take the next iteration, with a key of that iteration's own."""
    iteration = Iteration(state.iteration + 1, is_first)
    key = draws.derive(state.key, iteration.number)
    algorithm_state = config.plan.algorithm.step(
        key, state.algorithm_state, iteration, instance, config
    )
    generation = algorithm_state.generation
    best_cost = jnp.where(generation.errors == 0, instance.value(generation.best_fitness), jnp.nan)
    return State(state.key, iteration.number, best_cost, algorithm_state)


def _adapted(instance: AbstractProblem, config: Config) -> tuple[AbstractProblem, Config]:
    """Return the problem as this config's run computes on it. All leaves become JAX's arrays."""
    config = config._for_kind(instance.kind)
    return jax.tree.map(jnp.asarray, (instance.adapted_to(config.plan), config))


def _in_layout_of(instance: AbstractProblem, state: State) -> State:
    """Convert the population, if the state was made under a config with another kernel."""
    generation = state.algorithm_state.generation
    if isinstance(old := generation.solutions, instance.layout):
        return state
    new = instance.layout.of(old.bits(generation.size))
    return jax.tree.map(lambda x: new if x is old else x, state, is_leaf=lambda x: x is old)


def finished(state: State, instance: AbstractProblem, config: Config) -> Bool[Array, ""]:
    """Return whether the run has no iterations left, has stopped early, or has an error."""
    early = config.plan.algorithm.finished(state.algorithm_state, state.iteration, instance, config)
    has_error = state.algorithm_state.generation.errors != 0
    return (state.iteration >= config.params.iterations) | early | has_error


def record(state: State) -> Record:
    generation = state.algorithm_state.generation
    return Record(state.best_cost, generation.mean_cost, generation.diversity)
