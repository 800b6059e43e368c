"""Beasley and Chu's genetic algorithm (1996), with a whole population of children at a time."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa.kernels import covers, draws, totals
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.population import Population, individuals
from jaxbaoa.methods.generation import Generation, HasGeneration
from jaxbaoa.methods.protocol import Config, Iteration, Method
from jaxbaoa.ops.cheapest import cheapest_columns, draw_column, to_bits

Bits = Bool[Array, "P n"]

MOST_FLIPS = 10
# Mutation rises along a logistic curve. These are its midpoint and its width, in generations.
_HALFWAY, _RISE = 20, 5


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class GaState(HasGeneration):
    generation: Generation
    members: Bits  # the generation's covers, as crossover reads them
    hashes: Int[Array, " P"]  # of the members, to find duplicates
    cheapest: Int[Array, "m FEW"]  # each row's cheapest columns


def tournament(costs: Float[Array, " P"], r: Float[Array, "P 2"]) -> Int[Array, " P"]:
    """Binary tournaments: for each pair of draws, the cheaper of the two members they select."""
    first, second = (r * len(costs)).astype(jnp.int32).T
    return jnp.where(costs[second] < costs[first], second, first)


def fusion(a: Bits, b: Bits, cost_a: Array, cost_b: Array, r: Float[Array, "P n"]) -> Bits:
    """Fusion crossover: a bit comes from parent a with the chance cost_b / (cost_a + cost_b)."""
    return jnp.where(r * (cost_a + cost_b)[:, None] < cost_b[:, None], a, b)


def mutation(bits: Bits, columns: Int[Array, "P MOST_FLIPS"], generation: Array) -> Bits:
    """Flip the first few of each individual's `columns`: more of them as the run goes on."""
    count = jnp.ceil(MOST_FLIPS * jax.nn.sigmoid((generation - _HALFWAY) / _RISE))
    n = bits.shape[1]
    return bits ^ to_bits(jnp.where(jnp.arange(MOST_FLIPS) < count, columns, n), n)


def replacement(
    costs: Float[Array, " 2P"], hashes: Int[Array, " 2P"], r: Float[Array, " P"]
) -> Int[Array, " P"]:
    """The next population, as indices into the members followed by the children.

    Children that duplicate nobody, cheapest first, replace members that cost at least the mean, in
    the order of the draws r. The cheapest member always stays.
    """
    size, indices = len(r), jnp.arange(len(r))
    members, children = costs[:size], costs[size:]
    earlier = jnp.arange(2 * size)[None] < size + indices[:, None]
    duplicates = (hashes[size:, None] == hashes[None]) & (children[:, None] == costs[None])
    new = ~(duplicates & earlier).any(axis=1)
    excess = members - members.min()  # a mean of large equal costs could round to above them
    weak = (excess >= excess.mean()) & (indices != members.argmin())
    replaced = jnp.argsort(jnp.where(weak, r, 2))
    newcomers = jnp.argsort(jnp.where(new, children, jnp.inf))
    swaps = indices < jnp.minimum(weak.sum(), new.sum())
    return jnp.zeros_like(indices).at[replaced].set(jnp.where(swaps, size + newcomers, replaced))


def init(instance: Instance, config: Config) -> GaState:
    blank = Generation.blank(config.plan.population, instance)
    return GaState(blank, blank.population, blank.totals[:, 0], cheapest_columns(instance))


def step(
    key: PRNGKeyArray, state: GaState, iteration: Iteration, instance: Instance, config: Config
) -> GaState:
    size, (m, n), plan = config.plan.population, instance.shape, config.plan
    members, costs = state.members, totals.in_units(instance, state.totals)

    def first_population() -> Bits:
        bits = to_bits(
            draw_column(state.cheapest, jnp.arange(m)[None], draws.uniform(key, 0, (size, m))), n
        )
        return bits.at[0].set(jnp.where(instance.initial.any(), instance.initial, bits[0]))

    def offspring() -> Bits:
        a, b = (tournament(costs, draws.uniform(key, k, (size, 2))) for k in (0, 1))
        parents = individuals(members, a), individuals(members, b)
        bits = fusion(*parents, costs[a], costs[b], draws.uniform(key, 2, (size, n)))
        rows, which = (draws.uniform(key, k, (size, MOST_FLIPS)) for k in (3, 4))
        columns = draw_column(state.cheapest, (rows * instance.row_count).astype(jnp.int32), which)
        return mutation(bits, columns, iteration.number)

    bits = Population.of(iteration.first_or_later(first_population, offspring))
    children = state.generation.with_repaired(bits, instance, plan)
    hashes = jnp.concatenate(
        [state.hashes, covers.hashes(instance, children.covers, size, plan.kernel)]
    )
    everyone = jnp.concatenate([costs, totals.in_units(instance, children.totals)])
    sources = replacement(everyone, hashes, draws.unit(draws.salted(key, 20, jnp.arange(size))))
    sources = jnp.where(iteration.is_first, size + jnp.arange(size), sources)
    newcomers = individuals(children.covers.bits(size), sources % size)
    members = jnp.where((sources < size)[:, None], members, newcomers)
    generation = children.with_covers(Population.of(members), instance, plan)
    return GaState(generation, members, hashes[sources], state.cheapest)


GA = Method("ga", init, step)
