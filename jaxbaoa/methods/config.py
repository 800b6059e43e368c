"""Options split into what shapes a compiled program and what only flows through it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax

from jaxbaoa.methods.protocol import Method
from jaxbaoa.ops.swarm import Params


@jax.tree_util.register_static
@dataclass(frozen=True)
class Plan:
    """The static options, each under its own name. Equal plans share their programs.

    Operators are given as functions. `transfer` is None for a built-in one, which `Params` names.
    """

    method: Method
    options: tuple[tuple[str, Any], ...]
    length: int = 0  # of the records that `run` returns

    def __getattr__(self, name: str) -> Any:
        try:
            return dict(self.__dict__["options"])[name]
        except KeyError:
            raise AttributeError(name) from None


class Config(NamedTuple):
    """The last argument of `init`, `step` and `run`: a pytree that `jit` and `vmap` accept."""

    plan: Plan
    params: Params

    def replace(self, **params: Any) -> "Config":
        """Replace numeric parameters. The values may be traced, and are not checked."""
        return self._replace(params=self.params._replace(**params))
