"""A population with a bit for each cell, as the fused kernel reads and writes it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Int, Shaped, UInt8

from jaxbaoa.operators.error_flags import split_flags
from jaxbaoa.xla import one_of


class BitSlices(NamedTuple):
    """Bit i of `bands[b, j]` says whether individual 8b + i holds column j."""

    bands: UInt8[Array, "B n"]  # zeros past the last individual

    @classmethod
    def of(cls, bits: Bool[Array, "P n"]) -> "BitSlices":
        eights = jnp.pad(bits, ((0, -len(bits) % 8), (0, 0))).reshape(-1, 8, bits.shape[1])
        shifted = eights.astype(jnp.uint8) << jnp.arange(8, dtype=jnp.uint8)[None, :, None]
        return cls(lax.reduce(shifted, np.uint8(0), lax.bitwise_or, [1]))

    @classmethod
    def with_flags(cls, cells: Shaped[Array, "P n"]) -> tuple["BitSlices", Int[Array, ""]]:
        bits, flags = split_flags(cells)
        return cls.of(bits), flags

    @classmethod
    def of_some(
        cls, cells: Shaped[Array, "n P"], wanted: Bool[Array, " n"]
    ) -> tuple["BitSlices", Int[Array, ""]]:
        """Work like `with_flags`, from each column's cells.

        Columns that aren't wanted get zeros.
        """
        bands = cls.of(split_flags(cells)[0].T).bands
        bands = jax.vmap(one_of, (0, 1), 1)(
            wanted.astype(jnp.uint32), [jnp.zeros_like(bands), bands]
        )
        return cls(bands), split_flags(jnp.where(wanted[:, None], cells, False))[1]

    @classmethod
    def empty(cls, size: int, columns: int) -> "BitSlices":
        return cls(jnp.zeros((-(-size // 8), columns), jnp.uint8))

    @staticmethod
    def bytes_for(size: int, columns: int) -> int:
        return -(-size // 8) * columns

    def bits(self, size: int) -> Bool[Array, "... P n"]:
        spread = jnp.repeat(self.bands, 8, axis=-2)[..., :size, :]
        shifts = lax.broadcasted_iota(jnp.int32, spread.shape, spread.ndim - 2) % 8
        return spread >> shifts.astype(jnp.uint8) & 1 != 0

    def view(self, size: int) -> Bool[Array, "... P n"]:
        return self.bits(size)

    def individual(self, index: Int[Array, ""]) -> Bool[Array, " n"]:
        return self.bands[index >> 3] >> (index & 7).astype(jnp.uint8) & 1 != 0


class ListedSlices(NamedTuple):
    """New bits in a few columns. The kernel takes them as they are, so no zeros are written."""

    slices: BitSlices  # of the listed columns
    columns: Int[Array, " k"]  # ascending, and then filled up with n
    like: BitSlices  # a population of all n columns; only its shape is read

    def bits(self, size: int) -> Bool[Array, "P n"]:
        bands = jnp.zeros_like(self.like.bands)
        return BitSlices(bands.at[:, self.columns].set(self.slices.bands, mode="drop")).bits(size)
