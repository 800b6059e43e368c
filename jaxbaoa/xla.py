"""Building blocks for loops of many small steps, which a CPU compiles to one native function.

XLA's CPU runtime normally schedules each operation of a loop body separately, which takes far
longer than a small step itself. Code under `@native` is emitted as a single function instead, which
affects only its speed. It must not sort or scatter, so it reads and writes arrays through `at`,
`put` and `update`.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

import jax
import jax.numpy as jnp
from jax import lax
from jax.typing import ArrayLike
from jaxtyping import Array, Float

from jaxbaoa import _jax_internals

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

Arrays = tuple[Any, ...]  # what a loop carries

PUBLIC = "jaxbaoa."  # starts the name that a public operator has in a traced program

_barrier = jax.jit(lax.optimization_barrier)


def with_standard_promotion(function: F) -> F:
    """Trace `function` under JAX's usual rules for mixed types, even if the user's are strict."""

    @functools.wraps(function)
    def wrapper(*arguments: Any, **keywords: Any) -> Any:
        with jax.numpy_dtype_promotion("standard"):
            return function(*arguments, **keywords)

    return cast(F, wrapper)


def public(function: F, name: str | None = None, **settings: Any) -> F:
    """Apply `jax.jit`, under a name by which the call can be found in a user's traced code.

    Stored studies know that code by such names, and not by what is behind them. So a name must
    last, and the shapes of the results must tell any static arguments apart.
    """

    def call(*arguments: Any) -> Any:
        return function(*arguments)

    call.__name__ = PUBLIC + (name or function.__name__.lstrip("_"))
    return cast(F, jax.jit(call, **settings))


def native(function: F) -> F:
    """Compile `function` into one native function. Its keyword arguments are static.

    XLA aborts the process if such a call ignores an argument. The first argument may be a pytree of
    which only some leaves matter, so all its leaves are read here. `function` must use all its
    other arguments.

    Under `vmap` the batch is taken one member at a time, since a batched loop would turn every `at`
    into a gather, and wait for its slowest member.
    """

    @functools.cache
    def specialized(**static: Any) -> Callable[..., Any]:
        @jax.jit
        def call(record: Any, *arrays: Any) -> tuple[Any, Array]:
            firsts = [leaf[(0,) * leaf.ndim] != 0 for leaf in jax.tree.leaves(record)]
            return function(record, *arrays, **static), functools.reduce(jnp.logical_xor, firsts)

        @jax.custom_batching.sequential_vmap
        def annotated(*arrays: Any) -> Any:
            # A constant argument would be folded away, and so count as ignored.
            results = call(*materialize(arrays))
            return _jax_internals.as_native_call(results)[0]

        return annotated

    @functools.wraps(function)
    def wrapper(*arrays: Any, **static: Any) -> Any:
        return specialized(**static)(*arrays)

    return cast(F, wrapper)


def at(array: Array, index: ArrayLike) -> Array:
    """Return `array[index]` for one index that is not negative."""
    return lax.dynamic_index_in_dim(array, _unsigned(index), 0, False)


def _unsigned(index: ArrayLike) -> Array:
    """XLA clamps every index into its array. An unsigned one takes half the instructions."""
    return lax.convert_element_type(index, jnp.uint32)


def materialize(value: T) -> T:
    """On a CPU, compute `value` here, once, and keep it in memory.

    Otherwise XLA may recompute it inside each later use. To do so it would copy any array that the
    value was read from and that has been written to since.
    """

    def behind_a_call(value: T) -> T:  # the CPU compiler removes bare barriers before it fuses
        return _jax_internals.as_separate_call(_barrier(value))

    return lax.platform_dependent(value, cpu=behind_a_call, default=lambda value: value)


def put(array: Array, index: ArrayLike, value: ArrayLike) -> Array:
    """Return `array` with `value` at one index that is not negative."""
    value = jnp.asarray(value, array.dtype)
    return lax.dynamic_update_index_in_dim(array, value, _unsigned(index), 0)


def add_at(array: Array, index: ArrayLike, amount: ArrayLike) -> Array:
    """Return `array` with `amount` added at one index that is not negative."""
    return put(array, index, at(array, index) + amount)


def update(table: Array, index: Array, change: Callable[[Array], Array]) -> Array:
    """Return `table` with `change` applied to one row.

    With `at` and `put`, XLA would copy the row.
    """
    index = _unsigned(index)
    row = lax.dynamic_slice_in_dim(table, index, 1)
    return lax.dynamic_update_slice_in_dim(table, change(row), index, 0)


def when(condition: ArrayLike, change: Callable[[T], T], carry: T) -> T:
    """Return `change(carry)` if the condition holds, and else `carry`. For use in `native` code.

    It is a loop of no steps or one, since around a `cond` XLA may copy all of `carry`.
    """
    return loop(0, condition, lambda _, carry: change(carry), carry)


def maybe(condition: ArrayLike, change: Callable[[T], T], carry: T) -> T:
    """Work like `when`, for large steps outside `native` code.

    It is a `cond`, since XLA would hoist work that doesn't depend on `carry` out of a loop, and so
    always do it.
    """
    return lax.cond(condition, change, lambda carry: carry, carry)


def one_of(index: Array, choices: Sequence[Array]) -> Array:
    """Return `choices[index]`. A GPU computes only that choice, and doesn't wait for the host.

    XLA turns a read from a stack into a branch within the launch. A `select` would compute all.
    """
    return at(jnp.stack(choices), index)


def loop(start: ArrayLike, stop: ArrayLike, body: Callable[[Array, T], T], carry: T) -> T:
    """Run `fori_loop` with a 32-bit counter, whether or not 64-bit mode is on."""
    return lax.fori_loop(jnp.int32(start), jnp.int32(stop), body, carry)


def add_up(values: Float[Array, " k"]) -> Float[Array, ""]:
    """Sum in a fixed order. XLA's own sum may round differently by padding, batch and threads."""
    while len(values) > 1:
        parts = jnp.pad(values, (0, -len(values) % 16)).reshape(-1, 16).T
        values = materialize(functools.reduce(jnp.add, parts))
    return values[0]
