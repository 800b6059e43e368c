"""The unit in which a problem's costs are whole numbers, so that a device can add them exactly."""

import math
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


def decimal_steps(numbers: NDArray[np.float64]) -> tuple[NDArray[np.int64], int, float] | None:
    """Write numbers as whole `units · multiple / divisor`, or return None if no decimals do."""
    for digits in range(16):
        steps = np.round(numbers * 10.0**digits)
        if steps.max() >= 2**53:
            break
        if np.array_equal(steps / 10.0**digits, numbers):
            multiple = max(int(np.gcd.reduce(steps.astype(np.int64))), 1)
            return steps.astype(np.int64) // multiple, multiple, 10.0**digits
    return None


class Scale(NamedTuple):
    """Costs as whole numbers: a column's cost is `units · multiple / divisor`.

    That holds exactly if `exact`, and otherwise the units are rounded. A device holds a number of
    units as two int32 *limbs*, `high · 2^shift + low`; see `instance`.
    """

    units: NDArray[np.int64]
    multiple: float
    divisor: float
    shift: int
    exact: bool

    @classmethod
    def of(cls, costs: NDArray[np.float64]) -> "Scale":
        """Choose the unit: the costs' greatest common decimal step, if they have one.

        If they have none, or their sum in that unit would overflow the limbs, it is the smallest
        power of two that fits.
        """
        shift = min(30 - len(costs).bit_length(), 22)  # low limbs of all columns fit an int32
        capacity = 2.0 ** (30 + shift)
        if (steps := decimal_steps(costs)) and steps[0].sum(dtype=float) < capacity:
            return cls(*steps, shift, exact=True)
        unit = 2.0 ** max(math.ceil(math.log2(costs.sum()) - math.log2(capacity)), -1000)
        return cls(np.round(costs / unit).astype(np.int64), unit, 1.0, shift, exact=False)

    @property
    def unit(self) -> float:
        return self.multiple / self.divisor

    def negated(self) -> "Scale":
        """Return the scale of the costs' negatives. Their high limbs are negative."""
        return self._replace(units=-self.units)

    def limbs(self, units: NDArray[np.int64]) -> NDArray[np.int32]:
        """Convert from units to limbs, which get a last axis of length 2."""
        return np.stack(np.divmod(units, 1 << self.shift), axis=-1).astype(np.int32)

    def costs(self, limbs: NDArray[np.int32]) -> NDArray[np.float64]:
        """Convert from limbs to costs."""
        return (limbs[..., 0] * 2.0**self.shift + limbs[..., 1]) * self.multiple / self.divisor

    def at_most(self, cost: float | None) -> NDArray[np.int32]:
        """Return the limbs of the largest total that is at most `cost`.

        For None, no cover is as cheap.
        """
        least, most = self.units.clip(max=0).sum() - 1, self.units.clip(min=0).sum()
        if cost is None:
            return self.limbs(least)
        units = min(max(cost * self.divisor / self.multiple, float(least)), float(most))
        # Rounding moves each column by up to half a unit.
        slack = abs(units) * 2.0**-51 if self.exact else math.sqrt(len(self.units))
        return self.limbs(np.array(math.floor(units + slack)))

    def loses_precision(self, costs: NDArray[np.float64]) -> bool:
        """Return whether the unit is above 1 for whole costs, or a millionth of the least."""
        if self.exact:
            return False
        whole = np.array_equal(costs, costs.round())
        return bool(self.unit > (1 if whole else 1e-6 * costs[costs > 0].min()))

    def warn_if_coarse(self, costs: NDArray[np.float64]) -> None:
        if self.loses_precision(costs):
            warnings.warn(
                "the costs span too many digits: the search rounds them to steps of "
                f"{self.unit:.3g} and may not tell covers apart that differ by less. "
                "Reported costs are exact.",
                stacklevel=4,
            )
