"""The matrix times a vector, over all nonzeros at once."""

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jaxbaoa.covering.instance import Instance
from jaxbaoa.engine.problem import Population
from jaxbaoa.xla import loop


def column_sums(instance: Instance, values: Array) -> Array:
    n, entries = instance.shape[1], values[instance.rows]
    if jnp.issubdtype(values.dtype, jnp.integer):
        return jax.ops.segment_sum(entries, instance.owners, n, indices_are_sorted=True)

    # A GPU scatters in no fixed order, which would make float sums differ from run to run.
    def double(k: Array, sums: Array) -> Array:
        earlier = jnp.arange(len(entries)) - (1 << k)
        return sums + jnp.where(earlier >= instance.starts[instance.owners], sums[earlier], 0)

    lengths = jnp.diff(instance.starts)
    running = loop(0, 32 - jax.lax.clz(lengths.max()), double, entries)
    return jnp.where(lengths > 0, running[instance.starts[1:] - 1], 0)


def row_counts(instance: Instance, chosen: Array) -> Array:
    entries = chosen.at[instance.owners].get(mode="fill", fill_value=False)
    return jax.ops.segment_sum(entries.astype(jnp.int32), instance.rows, instance.shape[0])


def coverage(instance: Instance, bits: Population, size: int) -> Array:
    return jax.vmap(row_counts, (None, 0))(instance, bits.view(size))


def gains(instance: Instance, rows: Array) -> Array:
    return jax.vmap(column_sums, (None, 0))(instance, rows)
