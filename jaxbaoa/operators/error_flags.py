"""Mistakes in what a user's operator returns, which would otherwise give plausible results.

A wrong shape is refused while tracing. A wrong value shows only on the device. There it sets an
error flag, which ends the run, and the host then raises the error.
"""

import enum
from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Int, Shaped, UInt

from jaxbaoa._errors import InputError
from jaxbaoa._signatures import name_of
from jaxbaoa.xla import materialize

_NAN = "gave NaN; look for 0/0, inf - inf, or the root or logarithm of a negative number"
_NOT_BITS = (
    "gave values other than 0 and 1; it must return bits, so compare chances with a draw, "
    "as in jb.uniform(key, chance.shape) < chance"
)
_NOT_FINITE = (
    "gave NaN, or a number that is infinite in float32; look for 0/0 where no bit is set, and give "
    "a solution that is not allowed a finite penalty, or a repair"
)
_NOT_COVERS = "left a row uncovered; it must return covers, so end it with jb.repair"


class ErrorFlag(enum.Enum):
    """A mistake's flag, the role of the operator that made it, and the complaint.

    They are in the order of an iteration. Those that show in a cell fit its byte, above its own
    bit. An earlier one has a larger flag there, since only the largest cell is reported.
    """

    MOVE_NAN = 128, "move", _NAN
    TRANSFER_NAN = 64, "transfer", _NAN
    RULE_NOT_BITS = 32, "rule", _NOT_BITS
    RULE_NO_TRANSFER = 2048, "rule", "steered to the index of no transfer function"
    METHOD_NOT_BITS = 16, "method", f"has an ask that {_NOT_BITS}"
    REPAIR_NOT_BITS = 8, "repair", _NOT_BITS
    REPAIR_NOT_COVERS = 256, "repair", _NOT_COVERS
    PRUNE_NOT_BITS = 4, "prune", _NOT_BITS
    PRUNE_NOT_COVERS = 512, "prune", _NOT_COVERS
    IMPROVE_NOT_BITS = 2, "improve", _NOT_BITS
    IMPROVE_NOT_COVERS = 1024, "improve", _NOT_COVERS
    OBJECTIVE_NOT_FINITE = 4096, "objective", _NOT_FINITE

    def __init__(self, flag: int, role: str, complaint: str) -> None:
        self.flag, self.role, self.complaint = flag, role, complaint

    def where(self, condition: Bool[Array, "..."]) -> UInt[Array, "..."]:
        """Return the flag where the condition holds and else 0, in the narrowest type."""
        return jnp.where(condition, np.min_scalar_type(self.flag).type(self.flag), 0)


def as_bits(cells: Array, error: ErrorFlag) -> Array:
    """Leave booleans as they are. Any other cell becomes unsigned: 0, 1, or the error's flag."""
    return cells if cells.dtype == bool else jnp.where(cells == 1, 1, error.where(cells != 0))


def split_flags(cells: Shaped[Array, "a b"]) -> tuple[Bool[Array, "a b"], Int[Array, ""]]:
    """Return each cell's lowest bit, and the flags of the largest cell. Booleans have no flags.

    So whatever makes the cells can report on them too, and is still computed only once.
    """
    if cells.dtype == bool:
        return cells, jnp.int32(0)
    cells = materialize(cells)
    return cells & 1 != 0, flags_in(cells)


def flags_in(cells: UInt[Array, "a b"]) -> Int[Array, ""]:
    # On a CPU this maximum is ten times as quick as a bitwise or.
    return cells.max(axis=0).max().astype(jnp.int32) & ~1


def checked(role: str, operator: Any, cells: Any, shape: tuple[int, ...]) -> Array:
    """Return what an operator gave, or raise `InputError` unless it is an array of this shape."""
    check_shape(role, operator, cells, shape)
    return jnp.asarray(cells)


def check_shape(role: str, operator: Any, cells: Any, shape: tuple[int, ...]) -> None:
    if getattr(cells, "shape", None) != shape:
        raise InputError(
            f"{name_of(operator)}: the {role} must return an array of shape {shape}, "
            f"not {getattr(cells, 'shape', type(cells).__name__)}"
        )


def raise_first(flags: int, operators: Mapping[str, Any]) -> None:
    """Raise `InputError` for the earliest error among the flags. `operators` go by their roles."""
    for error in ErrorFlag:
        if flags & error.flag:
            raise InputError(f"{error.role} {name_of(operators[error.role])} {error.complaint}")


def as_metrics(values: Any, who: str) -> dict[str, Array]:
    """Return a user's metrics in float32. They must map names to single numbers."""
    if not isinstance(values, Mapping) or not all(isinstance(name, str) for name in values):
        raise InputError(f"{who}: metrics must be a dict from names to numbers")
    for name, value in values.items():
        if jnp.shape(value):
            raise InputError(
                f"{who}: the metric {name!r} must be one number, "
                f"not an array of shape {jnp.shape(value)}"
            )
    return {name: jnp.asarray(value, jnp.float32) for name, value in values.items()}
