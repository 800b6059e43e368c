"""The knapsack as a problem for the engine."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray
from numpy.typing import NDArray

from jaxbaoa.covering.incidence import UNREACHED
from jaxbaoa.covering.model import Mask
from jaxbaoa.covering.scale import Scale, decimal_steps
from jaxbaoa.engine.config import Config
from jaxbaoa.engine.problem import Columns, Draw, Evaluated, Fitness, Population
from jaxbaoa.operators.error_flags import split_flags
from jaxbaoa.problems.instance import BinaryInstance
from jaxbaoa.problems.knapsack import repair
from jaxbaoa.problems.knapsack.population import ByItem
from jaxbaoa.problems.knapsack.repair import BLOCK, LIMB_BITS

Floats = NDArray[np.float64]

_MOST_UNITS = 2**53  # of a capacity
_MOST_STAND_IN_ROWS = 64  # more would only take longer to lay out


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class KnapsackInstance(BinaryInstance):
    """A solution's fitness is its negated value, as a whole number of units in two limbs.

    Repair takes the items by falling value for their price. The `ranked` arrays are in that order,
    and are filled up to whole blocks with items that weigh nothing and are worth nothing.
    """

    values: Float[Array, " n"]
    weights: Float[Array, "m n"]
    capacities: Float[Array, " m"]
    reduced_costs: Float[Array, " n"]  # an item's price less its value
    ranks: Int[Array, " n"]
    ranked_items: Int[Array, " blocks"]
    ranked_costs: Int[Array, "blocks 2"]
    ranked_weights: Int[Array, "blocks limbs m"]
    limits: Int[Array, "limbs m"]  # the capacities, in the units of `ranked_weights`
    shift: Int[Array, ""]  # the bits of a cost's low limb
    unit: Float[Array, ""]  # what one unit costs

    kind = "knapsack"

    @classmethod
    def of(
        cls,
        values: Floats,
        weights: Floats,
        capacities: Floats,
        prices: Floats,
        scale: Scale,
        initial: Mask | None = None,
    ) -> "KnapsackInstance":
        """Make an instance of NumPy arrays. `scale` has the items' costs."""
        is_useful = (weights <= capacities[:, None]).all(axis=0) & (values > 0)
        ratios = np.divide(prices, values, out=np.full(len(values), np.inf), where=is_useful)
        order = np.argsort(ratios, kind="stable")
        units, limits = map(np.array, zip(*map(_in_units, weights, capacities), strict=True))

        def limbs(amounts: NDArray[np.int64]) -> NDArray[np.int32]:
            parts = np.divmod(amounts, 2**LIMB_BITS) if limits.max() >= 2**LIMB_BITS else [amounts]
            return np.stack(parts, axis=-2).astype(np.int32)

        def ranked(array: NDArray[Any]) -> NDArray[np.int32]:
            filling = np.zeros((-len(order) % BLOCK, *array.shape[1:]))
            return np.concatenate([array[order], filling]).astype(np.int32)

        start = np.zeros(len(values), bool) if initial is None else initial
        total = scale.limbs(scale.units[start].sum())
        arrays: dict[str, Any] = {
            "initial": start,
            "initial_fitness": np.full_like(total, UNREACHED) if initial is None else total,
            "values": values.astype(np.float32),
            "weights": weights.astype(np.float32),
            "capacities": capacities.astype(np.float32),
            "reduced_costs": np.where(is_useful, prices - values, np.inf).astype(np.float32),
            "ranks": np.argsort(order).astype(np.int32),
            "ranked_items": ranked(np.arange(len(values))),
            "ranked_costs": ranked(scale.limbs(scale.units)),
            "ranked_weights": ranked(limbs(units.T)),
            "limits": limbs(limits),
            "shift": np.int32(scale.shift),
            "unit": np.float32(scale.unit),
        }
        return cls(**arrays)

    def stand_in(self, shape: tuple[int, int]) -> "KnapsackInstance":
        ones = np.ones((min(shape[0], _MOST_STAND_IN_ROWS), shape[1]))
        values = np.random.default_rng(0).integers(1, 100, shape[1]).astype(float)
        return self.of(values, ones, ones[:, 0], 50 * ones[0], Scale.of(values).negated())

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of capacities and of items."""
        return self.capacities.shape[-1], self.size

    @property
    def costs(self) -> Float[Array, " n"]:
        return -self.values

    @property
    def layout(self) -> type[Population]:
        return ByItem

    def redraw(
        self, draw: Draw, old: ByItem, size: int, best: Array, columns: Columns
    ) -> tuple[ByItem, Int[Array, ""]]:
        cells = draw(jnp.arange(self.size, dtype=jnp.int32), old.held, best)
        if columns.wanted is not None:
            cells = jnp.where(columns.wanted[:, None], cells, False)
        held, flags = split_flags(cells)
        return ByItem(held), flags

    def evaluate(self, key: PRNGKeyArray, bits: ByItem, config: Config) -> Evaluated:
        return self._repaired(bits)

    def repaired(self, bits: Bool[Array, "P n"]) -> Bool[Array, "P n"]:
        return self._repaired(ByItem.of(bits)).solutions.bits(len(bits))

    def fitness_of(self, bits: Bool[Array, "P n"]) -> Fitness:
        costs = self.ranked_costs[self.ranks].T[..., None]
        return self._totals(jnp.where(bits.T[None], costs, 0).sum(axis=1, dtype=jnp.int32))

    def value(self, fitness: Int[Array, "... 2"]) -> Float[Array, "..."]:
        high, low = jnp.unstack(fitness.astype(jnp.float32), axis=-1)
        return (high * (1 << self.shift).astype(jnp.float32) + low) * self.unit

    def _repaired(self, bits: ByItem) -> Evaluated:
        given = bits.held[self.ranked_items]
        held, sums = repair.repaired(self.ranked_weights, self.limits, self.ranked_costs, given)
        solutions = ByItem(held[self.ranks])
        return Evaluated(solutions, self._totals(sums), solutions.disagreements())

    def _totals(self, sums: Int[Array, "2 P"]) -> Fitness:
        """Carry from each sum of low limbs to the high one."""
        high, low = sums
        return jnp.stack([high + (low >> self.shift), low & (1 << self.shift) - 1], axis=-1)


def _in_units(weights: Floats, capacity: float) -> tuple[NDArray[np.int64], int]:
    """Return one capacity's weights as whole numbers, and the capacity in the same unit.

    They are exact if the weights are short decimals. Otherwise the weights are rounded up and the
    capacity down, in their last binary digit, so whatever fits in units fits in truth.
    """
    fits = weights <= capacity
    own = np.where(fits, weights, 0)
    if steps := decimal_steps(own):
        units, multiple, divisor = steps
        limit = math.floor(Fraction(repr(float(capacity))) * int(divisor) / multiple)
        limit = min(limit, sum(units.tolist()))
    if not steps or limit >= _MOST_UNITS:
        digits = 53 - math.frexp(capacity)[1]
        units = np.ceil(np.ldexp(own, digits)).astype(np.int64)
        limit = int(math.ldexp(capacity, digits))
    return np.where(fits, units, limit + 1), limit
