"""From any bits to covers and their costs, on whichever kernel suits the device."""

from functools import partial

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, Shaped

from jaxbaoa.kernels import products
from jaxbaoa.kernels.cpu import covers as sliced
from jaxbaoa.kernels.gpu import columns as gpu_columns
from jaxbaoa.kernels.gpu import prune as gpu_prune
from jaxbaoa.kernels.gpu import repair as gpu_repair
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.population import Population
from jaxbaoa.kernels.xla import by_kernel

REPAIRS = {
    "greedy": (sliced.greedy, gpu_repair.greedy),
    "cheapest": (sliced.cheapest, gpu_repair.cheapest),
}
PRUNES = ("index", "cost", "none")


def repair(instance: Instance, bits: Population, how: str, size: int, kernel: str) -> Population:
    """Add columns until every individual is a cover. Ties go to the lowest column."""
    on_cpu, elsewhere = (partial(form, size=size) for form in REPAIRS[how])
    return by_kernel(kernel, on_cpu, elsewhere, instance, bits)


def prune(instance: Instance, covers: Population, how: str, size: int, kernel: str) -> Population:
    """Drop redundant columns, visiting them by index or costliest first."""
    if how == "none":
        return covers
    order = instance.costliest_first if how == "cost" else None
    on_cpu, elsewhere = (partial(form, size=size) for form in (sliced.prune, gpu_prune.prune))
    return by_kernel(kernel, on_cpu, elsewhere, instance, covers, order)


def measure(
    instance: Instance, covers: Population, size: int, kernel: str
) -> tuple[Int[Array, "P 2"], Float[Array, ""]]:
    """The individuals' costs, and their diversity: the mean of |x_ij − mean_j|."""
    on_cpu, elsewhere = (partial(form, size=size) for form in (sliced.measure, gpu_columns.measure))
    costs, disagreements = by_kernel(kernel, on_cpu, elsewhere, instance, covers)
    # A column that h individuals hold has a mean deviation of 2·h·(P − h)/P².
    return costs, disagreements * (2 / size**2) / instance.column_count


def are_covers(instance: Instance, bits: Population, size: int, kernel: str) -> Bool[Array, ""]:
    """Whether every individual covers every row."""
    on_cpu, elsewhere = (partial(form.are_covers, size=size) for form in (sliced, gpu_repair))
    return by_kernel(kernel, on_cpu, elsewhere, instance, bits)


def coverage(instance: Instance, bits: Population, size: int, kernel: str) -> Int[Array, "P m"]:
    """How many of each individual's columns cover each row."""
    on_cpu, elsewhere = (partial(form.coverage, size=size) for form in (sliced, gpu_columns))
    return by_kernel(kernel, on_cpu, elsewhere, instance, bits)


def gains(instance: Instance, rows: Shaped[Array, "P m"], kernel: str) -> Shaped[Array, "P n"]:
    """For each individual and column, the sum of its values over that column's rows."""
    dtype = jnp.float32 if jnp.issubdtype(rows.dtype, jnp.floating) else jnp.int32
    rows = jnp.where(instance.real_rows[None], rows, 0).astype(dtype)
    if len(rows) == 1:
        return products.column_sums(instance, rows[0], kernel)[None]
    return by_kernel(kernel, sliced.gains, gpu_columns.gains, instance, rows)
