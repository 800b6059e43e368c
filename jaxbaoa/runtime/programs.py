"""The program that the driver calls: it advances a batch of runs by a chunk of iterations."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxbaoa.engine import loop
from jaxbaoa.engine.config import Config, Plan
from jaxbaoa.engine.loop import State
from jaxbaoa.engine.problem import TwoLimbs
from jaxbaoa.xla import at, is_key, with_standard_promotion

LONGEST_CHUNK = 256  # the most iterations that one call takes
STRIDE = 10  # the iterations that a backend which stays on the device takes without a pause


class Inputs(NamedTuple):
    """What a run is given. In a batch, the parts that differ between runs have a leading axis."""

    seed: Any  # uint32
    target: Any  # the total at which the run stops
    instance: TwoLimbs  # or a stack of them
    member: Any  # which of a stack, or None
    config: Config


class ChunkLog(NamedTuple):
    """What one chunk of one run returns to the host. The first `length` entries are filled."""

    best: Int[Array, "chunk 2"]
    mean: Float[Array, " chunk"]
    diversity: Float[Array, " chunk"]
    metrics: dict[str, Float[Array, " chunk"]]
    length: Int[Array, ""]
    finished: Bool[Array, ""]
    errors: Int[Array, ""]
    cover: Bool[Array, " n"]  # the best so far
    duals: Float[Array, " m"] | None


class _Log(NamedTuple):
    """A chunk's record while it is made. Each iteration writes one row, which is one launch."""

    rows: Int[Array, "... chunk width"]  # the best total, and then the bits of some floats
    length: Int[Array, ""]
    finished: Bool[Array, ""]


Each = Callable[..., Any]  # maps a function of a run's inputs and some arrays over the batch
Carry = tuple[Array, State, _Log]  # the first is the number of iterations done in this chunk


class RunSignature(NamedTuple):
    """All that a program depends on, so that equal signatures share one.

    `structure` is the pytree structure of `Inputs`, which includes the plan. `leaves` has the shape
    and dtype of each input, and whether it has a batch axis.
    """

    structure: Any
    leaves: tuple[tuple[tuple[int, ...], Any, bool], ...]
    batch: int
    code: str | None = None  # a digest of the user's own code


def stride_of(plan: Plan) -> int:
    """The plan's program takes its iterations so many at a time."""
    return STRIDE if plan.kernel.stays_on_device else 1


@with_standard_promotion
def lower(signature: RunSignature, sharding: Any) -> Any:
    """Trace and lower `advance(states, inputs, count, horizons)`.

    That returns new states and a `ChunkLog`. A count of 0 starts the runs: it ignores the given
    states, and makes the first populations. Any other must be a multiple of the stride. `horizons`
    has a `Clock`'s horizon for each iteration of the longest chunk.
    """
    backend = jax.tree.unflatten(signature.structure, signature.leaves).config.plan.kernel

    def spec(shape: tuple[int, ...], dtype: Any) -> jax.ShapeDtypeStruct:
        return jax.ShapeDtypeStruct(shape, dtype, sharding=sharding)

    def each(function: Callable[..., Any], *arrays: Any, leaves: list[Array]) -> Any:
        """Map `function(inputs, ...)` over the runs. A batch of one needs no `vmap`."""

        def on_leaves(leaves: list[Array], *arrays: Any) -> Any:
            own = jax.tree.unflatten(signature.structure, leaves)
            if own.member is not None:
                own = own._replace(instance=backend.member(own.instance, own.member))
            return function(own, *arrays)

        if signature.batch == 1:
            return on_leaves(leaves, *arrays)
        axes = [0 if batched else None for *_, batched in signature.leaves]
        return jax.vmap(on_leaves, (axes, *[0] * len(arrays)))(leaves, *arrays)

    inputs = [
        spec(((signature.batch,) if batched else ()) + size, dtype)
        for size, dtype, batched in signature.leaves
    ]
    blanks = jax.eval_shape(lambda leaves: each(_unstarted, leaves=leaves), inputs)

    def advance(
        flat_states: list[Array], inputs: list[Array], count: Array, horizons: Array
    ) -> tuple[Any, Any]:
        take = _take_strides if backend.stays_on_device else _take_single_steps
        on_batch = functools.partial(each, leaves=inputs)
        given = _unflattened(flat_states, blanks)
        states, log = take(on_batch, given, count, horizons, signature.batch)
        return _flattened(states), tuple(on_batch(_chunk_log, states, log))

    flat_states = [spec(x.shape, x.dtype) for x in jax.eval_shape(_flattened, blanks)]
    return jax.jit(advance, donate_argnums=0, keep_unused=True).lower(
        flat_states, inputs, spec((), jnp.int32), spec((LONGEST_CHUNK,), jnp.int32)
    )


