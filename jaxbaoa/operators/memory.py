"""The pytrees that a user's code carries from one iteration to the next."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from jaxbaoa._errors import InputError
from jaxbaoa.xla import is_key

_MOST_PROMOTIONS = 4  # in a chain, where one leaf's new type changes another's


def settled(first: Any, step: Callable[[Any], Any]) -> Any:
    """Return `first`, with each leaf promoted to a type that holds what `step` makes of it.

    A loop needs fixed types. So a count that starts as 0 becomes a float if a step adds 0.5 to it.
    """

    def promoted(old: Any, new: Any) -> Any:
        if is_key(old) or jnp.result_type(old) == (dtype := jnp.result_type(old, new)):
            return old
        return jnp.asarray(old, dtype)

    for _ in range(_MOST_PROMOTIONS):
        old, first = first, jax.tree.map(promoted, first, jax.eval_shape(step, first))
        if all(a is b for a, b in zip(*map(jax.tree.leaves, (old, first)), strict=True)):
            break
    return first


def check_alike(new: Any, old: Any, complaint: str) -> None:
    """Raise `InputError` unless two pytrees have one structure and the same shapes."""
    structures: list[Any] = [jax.tree.structure(old), jax.tree.structure(new)]
    if structures[0] != structures[1]:
        raise InputError(f"{complaint}; {structures[0]} became {structures[1]}")
    for (path, before), after in zip(
        jax.tree.leaves_with_path(old), jax.tree.leaves(new), strict=True
    ):
        if jnp.shape(before) != jnp.shape(after):
            raise InputError(
                f"{complaint}; the shape of {jax.tree_util.keystr(path) or 'it'} "
                f"went from {jnp.shape(before)} to {jnp.shape(after)}"
            )


def in_types_of(new: Any, old: Any) -> Any:
    """Return `new`, with each leaf as an array of the type that it has in `old`."""
    return jax.tree.map(
        lambda x, like: x if is_key(x) else jnp.asarray(x, jnp.result_type(like)), new, old
    )
