"""Set covering as a problem for the engine: padded arrays, and a backend to compute on them."""

from dataclasses import dataclass, field, replace
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, Integer, PRNGKeyArray

from jaxbaoa.covering.incidence import CostedIncidence, unreached
from jaxbaoa.draws import derive
from jaxbaoa.engine.config import Config, Plan
from jaxbaoa.engine.problem import (
    Columns,
    Draw,
    Evaluated,
    Initial,
    Population,
    Survey,
    TwoLimbs,
)
from jaxbaoa.operators.error_flags import ErrorFlag, as_bits, checked
from jaxbaoa.operators.params import with_options
from jaxbaoa.options import COVER_OPERATORS
from jaxbaoa.xla import public

# The most entries or offers that a backend reads in one piece. The padding has at least so many.
WINDOW = 48


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Instance(CostedIncidence, TwoLimbs):
    """A problem as padded arrays. Padding columns are empty, and padding rows count as covered.

    A cover's fitness is its total. A column's *gain* is the number of uncovered rows that it
    would cover. An *offer* is a column together with one gain that it might have. Greedy repair
    always takes the offer of least cost per row, so the offers are sorted in advance, in float64,
    and the device never computes a ratio. An offer's *rank* is its index in that order.
    """

    owners: Int[Array, " entries"]  # each entry's column; n for padding
    unit: Float[Array, ""]  # what one unit costs
    cheapest: Int[Array, " m"]  # each row's cheapest column
    costliest_first: Int[Array, " n"]
    offer_count: Int[Array, ""]
    offer_columns: Int[Array, " entries"]
    offer_gains: Integer[Array, " entries"]  # of a type that holds the size of any column
    initial: Bool[Array, " n"]  # a cover to start from, or no columns
    gain_digits: int = field(metadata={"static": True})  # the bits that hold any column's size
    tables: Any = None  # whatever else a backend has made for itself
    backend: Any = None  # the one that it was prepared for, or that of the run. None means auto

    @property
    def shape(self) -> tuple[int, int]:
        """The padded numbers of rows and columns."""
        return self.cheapest.shape[-1], self.starts.shape[-1] - 1

    @property
    def costs(self) -> Float[Array, " n"]:
        """Each column's cost, rounded to float32. Padding columns cost 0."""
        return _costs(self.cost_limbs, self.shift, self.unit)

    @property
    def real_rows(self) -> Bool[Array, " m"]:
        return jnp.arange(self.shape[0]) < self.row_count

    # What the engine asks of a problem

    @property
    def size(self) -> int:
        return self.shape[1]

    @property
    def real_size(self) -> Int[Array, ""]:
        return self.column_count

    def evaluate(self, key: PRNGKeyArray, bits: Population, config: Config) -> Evaluated:
        """Repair, prune, improve and cost. The backend takes its steps together, in one call."""
        plan, errors = config.plan, jnp.int32(0)
        size, waiting = plan.population, {"repair": "none", "prune": "none"}
        for label, role in enumerate(COVER_OPERATORS, 2**16):
            if role in plan.own_roles:
                if set(waiting.values()) != {"none"}:  # the user's function must come after those
                    bits = self.backend.evaluate(self, bits, size, *waiting.values()).solutions
                bits, flags = self._through_own(role, derive(key, label), bits, config)
                errors, waiting = errors | flags, dict.fromkeys(waiting, "none")
            elif role in waiting:
                waiting[role] = getattr(plan, role)
        return self.backend.evaluate(self, bits, size, *waiting.values())._replace(errors=errors)

    def _through_own(
        self, role: str, key: PRNGKeyArray, bits: Population, config: Config
    ) -> tuple[Population, Int[Array, ""]]:
        """Apply the user's repair, prune or improve. Also return the flags of its errors."""
        (plan, params), function = config, getattr(config.plan, role)
        given = bits.bits(plan.population)
        cells = with_options(function, params)(key, self, given, params)
        cells = checked(role, function, cells, given.shape)
        new, flags = self.population_of(as_bits(cells, ErrorFlag[f"{role.upper()}_NOT_BITS"]))
        are_covers = self.backend.are_covers(self, new, plan.population)
        return new, flags | ErrorFlag[f"{role.upper()}_NOT_COVERS"].where(~are_covers)

    def start(self) -> Initial:
        is_given = self.initial.any()  # a cover is never empty
        total = jnp.where(is_given, self.total(self.initial), unreached())
        return Initial(self.initial, total, is_given)

    def value(self, fitness: Int[Array, "... 2"]) -> Float[Array, "..."]:
        return self.in_units(fitness) * self.unit

    # What makes it fast

    @property
    def layout(self) -> type[Population]:
        return self.backend.layout

    @property
    def stays_on_device(self) -> bool:
        return self.backend.stays_on_device

    @property
    def skips_columns(self) -> bool:
        return not self.backend.fills_batches

    def adapted_to(self, plan: Plan) -> "Instance":
        """Name the backend of the run. The public operators take it from here too."""
        backend = plan.kernel.for_instance(self)
        if not plan.algorithm.suits_gpu:
            backend = backend.for_core_problems()
        return replace(self, backend=backend)

    def most_ones(self, plan: Plan) -> int | None:
        """Each column of a pruned cover has a row to itself. Only a backend without loops cares."""
        is_pruned = plan.prune != "none" and not {"prune", "improve"} & set(plan.own_roles)
        return self.shape[0] if is_pruned and self.stays_on_device else None

    def redraw(
        self, draw: Draw, old: Any, size: int, best: Array, columns: Columns
    ) -> tuple[Population, Int[Array, ""]]:
        return self.backend.redraw(draw, old, size, best, columns)

    def survey(
        self, new: Evaluated, best_solution: Array, best_fitness: Array, errors: Array
    ) -> Survey:
        return self.backend.survey(self, new, best_solution, best_fitness, errors)

    def prune_order(self, how: str) -> Int[Array, " n"] | None:
        """Return the order in which prune visits the columns, or None if that is by index."""
        return self.costliest_first if how == "cost" else None


@public
def _costs(limbs: Array, shift: Array, unit: Array) -> Array:
    high, low = jnp.unstack(limbs.astype(jnp.float32), axis=-1)
    return (high * (1 << shift[..., None]).astype(jnp.float32) + low) * unit[..., None]


def bucket(size: int, least: int) -> int:
    """Round `size` up to the next of least · (1, 2, 3, 4, 6, 8, 12, ...)."""
    step = max(least, 1 << max((size - 1).bit_length() - 2, 0))
    return -(-size // step) * step
