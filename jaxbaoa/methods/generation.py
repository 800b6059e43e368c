"""A ranked population of covers and the best one so far: the state that most methods share."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxbaoa.kernels import covers, totals
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.population import Population
from jaxbaoa.methods.config import Plan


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

    def completed(self, bits: Population, instance: Instance, plan: Plan) -> "Generation":
        """The next generation: any bits, repaired and pruned into covers."""
        bits = covers.repair(instance, bits, plan.repair, self.size, plan.kernel)
        bits = covers.prune(instance, bits, plan.prune, self.size, plan.kernel)
        return self.followed_by(bits, instance, plan)

    def followed_by(self, new: Population, instance: Instance, plan: Plan) -> "Generation":
        """Measure new covers, and let the cheapest replace the best if it is strictly better."""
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

    def replacing(self, place: Array, cover: Array, total: Array) -> "Generation":
        """With one new cover, which also becomes the best unless it is dearer."""
        slices = self.covers.slices.at[:, place].set(cover.astype(jnp.uint8))
        dearer = totals.less(self.best_total, total)
        return self._replace(
            covers=Population(slices, self.covers.used | cover),
            totals=self.totals.at[place].set(total),
            best_cover=jnp.where(dearer, self.best_cover, cover),
            best_total=jnp.where(dearer, self.best_total, total),
        )

    def drifted(self) -> "Generation":
        """Let the last of the equally cheap take over, so that a search crosses plateaus."""
        equal = (self.totals == self.best_total[None]).all(axis=1)
        heir = self.covers.individual(jnp.argmax(equal * (1 + jnp.arange(self.size))))
        return self._replace(best_cover=jnp.where(equal.any(), heir, self.best_cover))


class ShowsGeneration:
    """Makes a `Search` of a dataclass that keeps a `generation` among other things."""

    generation: Generation

    best_cover = property(lambda self: self.generation.best_cover)
    best_total = property(lambda self: self.generation.best_total)
    population = property(lambda self: self.generation.population)
    totals = property(lambda self: self.generation.totals)
    diversity = property(lambda self: self.generation.diversity)
