"""From any bits to covers and their costs, on whichever kernel suits the device."""

from functools import partial

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxbaoa.kernels import draws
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


def hashes(instance: Instance, covers: Population, size: int, kernel: str) -> Int[Array, " P"]:
    """A hash of each individual: its total at random costs, where the sum may wrap around."""
    words = draws.mix(jnp.arange(1, instance.shape[1] + 1, dtype=jnp.uint32)).astype(jnp.int32)
    cost_limbs = jnp.stack([words, jnp.zeros_like(words)], axis=1)
    return measure(instance._replace(cost_limbs=cost_limbs), covers, size, kernel)[0][:, 0]
