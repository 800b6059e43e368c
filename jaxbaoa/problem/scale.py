"""The unit in which a problem's costs become whole numbers."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Scale(NamedTuple):
    """A cost is `units · multiple / divisor`, exactly if `exact`, and otherwise rounded."""

    units: NDArray[np.int64]
    multiple: float
    divisor: float
    shift: int
    exact: bool

    @classmethod
    def of(cls, costs: NDArray[np.float64]) -> "Scale":
        """The greatest common decimal step if the sum fits the limbs, else the finest that does."""
        shift = min(30 - len(costs).bit_length(), 22)  # low limbs of all columns fit an int32
        room = 2.0 ** (30 + shift)
        for digits in range(16):
            steps = np.round(costs * 10.0**digits)
            if steps.max() >= 2**53:
                break
            if np.array_equal(steps / 10.0**digits, costs):
                multiple = max(int(np.gcd.reduce(steps.astype(np.int64))), 1)
                if steps.sum() / multiple < room:
                    units = steps.astype(np.int64) // multiple
                    return cls(units, multiple, 10.0**digits, shift, exact=True)
                break
        unit = 2.0 ** max(math.ceil(math.log2(costs.sum()) - math.log2(room)), -1000)
        return cls(np.round(costs / unit).astype(np.int64), unit, 1.0, shift, exact=False)

    @property
    def unit(self) -> float:
        return self.multiple / self.divisor

    def limbs(self, units: NDArray[np.int64]) -> NDArray[np.int32]:
        """From units to the device's form."""
        return np.stack(np.divmod(units, 1 << self.shift), axis=-1).astype(np.int32)

    def costs(self, limbs: NDArray[np.int32]) -> NDArray[np.float64]:
        """From the device's form to costs."""
        return (limbs[..., 0] * 2.0**self.shift + limbs[..., 1]) * self.multiple / self.divisor

    def at_most(self, cost: float | None) -> NDArray[np.int32]:
        """The largest total that is no more than `cost`. None gives one that no cover reaches."""
        if cost is None:
            return self.limbs(np.array(-1))
        units = min(max(cost * self.divisor / self.multiple, -1), float(self.units.sum()))
        # Rounding moves each column by up to half a unit.
        slack = abs(units) * 2.0**-51 if self.exact else math.sqrt(len(self.units))
        return self.limbs(np.array(math.floor(units + slack)))

    def blurs(self, costs: NDArray[np.float64]) -> bool:
        """Whether rounding merges whole costs, or takes a millionth off the least cost."""
        if self.exact:
            return False
        whole = np.array_equal(costs, costs.round())
        return bool(self.unit > (1 if whole else 1e-6 * costs[costs > 0].min()))