def _take_single_steps(
    each: Each, given: State, count: Array, horizons: Array, batch: int
) -> tuple[State, _Log]:
    """Look after every iteration whether to go on. One traced step serves for the first one too."""
    starting = count == 0
    states = lax.cond(starting, lambda: each(_unstarted), lambda: given)

    def step(carry: Carry) -> Carry:
        return _step_all(each, carry, horizons, first=starting, may_overrun=batch > 1)

    return _repeat(step, (jnp.int32(0), states, each(_empty_log, states)), jnp.maximum(count, 1))


def _take_strides(
    each: Each, given: State, count: Array, horizons: Array, batch: int
) -> tuple[State, _Log]:
    """Look only between strides. A fixed loop with no branch needs nothing of the host."""

    def start() -> tuple[State, _Log]:
        states = each(_unstarted)
        carry = jnp.int32(0), states, each(_empty_log, states)
        return _step_all(each, carry, horizons, first=True, may_overrun=False)[1:]

    def stride(carry: Carry) -> Carry:
        def step(_: Array, carry: Carry) -> Carry:
            return _step_all(each, carry, horizons, first=False, may_overrun=True)

        return lax.fori_loop(0, STRIDE, step, carry)

    def go_on() -> tuple[State, _Log]:
        return _repeat(stride, (jnp.int32(0), given, each(_empty_log, given)), count)

    return lax.cond(count == 0, start, go_on)


def _repeat(advance: Callable[[Carry], Carry], carry: Carry, count: Array) -> tuple[State, _Log]:
    """Advance until `count` iterations are done, or all runs have finished."""
    return lax.while_loop(lambda c: (c[0] < count) & ~c[2].finished.all(), advance, carry)[1:]


def _step_all(
    each: Each, carry: Carry, horizons: Array, first: bool | Array, may_overrun: bool
) -> Carry:
    done, states, log = carry
    step = functools.partial(
        _step, horizon=at(horizons, done), first=first, may_overrun=may_overrun
    )
    states, row, finished = each(step, states, log.finished)
    rows = lax.dynamic_update_index_in_dim(log.rows, row, done.astype(jnp.uint32), row.ndim - 1)
    return done + 1, states, _Log(rows, log.length + ~log.finished, finished)


def _flattened(states: State) -> list[Array]:
    """Return the states as plain arrays, which the host can make blanks of.

    A key becomes its integers.
    """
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
    inputs: Inputs,
    old: State,
    finished: Array,
    horizon: Array,
    first: bool | Array,
    may_overrun: bool,
) -> tuple[State, Array, Array]:
    """Return the next state, its row of the log, and whether the run has now finished.

    With `may_overrun` it may have `finished` before, and then keeps its outcome.
    """
    plan, params = inputs.config
    params = params._replace(iterations=jnp.minimum(params.iterations, horizon))
    new = loop.next_state(old, first, inputs.instance, Config(plan, params))
    record = loop.record(new)
    floats = record.mean_cost, record.diversity, *(new.metrics[x] for x in sorted(new.metrics))
    bits = [lax.bitcast_convert_type(x, jnp.int32) for x in floats]
    row = jnp.stack([*new.algorithm_state.best_fitness, *bits])
    if may_overrun:
        # The population is large, and is no part of the outcome.
        current = new.algorithm_state.generation.solutions, new.algorithm_state.generation.fitness
        moving_on = {id(leaf) for leaf in jax.tree.leaves(current)}
        new = jax.tree.map(
            lambda a, b: b if id(b) in moving_on else jnp.where(finished, a, b), old, new
        )
    return new, row, _finished(inputs, new)


def _finished(inputs: Inputs, state: State) -> Array:
    reached = ~inputs.instance.less(inputs.target, state.algorithm_state.best_fitness)
    return (state.iteration >= 0) & (reached | loop.finished(state, inputs.instance, inputs.config))


def _empty_log(inputs: Inputs, state: State) -> _Log:
    rows = jnp.zeros((LONGEST_CHUNK, 4 + len(state.metrics)), jnp.int32)
    return _Log(rows, jnp.int32(0), _finished(inputs, state))


def _chunk_log(inputs: Inputs, state: State, log: _Log) -> ChunkLog:
    duals, own = inputs.config.plan.algorithm.duals, state.algorithm_state
    mean, diversity, *metrics = lax.bitcast_convert_type(log.rows[:, 2:], jnp.float32).T
    return ChunkLog(
        best=log.rows[:, :2],
        mean=mean,
        diversity=diversity,
        metrics=dict(zip(sorted(state.metrics), metrics, strict=True)),
        length=log.length,
        finished=log.finished,
        errors=own.generation.errors,
        cover=state.best_cover,
        duals=duals(own) if duals else None,
    )
