"""The matrix times a vector, from either side. Costs never go through a matrix unit."""

import functools

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, Shaped

from jaxbaoa.ops.instance import Instance
from jaxbaoa.ops.native import at, by_kernel, loop, native, pinned, put


def column_sums(
    instance: Instance, values: Shaped[Array, " m"], kernel: str
) -> Shaped[Array, " n"]:
    """Aᵀ·values"""
    return by_kernel(kernel, _column_by_column, _by_segments, instance, values)


def row_counts(instance: Instance, chosen: Bool[Array, " n"], kernel: str) -> Int[Array, " m"]:
    """A·chosen"""
    return by_kernel(kernel, _count_chosen, _count_entries, instance, chosen)


def add_up(values: Float[Array, " k"]) -> Float[Array, ""]:
    """A sum in a fixed order. XLA's own may round differently by padding, batch and threads."""
    while len(values) > 1:
        parts = jnp.pad(values, (0, -len(values) % 16)).reshape(-1, 16).T
        values = pinned(functools.reduce(jnp.add, parts))
    return values[0]


@native
def _column_by_column(instance: Instance, values: Array) -> Array:
    def sum_one(j: Array, sums: Array) -> Array:
        zero = jnp.zeros((), values.dtype)
        return put(sums, j, instance.fold_rows(j, lambda i, total: total + at(values, i), zero))

    return loop(0, instance.column_count, sum_one, jnp.zeros(instance.shape[1], values.dtype))


def _by_segments(instance: Instance, values: Array) -> Array:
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


@native
def _count_chosen(instance: Instance, chosen: Array) -> Array:
    def count(j: Array, counts: Array) -> Array:
        return instance.fold_rows(j, lambda i, c: put(c, i, at(c, i) + 1), counts, at(chosen, j))

    return loop(0, instance.column_count, count, jnp.zeros(instance.shape[0], jnp.int32))


def _count_entries(instance: Instance, chosen: Array) -> Array:
    entries = chosen.at[instance.owners].get(mode="fill", fill_value=False)
    return jax.ops.segment_sum(entries.astype(jnp.int32), instance.rows, instance.shape[0])
