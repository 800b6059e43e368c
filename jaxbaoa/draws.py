"""Random numbers that depend on a key and an index, and on nothing else.

Cell (p, j) gets the same draw whichever other columns are drawn with it. So an iteration may skip
the columns that cannot matter, or take them in blocks, and still be the same iteration. A cell
costs one integer hash. The keys are ordinary JAX keys, which `jax.random` takes too.
"""

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Float, Int, PRNGKeyArray, UInt32

from jaxbaoa.xla import materialize


def mix(x: UInt32[Array, "..."]) -> UInt32[Array, "..."]:
    """Apply a bijective hash, with the constants of Wellons's lowbias32."""
    x = (x ^ x >> 16) * jnp.uint32(0x7FEB352D)
    x = (x ^ x >> 15) * jnp.uint32(0x846CA68B)
    return x ^ x >> 16


def derive(key: PRNGKeyArray, label: ArrayLike) -> PRNGKeyArray:
    """Make a new key for each label. It compiles far sooner than `jax.random.fold_in`."""
    first, second = jax.random.key_data(key)[:2]
    tweak = mix(jnp.asarray(label).astype(jnp.uint32) + jnp.uint32(0x9E3779B9))
    for k in range(3):  # a Feistel network, so no two keys ever merge
        first, second = second, first ^ mix(second + tweak + jnp.uint32(k))
    return jax.random.wrap_key_data(materialize(jnp.stack([first, second])), impl="threefry2x32")


def salted(key: PRNGKeyArray, stream: int, indices: ArrayLike) -> UInt32[Array, "..."]:
    """Return a random word for each index. Different streams are independent."""
    first, second = jax.random.key_data(key)[:2]
    salt = mix(second + jnp.uint32(stream))
    return mix(mix(jnp.asarray(indices).astype(jnp.uint32) + first) ^ salt)


def words(
    key: PRNGKeyArray, stream: int, population: int, columns: Int[Array, " n"]
) -> UInt32[Array, "P n"]:
    """Return a random word for each individual and each of `columns`."""
    sides = salted(key, 2 * stream, jnp.arange(population)), salted(key, 2 * stream + 1, columns)
    down, across = materialize(sides)
    return mix(down[:, None] + across[None])


def uniform(key: PRNGKeyArray, stream: int, shape: tuple[int, int]) -> Float[Array, "P n"]:
    """Return a draw from [0, 1) for each cell."""
    return unit(words(key, stream, shape[0], jnp.arange(shape[1])))


def unit(random: UInt32[Array, "..."]) -> Float[Array, "..."]:
    """Make a uniform draw in [0, 1), from the top 24 bits."""
    return (random >> 8).astype(jnp.int32).astype(jnp.float32) * 2.0**-24
