"""The sliced kernel, for a CPU: one column at a time, for all individuals at once.

Repair, prune and cost are compiled to one native function. The work follows the nonzeros of the
columns that matter, and each visit serves the whole population.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxbaoa.covering.backends.base import Backend
from jaxbaoa.covering.backends.population import Slices, unpacked
from jaxbaoa.covering.backends.sliced import products
from jaxbaoa.covering.backends.sliced.drawing import redraw
from jaxbaoa.covering.backends.sliced.prune import pruned
from jaxbaoa.covering.backends.sliced.repair import cheapest, greedy
from jaxbaoa.covering.backends.sliced.rows import next_uncovered, uncovered_by
from jaxbaoa.covering.instance import Instance
from jaxbaoa.engine.problem import AbstractProblem, Evaluated, Survey
from jaxbaoa.xla import (
    LONGEST_REDUCTION,
    Arrays,
    at,
    indices,
    loop,
    materialize,
    native,
    summed,
    vectorized,
)

T = TypeVar("T")

_REPAIRS = {"greedy": greedy, "cheapest": cheapest}


@native
def _evaluate(instance: Instance, bits: Slices, *, size: int, repair: str, prune: str) -> Arrays:
    if repair != "none":
        bits = _REPAIRS[repair](instance, bits, size)
    if prune != "none":
        bits = pruned(instance, bits, instance.prune_order(prune), size)
    return bits, *_measure(instance, bits, size)


@native
def _survey(given: Arrays) -> Survey:
    """Run `AbstractProblem.survey` as one native function, which compiles and runs sooner."""
    return AbstractProblem.survey(*given)


def _measure(
    instance: Instance, covers: Slices, size: int
) -> tuple[Int[Array, "P 2"], Float[Array, ""]]:
    """Return each individual's total, and the sum over columns of (holders) · (non-holders)."""
    columns, count = indices(covers.used)

    def add(k: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        (sums, disagreements), column = carry, at(columns, k)
        cost, holders = materialize(at(instance.cost_limbs, column)), at(covers.slices, column)
        held = summed(lax.population_count(holders).astype(jnp.int32)).astype(jnp.float32)
        sums = vectorized(jnp.where(unpacked(holders)[None], sums + cost[:, None, None], sums))
        return sums, disagreements + held * (size - held)

    zeros = jnp.zeros((2, 8, covers.slices.shape[1]), jnp.int32)
    sums, disagreements = loop(0, count, add, (zeros, jnp.float32(0)))
    return instance.carry(materialize(sums).reshape(2, -1)[:, :size].T), disagreements


@native
def _are_covers(instance: Instance, bits: Slices, *, size: int) -> Bool[Array, ""]:
    uncovered = uncovered_by(instance, bits, size)
    return next_uncovered(instance, uncovered, jnp.int32(0)) == instance.row_count


@jax.tree_util.register_static
@dataclass(frozen=True)
class Sliced(Backend):
    """The backend for CPUs. One run fills the vector unit, so a batch would crowd the cache."""

    name = "sliced"

    def evaluate(
        self, instance: Instance, bits: Slices, size: int, repair: str, prune: str
    ) -> Evaluated:
        return Evaluated(*_evaluate(instance, bits, size=size, repair=repair, prune=prune))

    def survey(
        self,
        instance: Instance,
        new: Evaluated,
        best_cover: Array,
        best_total: Array,
        errors: Array,
    ) -> Survey:
        if new.disagreements is None or len(new.fitness) > LONGEST_REDUCTION:
            return super().survey(instance, new, best_cover, best_total, errors)
        return _survey((instance, new, best_cover, best_total, errors))

    def are_covers(self, instance: Instance, bits: Slices, size: int) -> Array:
        return _are_covers(instance, bits, size=size)

    def run_stepwise(self, as_native: Callable[..., T], plain: Callable[..., T], *arrays: Any) -> T:
        return as_native(*arrays)

    redraw = staticmethod(redraw)
    coverage = staticmethod(products.coverage)
    column_sums = staticmethod(products.column_sums)
    gains = staticmethod(products.gains)
    row_counts = staticmethod(products.row_counts)
