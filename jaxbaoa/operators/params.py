"""The options as operators see them."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np
from jaxtyping import Array, Float, Int

from jaxbaoa._errors import InputError
from jaxbaoa._signatures import HasFunctions, options_of

T = TypeVar("T")


class Static(NamedTuple):
    """The part of `Params` that is compiled in."""

    values: tuple[tuple[str, Any], ...] = ()  # plain Python values, such as the population
    own: tuple[str, ...] = ()  # the names of the options that go to a user's functions


@jax.tree_util.register_pytree_node_class
class Params:
    """A method's options, each under its own name.

    Numbers are arrays, so that changing one never recompiles. `population` is a Python int. `mu` is
    negative where it is drawn anew for every cell, and `transfer` is the index of a built-in
    transfer function in `transfers.NAMES`. Under a time limit, `iterations` is the number that the
    run is heading for, so that t / `iterations` follows the clock.

    The names below are those of preset `paper`. Other presets and your own code have others.
    """

    population: int
    iterations: Int[Array, ""]
    transfer: Int[Array, ""]
    lower: Float[Array, ""]
    upper: Float[Array, ""]
    moa_min: Float[Array, ""]
    moa_max: Float[Array, ""]
    alpha: Float[Array, ""]
    epsilon: Float[Array, ""]
    mu: Float[Array, ""]
    threshold: Float[Array, ""]
    elites: Int[Array, ""]

    # Released programs may read these under any preset. They are 0 where the preset lacks them.
    _ALWAYS = ("core", "generations", "patience")

    def __init__(self, static: Static | None = None, /, **values: Any) -> None:
        self._static, self._values = static or Static(), values

    def __getattr__(self, name: str) -> Any:
        values = {} if name.startswith("_") else dict(self._static.values) | self._values
        if name in values or name in self._ALWAYS:
            return values.get(name, np.int32(0))
        raise AttributeError(f"this preset has no number {name!r}; it has {', '.join(values)}")

    def __repr__(self) -> str:
        pairs = (*self._static.values, *self._values.items())
        return f"Params({', '.join(f'{name}={x}' for name, x in pairs)})"

    def _asdict(self) -> dict[str, Any]:
        """Return the options that are arrays."""
        return dict(self._values)

    def _replace(self, **values: Any) -> "Params":
        if unknown := values.keys() - {*self._values, *self._ALWAYS}:
            known = ", ".join(self._values)
            raise InputError(f"this preset has no number {min(unknown)!r}; it has {known}")
        new = {name: values.get(name, old) for name, old in self._values.items()}
        return Params(self._static, **new)

    def _with_own(self, **values: Any) -> "Params":
        """Return a copy with these numbers as own options, whether or not they are there yet."""
        own = tuple(sorted({*self._static.own, *values}))
        return Params(self._static._replace(own=own), **self._values | values)

    def tree_flatten(self) -> tuple[tuple[Any, ...], tuple[tuple[str, ...], Static]]:
        return tuple(self._values.values()), (tuple(self._values), self._static)

    @classmethod
    def tree_unflatten(
        cls, outline: tuple[tuple[str, ...], Static], values: tuple[Any, ...]
    ) -> "Params":
        names, static = outline
        return cls(static, **dict(zip(names, values, strict=True)))


def with_options(function: Callable[..., T], params: Params) -> Callable[..., T]:
    """Return a user's function, with those of its own options that have been set."""
    if isinstance(function, HasFunctions):  # it hands them to its functions itself
        return function
    names = (name for name in options_of(function) if name in params._static.own)
    return functools.partial(function, **{name: getattr(params, name) for name in names})
