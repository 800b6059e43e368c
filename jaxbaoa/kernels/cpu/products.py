"""The matrix times a vector, one nonzero at a time."""

import jax.numpy as jnp
from jaxtyping import Array

from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.xla import at, loop, native, put


@native
def column_sums(instance: Instance, values: Array) -> Array:
    values = put(values, len(values) - 1, 0)

    def sum_one(j: Array, sums: Array) -> Array:
        zero = jnp.zeros((), values.dtype)
        return put(sums, j, instance.reduce_rows(j, lambda i, total: total + at(values, i), zero))

    return loop(0, instance.column_count, sum_one, jnp.zeros(instance.shape[1], values.dtype))


@native
def row_counts(instance: Instance, chosen: Array) -> Array:
    def count(j: Array, counts: Array) -> Array:
        return instance.fold_rows(j, lambda i, c: put(c, i, at(c, i) + 1), counts, at(chosen, j))

    return loop(0, instance.column_count, count, jnp.zeros(instance.shape[0], jnp.int32))


@native
def indices(mask: Array) -> tuple[Array, Array]:
    n = len(mask)

    def append(j: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        found, count = carry
        return put(found, count, jnp.where(at(mask, j), j, n)), count + at(mask, j)

    return loop(0, n, append, (jnp.full(n, n, jnp.int32), jnp.int32(0)))
