"""A column's gain for each individual, counted on slices.

A count is held as its binary *digits*, lowest first: a slice for each. They are added as in a
circuit, where a full adder turns three bits of one weight into one of that weight and a carry.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Integer, UInt

from jaxbaoa.covering.backends.population import Slice
from jaxbaoa.covering.backends.sliced.rows import STEP, Uncovered, first_rows, fold_rest
from jaxbaoa.covering.instance import Instance
from jaxbaoa.xla import at, largest, materialize, vectorized

Digits = list[Slice]


class Gains(NamedTuple):
    """For each lane, the largest gain of its eight individuals, and which of them have it.

    The two share one number, since XLA would count all over again for a second result.
    """

    lanes: UInt[Array, " W"]  # the gain · 256 + those individuals

    @classmethod
    def none(cls, instance: Instance, width: int) -> "Gains":
        return cls(jnp.zeros(width, np.min_scalar_type(255 << instance.gain_digits)))

    @classmethod
    def of(cls, instance: Instance, uncovered: Uncovered, column: Array) -> "Gains":
        """Count how many of the column's rows each individual leaves uncovered."""
        digits, width = _count(instance, uncovered, column), uncovered.shape[1]
        most, leaders = jnp.zeros(width, instance.offer_gains.dtype), jnp.full(width, 255, "uint8")
        for weight, digit in reversed(list(enumerate(digits))):
            some = leaders & digit
            most = jnp.where(some != 0, most | most.dtype.type(1 << weight), most)
            leaders = jnp.where(some != 0, some, leaders)
        return cls(materialize(most.astype(cls.none(instance, width).lanes.dtype) << 8 | leaders))

    def most(self) -> Integer[Array, ""]:
        return largest(self.lanes) >> 8

    def above(self, too_few: Array) -> Slice:
        """Return the individuals whose gain is `too_few` + 1. Nobody's gain may be larger."""
        return jnp.where(self.lanes >> 8 > too_few, self.lanes.astype(jnp.uint8), 0)


def _count(instance: Instance, uncovered: Uncovered, column: Array) -> Digits:
    """Add up a column's rows. The first ones are added last, with the digits in registers."""

    def add_step(rows: list[Array], digits: Digits) -> Digits:
        low = STEP.bit_length() - 1  # above these digits, a step leaves only one carry
        lower, carries = _added(digits[:low], [at(uncovered, row) for row in rows])
        upper, _ = _added(digits[low:], materialize(carries))
        return [*lower, *map(vectorized, upper)]

    zeros = [jnp.zeros(uncovered.shape[1], jnp.uint8)] * instance.gain_digits
    rest = fold_rest(instance, column, add_step, zeros)
    return _added(rest, [at(uncovered, row) for row in first_rows(instance, column)])[0]


@jax.jit
def _full_adder(a: Slice, b: Slice, c: Slice) -> tuple[Slice, Slice]:
    return a ^ b ^ c, a & b | c & (a | b)


def _added(digits: Digits, bits: list[Slice]) -> tuple[Digits, list[Slice]]:
    """Add some bits to a count. Returns its new digits, and the carries out of the highest."""
    sums = []
    for digit in digits:
        waiting, bits = [*bits, digit], []
        while len(waiting) > 2:
            a, b, c, *waiting = waiting
            total, carry = _full_adder(a, b, c)
            waiting, bits = [*waiting, total], [*bits, carry]
        if len(waiting) == 2:
            a, b = waiting
            waiting, bits = [a ^ b], [*bits, a & b]
        sums += waiting
    return sums, bits
