"""Each row's few cheapest columns, from which `ga` and `relinking` draw."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxbaoa.kernels.instance import Instance

FEW = 5


def cheapest_columns(instance: Instance) -> Int[Array, "m FEW"]:
    """For each row its `FEW` cheapest columns, cheapest first.

    A row that has fewer repeats its cheapest, and a padding row has n, which is no column.
    """
    m, n = instance.shape
    ranks = jnp.zeros(n, jnp.int32).at[instance.costliest_first].set(jnp.arange(n, dtype=jnp.int32))
    entries = ranks.at[instance.owners].get(mode="fill", fill_value=-1)

    def next_cheapest(last: Array, _: None) -> tuple[Array, Array]:
        left = jnp.where(entries < last[instance.rows], entries, -1)
        found = jax.ops.segment_max(left, instance.rows, m)
        return found, found

    found = jax.lax.scan(next_cheapest, jnp.full(m, n, jnp.int32), length=FEW)[1].T
    columns = instance.costliest_first[jnp.where(found < 0, found[:, :1], found).clip(min=0)]
    return jnp.where(instance.real_rows[:, None], columns, n)


def draw_column(
    table: Int[Array, "m FEW"], rows: Int[Array, "P k"], r: Float[Array, "P k"]
) -> Int[Array, "P k"]:
    """For each of `rows`, one of its columns in `table`, chosen by the uniform draw r."""
    return table[rows, (r * FEW).astype(jnp.int32)]


def to_bits(columns: Int[Array, "P k"], n: int) -> Bool[Array, "P n"]:
    """From each individual's list of columns to its bits. Entries of n or more are ignored."""
    everyone = jnp.arange(len(columns))[:, None]
    return jnp.zeros((len(columns), n), bool).at[everyone, columns].set(True, mode="drop")
