"""The matrix times a vector, one nonzero at a time."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from jaxbaoa.covering.instance import Instance
from jaxbaoa.xla import Arrays, add_at, at, loop, native, put

_GATHER_BITS = 0x01020408  # a product with it has the lowest bits of four bytes as bits 24 to 27


@native
def column_sums(instance: Instance, values: Array) -> Array:
    values = put(values, len(values) - 1, 0)

    def sum_one(j: Array, sums: Array) -> Array:
        zero = jnp.zeros((), values.dtype)
        return put(sums, j, instance.reduce_rows(j, lambda i, total: total + at(values, i), zero))

    return loop(0, instance.column_count, sum_one, jnp.zeros(instance.shape[1], values.dtype))


def row_counts(instance: Instance, chosen: Array) -> Array:
    return _count_rows(instance, *indices(chosen))


@native
def _count_rows(instance: Instance, columns: Array, count: Array) -> Array:
    def add(k: Array, counts: Array) -> Array:
        return instance.fold_rows(at(columns, k), lambda i, c: add_at(c, i, 1), counts)

    return loop(0, count, add, jnp.zeros(instance.shape[0], jnp.int32))


@native
def indices(mask: Array) -> tuple[Array, Array]:
    """Masks are mostly false, so 32 entries become one word, and only its set bits are visited."""
    n = len(mask)
    quads = jnp.pad(mask, (0, -n % 32)).astype(jnp.uint8).view(jnp.uint32)

    def scan(w: Array, carry: Arrays) -> Arrays:
        def append(now: Arrays) -> Arrays:
            word, found, count = now
            lowest = lax.population_count(~word & word - 1).astype(jnp.int32)
            return word & word - 1, put(found, count, 32 * w + lowest), count + 1

        word = sum(at(quads, 8 * w + k) * _GATHER_BITS >> 24 << 4 * k for k in range(8))
        return lax.while_loop(lambda now: now[0] != 0, append, (word, *carry))[1:]

    found, count = loop(0, len(quads) // 8, scan, (jnp.full(n, n, jnp.int32), jnp.int32(0)))
    return found, count
