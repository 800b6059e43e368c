"""Preset `ga`: Beasley and Chu's genetic algorithm (1996), with a batch of children at a time."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa.kernels import covers, draws, totals
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.population import Population, individuals
from jaxbaoa.methods import defaults
from jaxbaoa.methods.config import Config
from jaxbaoa.methods.generation import Generation, ShowsGeneration
from jaxbaoa.methods.protocol import Method, Turn
from jaxbaoa.ops.favourites import drawn, favourites, marked

Bits = Bool[Array, "P n"]

MOST_FLIPS = 10
_HALFWAY, _RISE = 20, 5  # generations: when half of the flips are made, and how slowly they come


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Herd(ShowsGeneration):
    generation: Generation
    members: Bits  # the generation's covers, as crossover reads them
    marks: Int[Array, " P"]  # equal for equal members, and hardly ever for others
    favourites: Int[Array, "m FEW"]


def tournament(costs: Float[Array, " P"], r: Float[Array, "P 2"]) -> Int[Array, " P"]:
    """For each pair of draws, the cheaper of the two members that they name."""
    first, second = (r * len(costs)).astype(jnp.int32).T
    return jnp.where(costs[second] < costs[first], second, first)


def fusion(a: Bits, b: Bits, cost_a: Array, cost_b: Array, r: Float[Array, "P n"]) -> Bits:
    """A bit comes from a parent with a chance that is the other's share of their summed cost."""
    return jnp.where(r * (cost_a + cost_b)[:, None] < cost_b[:, None], a, b)


def mutation(bits: Bits, columns: Int[Array, "P MOST_FLIPS"], generation: Array) -> Bits:
    """Flip the first few of each individual's `columns`: more of them as the run goes on."""
    count = jnp.ceil(MOST_FLIPS * jax.nn.sigmoid((generation - _HALFWAY) / _RISE))
    n = bits.shape[1]
    return bits ^ marked(jnp.where(jnp.arange(MOST_FLIPS) < count, columns, n), n)


def replacement(
    costs: Float[Array, " 2P"], marks: Int[Array, " 2P"], r: Float[Array, " P"]
) -> Int[Array, " P"]:
    """Who holds each place next, of the members followed by the children. Twins share their mark.

    Children that are new, the cheapest first, take the places of members that cost at least the
    mean, in the order of the draws r. The cheapest member always stays.
    """
    size, places = len(r), jnp.arange(len(r))
    members, children = costs[:size], costs[size:]
    earlier = jnp.arange(2 * size)[None] < size + places[:, None]
    twins = (marks[size:, None] == marks[None]) & (children[:, None] == costs[None])
    new = ~(twins & earlier).any(axis=1)
    excess = members - members.min()  # a mean of large equal costs could round to above them
    weak = (excess >= excess.mean()) & (places != members.argmin())
    victims = jnp.argsort(jnp.where(weak, r, 2))
    heirs = jnp.argsort(jnp.where(new, children, jnp.inf))
    swaps = places < jnp.minimum(weak.sum(), new.sum())
    return jnp.zeros_like(places).at[victims].set(jnp.where(swaps, size + heirs, victims))


def init(instance: Instance, config: Config) -> Herd:
    blank = Generation.blank(config.plan.population, instance)
    return Herd(blank, blank.population, blank.totals[:, 0], favourites(instance))


def step(key: PRNGKeyArray, herd: Herd, turn: Turn, instance: Instance, config: Config) -> Herd:
    size, (m, n), plan = config.plan.population, instance.shape, config.plan
    members, costs = herd.members, totals.in_units(instance, herd.totals)

    def founders() -> Bits:
        bits = marked(
            drawn(herd.favourites, jnp.arange(m)[None], draws.uniform(key, 0, (size, m))), n
        )
        return bits.at[0].set(jnp.where(instance.initial.any(), instance.initial, bits[0]))

    def offspring() -> Bits:
        a, b = (tournament(costs, draws.uniform(key, k, (size, 2))) for k in (0, 1))
        parents = individuals(members, a), individuals(members, b)
        bits = fusion(*parents, costs[a], costs[b], draws.uniform(key, 2, (size, n)))
        rows, which = (draws.uniform(key, k, (size, MOST_FLIPS)) for k in (3, 4))
        columns = drawn(herd.favourites, (rows * instance.row_count).astype(jnp.int32), which)
        return mutation(bits, columns, turn.number)

    born = Population.of(turn.first_or_later(founders, offspring))
    children = herd.generation.completed(born, instance, plan)
    marks = jnp.concatenate(
        [herd.marks, covers.marks(instance, children.covers, size, plan.kernel)]
    )
    everyone = jnp.concatenate([costs, totals.in_units(instance, children.totals)])
    holders = replacement(everyone, marks, draws.unit(draws.salted(key, 20, jnp.arange(size))))
    holders = jnp.where(turn.first, size + jnp.arange(size), holders)
    heirs = individuals(children.covers.bits(size), holders % size)
    members = jnp.where((holders < size)[:, None], members, heirs)
    generation = children.followed_by(Population.of(members), instance, plan)
    return Herd(generation, members, marks[holders], herd.favourites)


GA = Method(
    "ga",
    defaults.RIVAL,
    init,
    step,
    effort=defaults.rival_effort,
)
