"""Which column the local search drops: the chosen one that uncovers least weight for its cost.

Among equals it is the one that flipped longest ago. Loss and age are rounded and packed into one
integer *key*, so that a CPU's vector unit can compare a block of columns at a time.
"""

import functools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int, UInt32

from jaxbaoa.covering.search.scores import RING_SIZE, Scores
from jaxbaoa.xla import at, loop, materialize

BLOCK = 128  # columns. A group, whose blocks are compared lane by lane, has as many blocks

# The bits of a key. Loss and age are floats, with 9 and 3 bits after the point. The index is a
# block's or a lane's, while they are compared.
_LOSS, _AGE, _INDEX = np.uint32(0xFFFF8000), np.uint32(0x7F80), np.uint32(0x7F)
_TABU, _NOT_CHOSEN = np.uint32(0xFE000000), np.uint32(0xFFFFFF80)

_Choice = tuple[UInt32[Array, ""], Int[Array, ""]]  # a key, and its column


class Candidates(NamedTuple):
    """The columns of a core, as a drop sees them."""

    column_count: Int[Array, ""]
    scores: Scores
    per_cost: Float[Array, " n"]  # 1 over each column's cost
    stamps: Int[Array, " n"]  # when each column last flipped, which is before `clock`
    clock: Int[Array, ""]
    newest: Int[Array, ""]  # the stamp of the column that was added last, which is tabu

    def keys(self, first: Array, length: int) -> UInt32[Array, " length"]:
        """Return the keys of some consecutive columns. The least is the best to drop."""
        arrays = self.scores.chosen, self.scores.values, self.per_cost, self.stamps
        chosen, values, per_cost, stamps = (
            lax.dynamic_slice_in_dim(array, first.astype(jnp.uint32), length) for array in arrays
        )
        # Floats that are not negative have the order of their bits.
        loss = (values.astype(jnp.float32) * per_cost).view(jnp.uint32) << 1 & _LOSS
        age = ~(self.clock + 1 - stamps).astype(jnp.float32).view(jnp.uint32) >> 13 & _AGE
        return jnp.where(chosen, jnp.where(stamps == self.newest, _TABU, loss | age), _NOT_CHOSEN)


def least_loss(among: Candidates, window: Array, random: Array) -> tuple[Array, Array]:
    """Return the column to drop, and its rounded loss.

    It is looked for in a run of blocks that starts at a random chosen column, and has about
    `window` of them. If that leaves any out, those whose scores fell last are looked at too.
    """
    scores, blocks = among.scores, _parts(among.column_count)
    size = scores.chosen_set.size
    share = jnp.minimum(window.astype(jnp.float32) / size.astype(jnp.float32), 1)
    length = materialize(jnp.ceil(share * blocks.astype(jnp.float32)).astype(jnp.int32))
    member = materialize(at(scores.chosen_set.items, lax.rem(random, size.astype(jnp.uint32))))

    def first_of(k: Array) -> Array:
        """Return the first column of the run's block k."""
        block = lax.div(member, jnp.int32(BLOCK)) + k
        return BLOCK * jnp.where(block < blocks, block, block - blocks)

    def judge(column: Array, best: _Choice) -> _Choice:
        key = materialize(among.keys(column, 1)[0])
        return jnp.minimum(key, best[0]), jnp.where(materialize(key < best[0]), column, best[1])

    def in_group(group: Array, best: _Choice) -> _Choice:
        def in_block(k: Array, least: Array) -> Array:
            first = materialize(first_of(group * BLOCK + k))
            return jnp.minimum(least, among.keys(first, BLOCK) | k.astype(jnp.uint32))

        none = jnp.full(BLOCK, _NOT_CHOSEN)
        least = loop(0, jnp.minimum(length - group * BLOCK, BLOCK), in_block, none)
        by_lane = materialize(least & ~_INDEX | jnp.arange(BLOCK, dtype=jnp.uint32))
        # Native code can reduce only 32 values.
        lane = materialize(functools.reduce(jnp.minimum, jnp.split(by_lane, 4)).min() & _INDEX)
        k = (at(least, lane) & _INDEX).astype(jnp.int32)
        return judge(materialize(first_of(group * BLOCK + k) + lane.astype(jnp.int32)), best)

    def in_ring(k: Array, best: _Choice) -> _Choice:
        return judge(at(scores.cheapened, k), best)

    best = loop(0, _parts(length), in_group, (jnp.uint32(_NOT_CHOSEN), member))
    key, column = loop(0, jnp.where(length < blocks, RING_SIZE, 0), in_ring, best)
    return column, ((key & _LOSS) >> 1).view(jnp.float32)


def _parts(count: Array) -> Array:
    """Return how many blocks hold this many columns, or groups this many blocks."""
    return lax.div(count + BLOCK - 1, jnp.int32(BLOCK))
