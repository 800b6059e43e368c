"""The program that the driver calls: it advances a batch of runs by a chunk of iterations."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxbaoa.kernels import totals
from jaxbaoa.kernels.draws import is_key
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.xla import with_standard_promotion
from jaxbaoa.methods import loop
from jaxbaoa.methods.loop import State
from jaxbaoa.methods.protocol import Config

LONGEST_CHUNK = 256  # the most iterations that one call takes


class Inputs(NamedTuple):
    """What a run is given. In a batch, the parts that differ between runs have a leading axis."""

    seed: Any  # uint32
    target: Any  # the total at which the run stops
    instance: Instance
    config: Config


class ChunkLog(NamedTuple):
    """What one chunk of one run returns to the host. The first `length` entries are filled."""

    best: Int[Array, "chunk 2"]
    mean: Float[Array, " chunk"]
    diversity: Float[Array, " chunk"]
    metrics: dict[str, Float[Array, " chunk"]]
    length: Int[Array, ""]
    finished: Bool[Array, ""]
    slips: Int[Array, ""] | None = None
    cover: Bool[Array, " n"] | None = None  # the best so far
    duals: Float[Array, " m"] | None = None


class Signature(NamedTuple):
    """All that a program depends on, so that equal signatures share one.

    `structure` is the pytree structure of `Inputs`, which includes the plan. `leaves` has the shape
    and dtype of each input, and whether it has a batch axis.
    """

    structure: Any
    leaves: tuple[tuple[tuple[int, ...], Any, bool], ...]
    batch: int
    code: str | None = None  # a digest of the user's own code


@with_standard_promotion
def lower(signature: Signature, sharding: Any) -> Any:
    """Trace and lower `advance(states, inputs, count)`, which returns new states and a `ChunkLog`.

    A count of 0 starts the runs: it ignores the given states, and makes the first populations.
    """

    def spec(shape: tuple[int, ...], dtype: Any) -> jax.ShapeDtypeStruct:
        return jax.ShapeDtypeStruct(shape, dtype, sharding=sharding)

    def each(function: Callable[..., Any], leaves: list[Array], *arrays: Any) -> Any:
        """Map `function(inputs, ...)` over the runs. A batch of one needs no `vmap`."""

        def on_leaves(leaves: list[Array], *arrays: Any) -> Any:
            return function(jax.tree.unflatten(signature.structure, leaves), *arrays)

        if signature.batch == 1:
            return on_leaves(leaves, *arrays)
        axes = [0 if batched else None for *_, batched in signature.leaves]
        return jax.vmap(on_leaves, (axes, *[0] * len(arrays)))(leaves, *arrays)

    inputs = [
        spec((signature.batch,) * batched + size, dtype)
        for size, dtype, batched in signature.leaves
    ]
    blanks = jax.eval_shape(functools.partial(each, _unstarted), inputs)

    def advance(flat_states: list[Array], inputs: list[Array], count: Array) -> tuple[Any, Any]:
        starting, given = count == 0, _unflattened(flat_states, blanks)
        states = lax.cond(starting, lambda: each(_unstarted, inputs), lambda: given)

        def step(carry: tuple[Array, State, ChunkLog]) -> tuple[Array, State, ChunkLog]:
            done, states, log = carry
            one = functools.partial(_step, first=starting, in_batch=signature.batch > 1)
            states, log = each(one, inputs, states, log)
            return done + 1, states, log

        def goes_on(carry: tuple[Array, State, ChunkLog]) -> Array:
            return (carry[0] < jnp.maximum(count, 1)) & ~carry[2].finished.all()

        log = each(_empty_log, inputs, states)
        _, states, log = lax.while_loop(goes_on, step, (jnp.int32(0), states, log))
        return _flattened(states), tuple(each(_with_outcome, inputs, states, log))

    flat_states = [spec(x.shape, x.dtype) for x in jax.eval_shape(_flattened, blanks)]
    return jax.jit(advance, donate_argnums=0, keep_unused=True).lower(
        flat_states, inputs, spec((), jnp.int32)
    )


def _flattened(states: State) -> list[Array]:
    """The states as plain arrays, which the host can make blanks of. A key becomes its integers."""
    return [jax.random.key_data(x) if is_key(x) else x for x in jax.tree.leaves(states)]


def _unflattened(arrays: list[Array], like: State) -> State:
    def restored(array: Array, leaf: Array) -> Array:
        if not is_key(leaf):
            return array
        impl = jax.random.key_impl(jnp.zeros((), leaf.dtype))
        return jax.random.wrap_key_data(array, impl=impl)

    return jax.tree.map(restored, jax.tree.unflatten(jax.tree.structure(like), arrays), like)


def _unstarted(inputs: Inputs) -> State:
    key = jax.random.key(inputs.seed, impl="threefry2x32")
    return loop.unstarted(key, inputs.instance, inputs.config)


def _step(
    inputs: Inputs, old: State, log: ChunkLog, first: Array, in_batch: bool
) -> tuple[State, ChunkLog]:
    new = loop.next_state(old, first, inputs.instance, inputs.config)
    record = loop.record(new, inputs.instance)
    if in_batch:  # a finished run is computed with its batch, but keeps its state
        new = jax.tree.map(functools.partial(jnp.where, log.finished), old, new)
    return new, ChunkLog(
        best=log.best.at[log.length].set(new.algorithm_state.best_total),
        mean=log.mean.at[log.length].set(record.mean_cost),
        diversity=log.diversity.at[log.length].set(record.diversity),
        metrics={name: log.metrics[name].at[log.length].set(x) for name, x in new.metrics.items()},
        length=log.length + ~log.finished,
        finished=_finished(inputs, new),
    )


def _finished(inputs: Inputs, state: State) -> Array:
    reached = ~totals.less(inputs.target, state.algorithm_state.best_total)
    return (state.iteration >= 0) & (reached | loop.finished(state, inputs.instance, inputs.config))


def _empty_log(inputs: Inputs, state: State) -> ChunkLog:
    floats, limbs = jnp.zeros(LONGEST_CHUNK, jnp.float32), jnp.zeros((LONGEST_CHUNK, 2), jnp.int32)
    metrics = dict.fromkeys(state.metrics, floats)
    return ChunkLog(limbs, floats, floats, metrics, jnp.int32(0), _finished(inputs, state))


def _with_outcome(inputs: Inputs, state: State, log: ChunkLog) -> ChunkLog:
    duals, own = inputs.config.plan.algorithm.duals, state.algorithm_state
    return log._replace(
        slips=own.slips, cover=state.best_cover, duals=duals(own) if duals else None
    )
