"""The sliced kernel as a backend."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import jax
from jaxtyping import Array

from jaxbaoa.covering.backends.base import Backend
from jaxbaoa.covering.backends.population import ByteSlices
from jaxbaoa.covering.backends.sliced import covers, products
from jaxbaoa.covering.backends.sliced.columns import redraw
from jaxbaoa.covering.instance import Instance
from jaxbaoa.engine.problem import Columns, Draw, Evaluated
from jaxbaoa.xla import materialize

T = TypeVar("T")

_REPAIRS = {"greedy": covers.greedy, "cheapest": covers.cheapest}


@jax.tree_util.register_static
@dataclass(frozen=True)
class Sliced(Backend):
    """For CPUs. One run already fills the vector unit, so a batch would only crowd the cache."""

    name = "sliced"

    def evaluate(
        self, instance: Instance, bits: ByteSlices, size: int, repair: str, prune: str
    ) -> Evaluated:
        if repair != "none":
            bits = _REPAIRS[repair](instance, bits, size)
        if prune != "none":
            bits = covers.prune(instance, bits, instance.prune_order(prune), size)
        return Evaluated(bits, *covers.measure(instance, bits, size))

    def redraw(
        self, draw: Draw, old: ByteSlices, size: int, best: Array, columns: Columns
    ) -> tuple[ByteSlices, Array]:
        wanted = columns.real if columns.wanted is None else columns.wanted
        return redraw(lambda some, held: draw(some, held, materialize(best[some])), old, wanted)

    def run_stepwise(self, as_native: Callable[..., T], plain: Callable[..., T], *arrays: Any) -> T:
        return as_native(*arrays)

    are_covers = staticmethod(covers.are_covers)
    coverage = staticmethod(covers.coverage)
    column_sums = staticmethod(products.column_sums)
    gains = staticmethod(covers.gains)
    row_counts = staticmethod(products.row_counts)
