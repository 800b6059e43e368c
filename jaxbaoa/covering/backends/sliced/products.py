"""The matrix times a vector, or times one vector for each individual."""

import functools

import jax.numpy as jnp
from jaxtyping import Array, Int, Shaped

from jaxbaoa.covering.backends.population import Slices, unpacked
from jaxbaoa.covering.backends.sliced.rows import STEP, first_rows, fold_rest
from jaxbaoa.covering.instance import Instance
from jaxbaoa.xla import add_at, at, indices, loop, materialize, native, put, update, widened


@native
def column_sums(instance: Instance, values: Shaped[Array, " m *P"]) -> Shaped[Array, " n *P"]:
    """Add each column's rows in their order, on which the rounding depends."""
    values = jnp.concatenate([values, jnp.zeros((STEP, *values.shape[1:]), values.dtype)])
    values = materialize(values)

    def add(rows: list[Array], total: Array) -> Array:
        return functools.reduce(jnp.add, (at(values, row) for row in rows), total)

    def sum_one(column: Array, sums: Array) -> Array:
        total = add(first_rows(instance, column), jnp.zeros_like(sums[0]))
        return put(sums, column, fold_rest(instance, column, add, total))

    zeros = jnp.zeros((instance.shape[1], *values.shape[1:]), values.dtype)
    return loop(0, instance.column_count, sum_one, zeros)


def gains(instance: Instance, rows: Shaped[Array, "P m"]) -> Shaped[Array, "P n"]:
    table = widened(materialize(rows.T), max(len(rows), 64))  # fewer would not be vectorized
    return materialize(column_sums(instance, table)[:, : len(rows)].T)


def row_counts(instance: Instance, chosen: Array) -> Array:
    return _count_rows(instance, *indices(chosen))


@native
def _count_rows(instance: Instance, columns: Array, count: Array) -> Array:
    def add(k: Array, counts: Array) -> Array:
        return instance.fold_rows(at(columns, k), lambda i, c: add_at(c, i, 1), counts)

    return loop(0, count, add, jnp.zeros(instance.shape[0], jnp.int32))


def coverage(instance: Instance, bits: Slices, size: int) -> Int[Array, "P m"]:
    counts = _count_holders(instance, bits.slices, *indices(bits.used), size=size)
    return materialize(counts[:, :size].T)


@native
def _count_holders(
    instance: Instance, slices: Array, columns: Array, count: Array, *, size: int
) -> Array:
    length = max(-(-size // 32) * 32, 128)  # fewer would not be vectorized

    def add(k: Array, counts: Array) -> Array:
        holders = materialize(unpacked(at(slices, at(columns, k))).astype(jnp.int32))
        holders = holders.reshape(1, -1)[:, :length]
        return instance.fold_rows(
            at(columns, k), lambda i, counts: update(counts, i, lambda c: c + holders), counts
        )

    return loop(0, count, add, jnp.zeros((instance.shape[0], length), jnp.int32))
