"""A population of covers with their costs, and the best cover so far. All methods keep one."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa.kernels import covers, draws, totals
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.population import Population
from jaxbaoa.methods.protocol import Config, Plan
from jaxbaoa.ops.params import with_options
from jaxbaoa.ops.slips import Slip, as_bits, checked
from jaxbaoa.options import COVER_OPERATORS

_BUILT_IN = {"repair": covers.repair, "prune": covers.prune}


class Generation(NamedTuple):
    covers: Population
    totals: Int[Array, "P 2"]
    diversity: Float[Array, ""]
    best_cover: Bool[Array, " n"]
    best_total: Int[Array, " 2"]
    slips: Int[Array, ""]  # the flags of all that a user's code has got wrong so far

    @classmethod
    def blank(cls, size: int, instance: Instance) -> "Generation":
        """Empty individuals. The best is the user's initial cover, or one that any cover beats."""
        initial = instance.initial
        return cls(
            covers=Population.empty(size, len(initial)),
            totals=jnp.zeros((size, 2), jnp.int32),
            diversity=jnp.float32(0),
            best_cover=initial,
            best_total=jnp.where(
                initial.any(), totals.total(instance, initial), totals.unreached()
            ),
            slips=jnp.int32(0),
        )

    @property
    def size(self) -> int:
        return self.totals.shape[-2]

    @property
    def population(self) -> Bool[Array, "... P n"]:
        return self.covers.slices[..., : self.size].mT != 0

    def flagged(self, slips: Int[Array, ""]) -> "Generation":
        return self._replace(slips=self.slips | slips)

    def with_repaired(
        self, key: PRNGKeyArray, bits: Population, instance: Instance, config: Config
    ) -> "Generation":
        """The next generation, from any bits: they are repaired, pruned and improved.

        `key` is the iteration's. Its labels from 2**16 on are used here.
        """
        plan, generation = config.plan, self
        for label, role in enumerate(COVER_OPERATORS, 2**16):
            if role in plan.own_roles:
                bits, slips = _through_own(role, draws.derive(key, label), bits, instance, config)
                generation = generation.flagged(slips)
            elif role in _BUILT_IN:
                bits = _BUILT_IN[role](instance, bits, getattr(plan, role), self.size, plan.kernel)
        return generation.with_covers(bits, instance, plan)

    def with_covers(self, new: Population, instance: Instance, plan: Plan) -> "Generation":
        """The next generation, from covers. One that is strictly cheaper replaces the best."""
        costs, diversity = covers.measure(instance, new, self.size, plan.kernel)
        leader = totals.argmin(costs)
        better = totals.less(costs[leader], self.best_total) & (self.slips == 0)
        return self._replace(
            covers=new,
            totals=costs,
            diversity=diversity,
            best_cover=jnp.where(better, new.individual(leader), self.best_cover),
            best_total=jnp.where(better, costs[leader], self.best_total),
        )

    def replacing(self, index: Array, cover: Array, total: Array) -> "Generation":
        """With one individual replaced by `cover`, which becomes the best unless it is costlier."""
        slices = self.covers.slices.at[:, index].set(cover.astype(jnp.uint8))
        costlier = totals.less(self.best_total, total)
        return self._replace(
            covers=Population(slices, self.covers.used | cover),
            totals=self.totals.at[index].set(total),
            best_cover=jnp.where(costlier, self.best_cover, cover),
            best_total=jnp.where(costlier, self.best_total, total),
        )

    def crossing_plateau(self) -> "Generation":
        """Make the last individual that ties with the best cover the new best, if there is one.

        A search then moves on among covers of equal cost.
        """
        equal = (self.totals == self.best_total[None]).all(axis=1)
        successor = self.covers.individual(jnp.argmax(equal * (1 + jnp.arange(self.size))))
        return self._replace(best_cover=jnp.where(equal.any(), successor, self.best_cover))


def flagged_population(cells: Array, instance: Instance) -> tuple[Population, Int[Array, ""]]:
    """The real columns' bits and flags, from cells (P, n) as `as_bits` gives them."""
    return Population.with_flags(jnp.where(instance.real_columns[None], cells, False))


def _through_own(
    role: str, key: PRNGKeyArray, bits: Population, instance: Instance, config: Config
) -> tuple[Population, Int[Array, ""]]:
    """What the user's repair, prune or improve makes of the bits, and the flags of its slips."""
    (plan, params), function = config, getattr(config.plan, role)
    given = bits.bits(plan.population)
    cells = with_options(function, params)(key, instance, given, params)
    cells = as_bits(checked(role, function, cells, given.shape), Slip[f"{role.upper()}_NOT_BITS"])
    new, slips = flagged_population(cells, instance)
    are_covers = covers.are_covers(instance, new, plan.population, plan.kernel)
    return new, slips | Slip[f"{role.upper()}_NOT_COVERS"].where(~are_covers)


class HasGeneration:
    """A base for a state that has a field `generation`. It makes the state an `AlgorithmState`."""

    generation: Generation

    best_cover = property(lambda self: self.generation.best_cover)
    best_total = property(lambda self: self.generation.best_total)
    population = property(lambda self: self.generation.population)
    totals = property(lambda self: self.generation.totals)
    diversity = property(lambda self: self.generation.diversity)
    slips = property(lambda self: self.generation.slips)
    metrics = property(lambda self: {})
