"""The matrix times a vector, from either side, without a `dot`, which a GPU may round to TF32."""

import functools

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, Shaped

from jaxbaoa.kernels.cpu import products as sliced
from jaxbaoa.kernels.gpu import products as packed
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.xla import by_kernel, materialize


def column_sums(
    instance: Instance, values: Shaped[Array, " m"], kernel: str
) -> Shaped[Array, " n"]:
    """Aᵀ·values"""
    return by_kernel(kernel, sliced.column_sums, packed.column_sums, instance, values)


def row_counts(instance: Instance, chosen: Bool[Array, " n"], kernel: str) -> Int[Array, " m"]:
    """A·chosen"""
    return by_kernel(kernel, sliced.row_counts, packed.row_counts, instance, chosen)


def indices(mask: Bool[Array, " n"], kernel: str) -> tuple[Int[Array, " n"], Int[Array, ""]]:
    """The indices where `mask` is true, in order and padded with its length, and their number."""
    return by_kernel(kernel, sliced.indices, packed.indices, mask)


def add_up(values: Float[Array, " k"]) -> Float[Array, ""]:
    """A sum in a fixed order. XLA's own may round differently by padding, batch and threads."""
    while len(values) > 1:
        parts = jnp.pad(values, (0, -len(values) % 16)).reshape(-1, 16).T
        values = materialize(functools.reduce(jnp.add, parts))
    return values[0]
