"""The two compiled programs behind `solve`: start a batch of runs, and advance it by a chunk."""

import functools
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, UInt32

from jaxbaoa.engine import loop
from jaxbaoa.engine.binarize import in_blocks
from jaxbaoa.engine.config import Config, Plan
from jaxbaoa.engine.loop import State
from jaxbaoa.ops import totals
from jaxbaoa.ops.instance import Instance

CHUNK = 256  # the most iterations that one call takes

_compiling = threading.Lock()


class Log(NamedTuple):
    """One chunk of one run. The first `length` entries are filled."""

    best: Int[Array, "chunk 2"]
    mean: Float[Array, " chunk"]
    diversity: Float[Array, " chunk"]
    length: Int[Array, ""]
    finished: Bool[Array, ""]


class Programs(NamedTuple):
    """Both give a batch's `State` and `Log`."""

    start: Callable[..., tuple[State, Log]]
    advance: Callable[..., tuple[State, Log]]


def compiled(instance: Instance, config: Config, batch: int, device: Any) -> Programs:
    """The programs for these shapes and this plan, compiled on first use."""
    leaves, structure = jax.tree.flatten((instance, config))
    with _compiling:  # threads that want the same program wait for one compilation
        return _compile(structure, tuple((x.shape, x.dtype) for x in leaves), batch, device)


def start(
    seed: UInt32[Array, ""], instance: Instance, config: Config, target: Array
) -> tuple[State, Log]:
    key = jax.random.key(seed, impl="threefry2x32")
    if config.plan.hybrid:  # round 0 is left to `advance`, which saves compiling a round twice
        return loop.before_round_0(key, instance, config), _empty_log(1)
    state = loop.init(key, instance, config)
    return state, _logged(_empty_log(1), state, instance, config, target)


def advance(
    state: State, instance: Instance, config: Config, target: Array, count: Int[Array, ""]
) -> tuple[State, Log]:
    def step(carry: tuple[State, Log]) -> tuple[State, Log]:
        state, _ = loop.step(carry[0], instance, config)
        return state, _logged(carry[1], state, instance, config, target)

    log = _empty_log(CHUNK)._replace(finished=_finished(state, instance, config, target))
    return lax.while_loop(lambda c: (c[1].length < count) & ~c[1].finished, step, (state, log))


def _finished(state: State, instance: Instance, config: Config, target: Array) -> Array:
    reached = ~totals.less(target, state.generation.best_total)
    return reached | loop.finished(state, instance, config)


def _empty_log(size: int) -> Log:
    floats = jnp.zeros(size, jnp.float32)
    return Log(jnp.zeros((size, 2), jnp.int32), floats, floats, jnp.int32(0), jnp.bool_(False))


def _logged(log: Log, state: State, instance: Instance, config: Config, target: Array) -> Log:
    record = loop.record(state, instance)
    return Log(
        best=log.best.at[log.length].set(state.generation.best_total),
        mean=log.mean.at[log.length].set(record.mean_cost),
        diversity=log.diversity.at[log.length].set(record.diversity),
        length=log.length + 1,
        finished=_finished(state, instance, config, target),
    )


def _batched(function: Callable[..., Any], batch: int) -> Callable[..., Any]:
    """Map over the first argument. A batch of one skips `vmap`, whose loops select all state."""

    @functools.wraps(function)
    def mapped(members: Any, *shared: Any) -> Any:
        if batch > 1:
            return jax.vmap(lambda member: function(member, *shared))(members)
        result = function(jax.tree.map(lambda x: x[0], members), *shared)
        return jax.tree.map(lambda x: x[None], result)

    return mapped


def _cpu_options(plan: Plan) -> dict[str, Any]:
    options: dict[str, Any] = {"xla_cpu_prefer_vector_width": 512}  # else 256, even with AVX-512
    if in_blocks(plan, plan.move, plan.rule) and not plan.hybrid:
        # A block is too small to be worth handing to other threads, which have runs of their own.
        options["xla_disable_hlo_passes"] = "cpu-parallel-task-assigner"
    return options


@functools.lru_cache(maxsize=64)
def _compile(structure: Any, shapes: tuple[Any, ...], batch: int, device: Any) -> Programs:
    sharding = jax.device_put(0, device).sharding

    def spec(shape: tuple[int, ...], dtype: Any) -> jax.ShapeDtypeStruct:
        return jax.ShapeDtypeStruct(shape, dtype, sharding=sharding)

    instance, config = jax.tree.unflatten(structure, [spec(*s) for s in shapes])
    shared = (instance, config, spec((2,), jnp.int32))
    options = _cpu_options(config.plan) if device.platform == "cpu" else None
    with ThreadPoolExecutor(1) as pool:  # one program compiles while the other is traced
        first = jax.jit(_batched(start, batch)).lower(spec((batch,), jnp.uint32), *shared)
        pending = pool.submit(first.compile, options)
        state = jax.tree.map(lambda x: spec(x.shape, x.dtype), first.out_info[0])
        later = jax.jit(_batched(advance, batch), donate_argnums=0)
        chunk = later.lower(state, *shared, spec((), jnp.int32)).compile(options)
        return Programs(pending.result(), chunk)
