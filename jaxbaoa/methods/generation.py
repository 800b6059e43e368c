"""A population of covers with their costs, and the best cover so far. All methods keep one."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxbaoa.kernels import covers, totals
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.population import Population
from jaxbaoa.methods.protocol import Plan


class Generation(NamedTuple):
    covers: Population
    totals: Int[Array, "P 2"]
    diversity: Float[Array, ""]
    best_cover: Bool[Array, " n"]
    best_total: Int[Array, " 2"]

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
        )

    @property
    def size(self) -> int:
        return self.totals.shape[-2]

    @property
    def population(self) -> Bool[Array, "... P n"]:
        return self.covers.slices[..., : self.size].mT != 0

    def with_repaired(self, bits: Population, instance: Instance, plan: Plan) -> "Generation":
        """The next generation, from any bits: they are repaired and pruned into covers."""
        bits = covers.repair(instance, bits, plan.repair, self.size, plan.kernel)
        bits = covers.prune(instance, bits, plan.prune, self.size, plan.kernel)
        return self.with_covers(bits, instance, plan)

    def with_covers(self, new: Population, instance: Instance, plan: Plan) -> "Generation":
        """The next generation, from covers. One that is strictly cheaper replaces the best."""
        costs, diversity = covers.measure(instance, new, self.size, plan.kernel)
        leader = totals.argmin(costs)
        better = totals.less(costs[leader], self.best_total)
        return Generation(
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


class HasGeneration:
    """A base for a state that has a field `generation`. It makes the state a `MethodState`."""

    generation: Generation

    best_cover = property(lambda self: self.generation.best_cover)
    best_total = property(lambda self: self.generation.best_total)
    population = property(lambda self: self.generation.population)
    totals = property(lambda self: self.generation.totals)
    diversity = property(lambda self: self.generation.diversity)
