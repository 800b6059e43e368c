"""Loops of many small steps, compiled to one native function on a CPU.

XLA's CPU runtime normally schedules every operation of a loop body by itself, which costs far
more than a small step does. A call marked `xla_cpu_small_call` is emitted as a single function
instead. The mark affects speed only. Code under it must not sort or scatter, so it reads and
writes through `at`, `put` and `update`.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import jax
import jax.numpy as jnp
from jax import lax
from jax.typing import ArrayLike
from jaxtyping import Array

from jaxbaoa.kernels.marks import mark

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

Arrays = tuple[Any, ...]  # what a loop carries

KERNELS = ("auto", "sliced", "packed")

_barrier = jax.jit(lax.optimization_barrier)


def native(function: F) -> F:
    """Compile `function` as one piece. Its keyword arguments are static.

    XLA aborts on a marked call that ignores an argument. So the first argument, which may be
    a record of which only some fields matter, is read here; `function` must use all the others.

    Under `vmap` the batch is taken one member at a time, since batched loops would turn
    every `at` into a gather and wait for their slowest member.
    """

    @functools.cache
    def specialized(**static: Any) -> Callable[..., Any]:
        @jax.jit
        def call(record: Any, *arrays: Any) -> tuple[Any, Array]:
            firsts = [leaf[(0,) * leaf.ndim] != 0 for leaf in jax.tree.leaves(record)]
            return function(record, *arrays, **static), functools.reduce(jnp.logical_xor, firsts)

        @jax.custom_batching.sequential_vmap
        def marked(*arrays: Any) -> Any:
            results = call(*pinned(arrays))  # a constant argument would be folded, and so unused
            return mark(results, xla_cpu_small_call="true", inlineable="false")[0]

        return marked

    @functools.wraps(function)
    def wrapper(*arrays: Any, **static: Any) -> Any:
        return specialized(**static)(*arrays)

    return cast(F, wrapper)


def by_kernel(kernel: str, sliced: Callable[..., T], packed: Callable[..., T], *arrays: Any) -> T:
    """Call one of two forms of an operator: `auto` is `sliced` on a CPU and `packed` elsewhere."""
    if kernel == "auto":
        return lax.platform_dependent(*arrays, cpu=sliced, default=packed)
    return (sliced if kernel == "sliced" else packed)(*arrays)


def stepwise(function: Callable[..., T]) -> Callable[..., T]:
    """For a loop that has no form for accelerators. The result takes `kernel` as a keyword.

    The packed kernel runs the same steps, unmarked and so one launch at a time.
    """
    marked = native(function)

    @functools.wraps(function)
    def wrapper(*arrays: Any, kernel: str, **static: Any) -> Any:
        plain = jax.custom_batching.sequential_vmap(functools.partial(function, **static))
        return by_kernel(kernel, functools.partial(marked, **static), plain, *arrays)

    return wrapper


def at(array: Array, index: ArrayLike) -> Array:
    """`array[index]` for one index that is not negative."""
    return lax.dynamic_index_in_dim(
        array, cast(Array, index), 0, False, allow_negative_indices=False
    )


def pinned(value: T) -> T:
    """On a CPU, compute `value` here and once.

    Otherwise XLA may redo it inside each later use, and copy any array that it was read from
    and that has been written to since.
    """

    def behind_a_call(value: T) -> T:  # the CPU compiler removes bare barriers before it fuses
        return mark(_barrier(value), inlineable="false")

    return lax.platform_dependent(value, cpu=behind_a_call, default=lambda value: value)


def put(array: Array, index: ArrayLike, value: ArrayLike) -> Array:
    """`array` with `value` at one index that is not negative."""
    value = jnp.asarray(value, array.dtype)
    return lax.dynamic_update_index_in_dim(array, value, index, 0, allow_negative_indices=False)


def bump(array: Array, index: ArrayLike, amount: ArrayLike) -> Array:
    return put(array, index, at(array, index) + amount)


def update(table: Array, index: Array, change: Callable[[Array], Array]) -> Array:
    """`table` with `change` applied to one row. With `at` and `put`, XLA would copy the row."""
    row = lax.dynamic_slice_in_dim(table, index, 1, allow_negative_indices=False)
    return lax.dynamic_update_slice_in_dim(
        table, change(row), index, 0, allow_negative_indices=False
    )


def when(condition: ArrayLike, change: Callable[[T], T], carry: T) -> T:
    """`change(carry)` if the condition holds, for `native` code. A `cond` may copy `carry`."""
    return loop(0, condition, lambda _, carry: change(carry), carry)


def maybe(condition: ArrayLike, change: Callable[[T], T], carry: T) -> T:
    """As `when`, for large steps. XLA would move work that ignores `carry` out of a loop."""
    return lax.cond(condition, change, lambda carry: carry, carry)


def loop(start: ArrayLike, stop: ArrayLike, body: Callable[[Array, T], T], carry: T) -> T:
    """`fori_loop` with a 32-bit counter, whether or not 64-bit mode is on."""
    return lax.fori_loop(jnp.int32(start), jnp.int32(stop), body, carry)
