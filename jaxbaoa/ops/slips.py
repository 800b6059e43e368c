"""Mistakes in what a user's operator returns, which would otherwise give plausible results.

A wrong shape is refused while tracing. A wrong value, a *slip*, shows only on the device: there
it sets a flag, which ends the run, and the host then raises the error.
"""

import enum
from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, UInt

from jaxbaoa._errors import InputError
from jaxbaoa._signatures import name_of

_NAN = "gave NaN; look for 0/0, inf - inf, or the root or logarithm of a negative number"
_NOT_BITS = (
    "gave values other than 0 and 1; it must return bits, so compare chances with a draw, "
    "as in jb.uniform(key, chance.shape) < chance"
)
_NOT_COVERS = "left a row uncovered; it must return covers, so end it with jb.repair"


class Slip(enum.Enum):
    """Which operator made what mistake, in the order of an iteration."""

    MOVE_NAN = "move", _NAN
    TRANSFER_NAN = "transfer", _NAN
    RULE_NOT_BITS = "rule", _NOT_BITS
    METHOD_NOT_BITS = "method", f"has an ask that {_NOT_BITS}"
    REPAIR_NOT_BITS = "repair", _NOT_BITS
    REPAIR_NOT_COVERS = "repair", _NOT_COVERS
    PRUNE_NOT_BITS = "prune", _NOT_BITS
    PRUNE_NOT_COVERS = "prune", _NOT_COVERS
    IMPROVE_NOT_BITS = "improve", _NOT_BITS
    IMPROVE_NOT_COVERS = "improve", _NOT_COVERS

    @property
    def flag(self) -> int:
        """Its bit. The lowest is left free, so that a cell can hold its own value beside flags."""
        return 2 << list(Slip).index(self)

    def where(self, condition: Bool[Array, "..."]) -> UInt[Array, "..."]:
        """The flag where the condition holds and else 0, in the narrowest type."""
        return condition * np.min_scalar_type(self.flag).type(self.flag)


def as_bits(cells: Array, slip: Slip) -> Array:
    """Booleans as they are. Any other cells become unsigned: 0, 1, or the flag of `slip`."""
    return cells if cells.dtype == bool else slip.where((cells != 0) & (cells != 1)) | (cells == 1)


def checked(role: str, operator: Any, cells: Any, shape: tuple[int, ...]) -> Array:
    """Return what an operator gave, or raise `InputError` unless it is an array of this shape."""
    if getattr(cells, "shape", None) != shape:
        raise InputError(
            f"{name_of(operator)}: the {role} must return an array of shape {shape}, "
            f"not {getattr(cells, 'shape', type(cells).__name__)}"
        )
    return jnp.asarray(cells)


def raise_first(flags: int, operators: Mapping[str, Any]) -> None:
    """Raise `InputError` for the earliest slip among the flags. `operators` go by their roles."""
    for slip in (slip for slip in Slip if flags & slip.flag):
        role, complaint = slip.value
        raise InputError(f"{role} {name_of(operators[role])} {complaint}")
