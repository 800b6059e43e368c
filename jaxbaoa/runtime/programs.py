"""The program behind `solve`: it advances a batch of runs by a chunk of iterations."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxbaoa.kernels import totals
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.methods import loop
from jaxbaoa.methods.config import Config
from jaxbaoa.methods.loop import State

CHUNK = 256  # the most iterations that one call takes


class Inputs(NamedTuple):
    """What a run is given. In a batch, the parts that differ between runs have a leading axis."""

    seed: Any  # uint32
    target: Any  # a total
    instance: Instance
    config: Config


class Log(NamedTuple):
    """One chunk of one run. The first `length` entries are filled."""

    best: Int[Array, "chunk 2"]
    mean: Float[Array, " chunk"]
    diversity: Float[Array, " chunk"]
    length: Int[Array, ""]
    finished: Bool[Array, ""]
    cover: Bool[Array, " n"] | None = None  # the best so far
    multipliers: Float[Array, " m"] | None = None


class Shape(NamedTuple):
    """All that a program depends on. `leaves` has (shape, dtype, batched) for each input."""

    structure: Any
    leaves: tuple[tuple[tuple[int, ...], Any, bool], ...]
    batch: int
    operators: str | None = None  # a digest of what the user's own compute


def lower(shape: Shape, sharding: Any) -> Any:
    """`advance(states, inputs, count)`, for which a count of 0 means: start the runs."""

    def spec(shape: tuple[int, ...], dtype: Any) -> jax.ShapeDtypeStruct:
        return jax.ShapeDtypeStruct(shape, dtype, sharding=sharding)

    def each(function: Callable[..., Any], leaves: list[Array], *arrays: Any) -> Any:
        """Map `function(inputs, ...)` over the runs. A batch of one needs no `vmap`."""

        def on_leaves(leaves: list[Array], *arrays: Any) -> Any:
            return function(jax.tree.unflatten(shape.structure, leaves), *arrays)

        if shape.batch == 1:
            return on_leaves(leaves, *arrays)
        axes = [0 if batched else None for *_, batched in shape.leaves]
        return jax.vmap(on_leaves, (axes, *[0] * len(arrays)))(leaves, *arrays)

    inputs = [spec((shape.batch,) * batched + size, dtype) for size, dtype, batched in shape.leaves]
    room, structure = jax.tree.flatten(jax.eval_shape(functools.partial(each, _unstarted), inputs))

    def advance(room: list[Array], inputs: list[Array], count: Array) -> tuple[Any, Any]:
        fresh, given = count == 0, jax.tree.unflatten(structure, room)
        states = lax.cond(fresh, lambda: each(_unstarted, inputs), lambda: given)

        def step(carry: tuple[Array, State, Log]) -> tuple[Array, State, Log]:
            done, states, log = carry
            one = functools.partial(_step, first=fresh, waits=shape.batch > 1)
            states, log = each(one, inputs, states, log)
            return done + 1, states, log

        def goes_on(carry: tuple[Array, State, Log]) -> Array:
            return (carry[0] < jnp.maximum(count, 1)) & ~carry[2].finished.all()

        log = each(_empty_log, inputs, states)
        _, states, log = lax.while_loop(goes_on, step, (jnp.int32(0), states, log))
        return jax.tree.leaves(states), tuple(each(_closed, inputs, states, log))

    room = [spec(x.shape, x.dtype) for x in room]
    return jax.jit(advance, donate_argnums=0, keep_unused=True).lower(
        room, inputs, spec((), jnp.int32)
    )


def _unstarted(inputs: Inputs) -> State:
    """Between calls a state holds its key as plain numbers."""
    key = jax.random.key_data(jax.random.key(inputs.seed, impl="threefry2x32"))
    return loop.unstarted(key, inputs.instance, inputs.config)


def _step(inputs: Inputs, old: State, log: Log, first: Array, waits: bool) -> tuple[State, Log]:
    keyed = old._replace(key=jax.random.wrap_key_data(old.key, impl="threefry2x32"))
    new = loop.following(keyed, first, inputs.instance, inputs.config)._replace(key=old.key)
    record = loop.record(new, inputs.instance)
    if waits:  # a finished run goes along with its batch, and stays as it is
        new = jax.tree.map(functools.partial(jnp.where, log.finished), old, new)
    return new, Log(
        best=log.best.at[log.length].set(new.search.best_total),
        mean=log.mean.at[log.length].set(record.mean_cost),
        diversity=log.diversity.at[log.length].set(record.diversity),
        length=log.length + ~log.finished,
        finished=_finished(inputs, new),
    )


def _finished(inputs: Inputs, state: State) -> Array:
    reached = ~totals.less(inputs.target, state.search.best_total)
    return (state.iteration >= 0) & (reached | loop.finished(state, inputs.instance, inputs.config))


def _empty_log(inputs: Inputs, state: State) -> Log:
    floats, limbs = jnp.zeros(CHUNK, jnp.float32), jnp.zeros((CHUNK, 2), jnp.int32)
    return Log(limbs, floats, floats, jnp.int32(0), _finished(inputs, state))


def _closed(inputs: Inputs, state: State, log: Log) -> Log:
    multipliers = inputs.config.plan.method.multipliers
    return log._replace(
        cover=state.best_cover, multipliers=multipliers(state.search) if multipliers else None
    )
