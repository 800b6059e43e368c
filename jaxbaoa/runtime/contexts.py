"""JAX's contexts, such as `with jax.enable_x64()`, which hold on one thread only."""

import contextlib
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import jax

P = ParamSpec("P")
T = TypeVar("T")

# Those that can change what a user's operator computes, or whether it can be traced.
_CONTEXTS: tuple[Any, ...] = (
    jax.enable_x64,
    jax.default_matmul_precision,
    jax.default_prng_impl,
    jax.threefry_partitionable,
    jax.numpy_rank_promotion,
)


def current() -> tuple[Any, ...]:
    """Return the values that hold on this thread."""
    return tuple(context.value for context in _CONTEXTS)


def carried(function: Callable[P, T]) -> Callable[P, T]:
    """Wrap `function`, to be called on any thread within the contexts of this one."""
    values = current()

    def within(*arguments: P.args, **keywords: P.kwargs) -> T:
        with contextlib.ExitStack() as stack:
            for context, value in zip(_CONTEXTS, values, strict=True):
                stack.enter_context(context(value))
            return function(*arguments, **keywords)

    return within
