"""A population of covers with their costs, and the best cover so far. All methods keep one."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa import draws
from jaxbaoa.covering import totals
from jaxbaoa.covering.backends.population import ByteSlices, Population
from jaxbaoa.covering.instance import Instance
from jaxbaoa.engine.config import Config, Plan
from jaxbaoa.operators.error_flags import Slip, as_bits, checked
from jaxbaoa.operators.params import with_options
from jaxbaoa.options import COVER_OPERATORS


class Generation(NamedTuple):
    covers: Population
    totals: Int[Array, "P 2"]
    mean_cost: Float[Array, ""]
    diversity: Float[Array, ""]
    best_cover: Bool[Array, " n"]
    best_total: Int[Array, " 2"]
    slips: Int[Array, ""]  # the flags of all that a user's code has got wrong so far

    @classmethod
    def blank(cls, size: int, instance: Instance) -> "Generation":
        """Empty individuals. The best is the user's initial cover, or one that any cover beats."""
        initial = instance.initial
        return cls(
            covers=instance.backend.layout.empty(size, len(initial)),
            totals=jnp.zeros((size, 2), jnp.int32),
            mean_cost=jnp.float32(0),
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
        return self.covers.view(self.size)

    def flagged(self, slips: Int[Array, ""]) -> "Generation":
        return self._replace(slips=self.slips | slips)

    def with_repaired(
        self, key: PRNGKeyArray, bits: Population, instance: Instance, config: Config
    ) -> "Generation":
        """The next generation, from any bits: they are repaired, pruned and improved.

        `key` is the iteration's. Its labels from 2**16 on are used here.
        """
        plan, generation = config.plan, self
        built_in: dict[str, str] = {}  # the steps that wait, so that the backend gets them together
        for label, role in enumerate(COVER_OPERATORS, 2**16):
            if role in plan.own_roles:
                if built_in:
                    bits = generation.with_covers(bits, instance, plan, **built_in).covers
                bits, slips = _through_own(role, draws.derive(key, label), bits, instance, config)
                generation, built_in = generation.flagged(slips), {}
            elif (how := getattr(plan, role)) != "none":
                built_in[role] = how
        return generation.with_covers(bits, instance, plan, **built_in)

    def with_covers(
        self,
        bits: Population,
        instance: Instance,
        plan: Plan,
        repair: str = "none",
        prune: str = "none",
    ) -> "Generation":
        """The next generation, from covers, or from bits that this repair makes covers of.

        A cover that is strictly cheaper replaces the best.
        """
        new = plan.backend.evaluate(instance, bits, self.size, repair, prune)
        survey = plan.backend.survey(instance, new, self.best_cover, self.best_total, self.slips)
        return self._replace(
            covers=new.covers,
            totals=new.totals,
            mean_cost=survey.mean_cost,
            # A column that h individuals hold has a mean deviation of 2·h·(P − h)/P².
            diversity=survey.disagreements * (2 / self.size**2) / instance.column_count,
            best_cover=survey.best_cover,
            best_total=survey.best_total,
        )

    def replacing(
        self, instance: Instance, index: Array, cover: Array, total: Array
    ) -> "Generation":
        """With one individual replaced by `cover`, which becomes the best unless it is costlier."""
        assert isinstance(self.covers, ByteSlices)  # as on every backend that serves cores
        slices = self.covers.slices.at[:, index].set(cover.astype(jnp.uint8))
        costs = self.totals.at[index].set(total)
        costlier = totals.less(self.best_total, total)
        return self._replace(
            covers=ByteSlices(slices, self.covers.used | cover),
            totals=costs,
            mean_cost=totals.in_costs(instance, costs).mean(),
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
    return instance.backend.layout.with_flags(jnp.where(instance.real_columns[None], cells, False))


def _through_own(
    role: str, key: PRNGKeyArray, bits: Population, instance: Instance, config: Config
) -> tuple[Population, Int[Array, ""]]:
    """What the user's repair, prune or improve makes of the bits, and the flags of its slips."""
    (plan, params), function = config, getattr(config.plan, role)
    given = bits.bits(plan.population)
    cells = with_options(function, params)(key, instance, given, params)
    cells = as_bits(checked(role, function, cells, given.shape), Slip[f"{role.upper()}_NOT_BITS"])
    new, slips = flagged_population(cells, instance)
    are_covers = plan.backend.are_covers(instance, new, plan.population)
    return new, slips | Slip[f"{role.upper()}_NOT_COVERS"].where(~are_covers)


class HasGeneration:
    """A base for a state that has a field `generation`. It makes the state an `AlgorithmState`."""

    generation: Generation

    best_cover = property(lambda self: self.generation.best_cover)
    best_total = property(lambda self: self.generation.best_total)
    covers = property(lambda self: self.generation.covers)
    population = property(lambda self: self.generation.population)
    totals = property(lambda self: self.generation.totals)
    mean_cost = property(lambda self: self.generation.mean_cost)
    diversity = property(lambda self: self.generation.diversity)
    slips = property(lambda self: self.generation.slips)
    metrics = property(lambda self: {})
