"""A number as two int32 that sort as it does: its float32, and the float32 of what that leaves.

Together they hold 48 binary digits, so large whole numbers and close float64 stay apart.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_SIGN = np.int32(-(2**31))


def limbs_of(costs: Any, xp: Any = np) -> Any:
    """Add a last axis of length 2. `xp` is NumPy, or JAX's version of it."""
    if costs.dtype.kind in "iu":  # as two parts that float32 holds, so that no integer overflows
        rest = costs & 2**12 - 1
        bulk, rest = (costs - rest).astype(np.float32), rest.astype(np.float32)
        high = costs.astype(np.float32)
        low = bulk - high + rest
    else:
        high = costs.astype(np.float32)
        low = (costs - high.astype(costs.dtype)).astype(np.float32)
    return _flipped(xp.stack([high, low], axis=-1).view(np.int32), xp)


def floats_of(limbs: Any, xp: Any = np) -> Any:
    """Return the two float32 of each number."""
    return _flipped(limbs, xp).view(np.float32)


def _flipped(words: Any, xp: Any) -> Any:
    """Convert between a sign and a size, as floats have them, and two's complement."""
    return xp.where(words < 0, _SIGN - words, words)


class FloatLimbs(NamedTuple):
    """The `Limbs` of an objective whose values have this type."""

    dtype: np.dtype[Any]

    def costs(self, limbs: NDArray[np.int32]) -> NDArray[np.float64]:
        return floats_of(limbs).sum(axis=-1, dtype=np.float64)

    def at_most(self, cost: float | None) -> NDArray[np.int32]:
        """A target is rounded as the values are, so that float32's 0.95 reaches 0.95."""
        if cost is None:
            return np.full(2, _SIGN)
        most = float(np.finfo(np.float32).max)
        rounded = self.dtype if self.dtype == np.float32 else np.float64
        return limbs_of(np.array(min(max(cost, -most), most), rounded))
