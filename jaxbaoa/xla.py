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
from jaxtyping import Array, Bool, Float, Int, Integer

from jaxbaoa import _jax_internals

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

Arrays = tuple[Any, ...]  # what a loop carries

PUBLIC = "jaxbaoa."  # starts the name that a public operator has in a traced program

VECTOR = 32  # lanes; `native` code is quickest at reducing so many
LONGEST_REDUCTION = 1024  # XLA may leave a longer one to a library, which `native` code can't call

# The primitives that `native` code can hold, and that round there as they do elsewhere.
_SIMPLE = {
    *("add", "sub", "mul", "div", "rem", "neg", "abs", "sign", "max", "min", "clamp", "select_n"),
    *("and", "or", "xor", "not", "shift_left", "shift_right_logical", "shift_right_arithmetic"),
    *("eq", "ne", "lt", "le", "gt", "ge", "convert_element_type", "integer_pow", "pow", "sqrt"),
    *("exp", "expm1", "logistic", "erf", "sin", "cos", "random_wrap", "random_unwrap", "iota"),
    *("broadcast_in_dim", "reshape", "squeeze", "transpose", "concatenate", "stack", "unstack"),
    *("slice", "dynamic_slice", "dynamic_update_slice", "gather", "cond", "while", "scan", "jit"),
    *("custom_vmap_call", "platform_index", "optimization_barrier", "xla_metadata_value"),
}
_UNROLLED = 128  # lanes; the compiler may turn a shorter loop into scalar code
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


def native_if_simple(function: Callable[..., Arrays], *arrays: Array) -> Arrays | None:
    """Call `function` as native code, if all its operations are known to work there.

    Otherwise return None. It must use all `arrays`, and may read others that it refers to.
    """
    primitives, inputs, evaluate = _jax_internals.traced(function, *arrays)
    if not primitives <= _SIMPLE or any(x.size == 0 for x in inputs):
        return None
    kinds = [jax.random.key_impl(x) if is_key(x) else None for x in inputs]

    def call(plain: list[Array], *arrays: Array) -> Arrays:
        pairs = zip(plain, kinds, strict=True)
        given = [jax.random.wrap_key_data(x, impl=kind) if kind else x for x, kind in pairs]
        return tuple(evaluate(given, *arrays))

    return native(call)([jax.random.key_data(x) if is_key(x) else x for x in inputs], *arrays)


def is_key(value: Any) -> bool:
    return hasattr(value, "dtype") and jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key)


def at(array: Array, index: ArrayLike, axis: int = 0) -> Array:
    """Return `array[index]` for one index that is not negative."""
    return lax.dynamic_index_in_dim(array, _unsigned(index), axis, False)


def window(array: Array, start: ArrayLike, length: int) -> Array:
    """Return `array[start : start + length]`, which must lie within the array."""
    return lax.dynamic_slice_in_dim(array, _unsigned(start), length)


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


def put(array: Array, index: ArrayLike, value: ArrayLike, axis: int = 0) -> Array:
    """Return `array` with `value` at one index that is not negative."""
    value = jnp.asarray(value, array.dtype)
    return lax.dynamic_update_index_in_dim(array, value, _unsigned(index), axis)


def add_at(array: Array, index: ArrayLike, amount: ArrayLike) -> Array:
    """Return `array` with `amount` added at one index that is not negative."""
    return put(array, index, at(array, index) + amount)


def update(table: Array, index: Array, change: Callable[[Array], Array]) -> Array:
    """Return `table` with `change` applied to one row.

    With `at` and `put`, XLA would copy the row.
    """
    index = _unsigned(index)
    return lax.dynamic_update_slice_in_dim(table, change(window(table, index, 1)), index, 0)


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


@jax.jit
def vectorized(values: Integer[Array, "... lanes"]) -> Integer[Array, "... lanes"]:
    """Return `values`, in such a way that a short loop which computes them becomes vector code.

    The compiler unrolls a short loop with a small body before it looks for vectors, and the result
    is up to 20 times slower. So the body gets a test that no lane passes: a high power is odd or a
    multiple of 4, and never 2. Once the loop is one vector, the lanes' numbers are constants, and
    the test vanishes.
    """
    if values.shape[-1] >= _UNROLLED:
        return values
    # XLA would move the test out of any loop around this one, if it didn't seem to read `values`.
    zero = lax.shift_right_logical(values, jnp.full_like(values, 8 * values.dtype.itemsize))
    lane = lax.broadcasted_iota(values.dtype, values.shape, values.ndim - 1) + zero
    return lax.select(lax.integer_pow(lane, 31) == 2, lane, values)


def largest(values: Integer[Array, " lanes"]) -> Integer[Array, ""]:
    """Return the maximum of some whole vectors, in `native` code."""
    return _to_one_vector(jnp.maximum, values).max()


def summed(values: Integer[Array, " lanes"]) -> Integer[Array, ""]:
    """Return the sum of some whole vectors, in `native` code."""
    return _to_one_vector(jnp.add, values).sum(dtype=values.dtype)


def _to_one_vector(combine: Callable[[Array, Array], Array], values: Array) -> Array:
    """Fold to one vector. That and the reduction which follows it become one loop."""

    def take_in(k: Array, so_far: Array) -> Array:
        return vectorized(combine(so_far, window(values, k * VECTOR, VECTOR)))

    if len(values) > 32 * VECTOR:  # too many to unroll
        return vectorized(loop(1, len(values) // VECTOR, take_in, values[:VECTOR]))
    return vectorized(functools.reduce(combine, jnp.split(values, len(values) // VECTOR)))


def widened(cells: Array, length: int) -> Array:
    """Add zeros after each row, up to `length`. XLA's own padding is a scalar loop on a CPU."""
    if cells.shape[1] == length:
        return cells
    zeros = jnp.zeros((len(cells), length), cells.dtype)
    return materialize(lax.dynamic_update_slice(*materialize((zeros, cells)), (0, 0)))


@native
def indices(mask: Bool[Array, " n"]) -> tuple[Int[Array, " n"], Int[Array, ""]]:
    """List a sparse mask's indices, filled up with n, and count them.

    32 entries become a word, whose set bits are visited.
    """
    n = len(mask)
    entries = jnp.pad(mask, (0, -n % VECTOR)).reshape(-1, VECTOR)

    def scan(w: Array, carry: Arrays) -> Arrays:
        def append(now: Arrays) -> Arrays:
            word, found, count = now
            lowest = lax.population_count(~word & word - 1).astype(jnp.int32)
            return word & word - 1, put(found, count, VECTOR * w + lowest), count + 1

        word = summed(at(entries, w).astype(jnp.uint32) << lax.iota(jnp.uint32, VECTOR))
        return lax.while_loop(lambda now: now[0] != 0, append, (word, *carry))[1:]

    found, count = loop(0, len(entries), scan, (jnp.full(n, n, jnp.int32), jnp.int32(0)))
    return found, count
