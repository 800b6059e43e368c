"""The rule of preset `adaptive` on any problem but set covering.

As there, every individual starts from one solution, the *leader*, and the move's chances weigh
which of its bits change. But there may be no repair that sets bits, so the rule flips a few in both
directions. Five options switch its parts on and off:

    gifts     Bits are set too, and not only cleared.
    pricing   Bits that are in doubt flip more often: those in which good solutions differ from the
              leader, and on a knapsack the items whose reduced cost is near 0. There the first
              iteration starts from the linear relaxation's choice.
    control   The number of flips follows the share of individuals that succeed.
    plateaus  A solution that costs as much as the leader takes its place.
    restarts  When the leader has stalled, the best other solution takes over, whatever it costs.
              As in a tabu search, no recent leader may lead again.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

import jaxbaoa as jb
from jaxbaoa.algorithms.adaptive import ADJUSTMENT, SUCCESS, Leader, spread
from jaxbaoa.algorithms.ga import below

FIRST_FLIPS, LEAST_FLIPS, MOST_FLIPS = 6.0, 4.0, 12.0  # of an individual
CLEARED = 0.35  # of the flips
FLIP_SPREAD = 1  # an individual's own factor lies between e^−spread and e^spread
# The parts of the flips that go to any bit, and to those in which good solutions differ.
ANYWHERE, LEARNED = 0.02, 0.2
GOOD, SHARE_MEMORY = 0.1, 0.9  # of the population, and how much of a running mean a step keeps
# The items in doubt are about so many, a share of all, and one for each capacity.
CORE, CORE_AN_ITEM, SHARPNESS = 12, 0.015, 5
PATIENCE = 2  # iterations
TABU = 256  # leaders


class Memory(NamedTuple):
    leader: Leader
    flips: Float[Array, ""]  # about how many bits an individual flips
    nearness: Float[Array, " n"]  # from 0 to 1: how much the problem itself leaves a bit in doubt
    shares: Float[Array, " n"]  # how often good solutions have lately had each bit
    odds: Float[Array, " n"]  # that a bit is flipped
    weights: Int[Array, " n"]  # random numbers, whose sum over a solution's bits is its hash
    tabu: Int[Array, " TABU"]  # the hashes of the latest leaders


def init(key: PRNGKeyArray, swarm: jb.Swarm, params: jb.Params) -> Memory:
    best, n = swarm.best_bits, len(swarm.best_bits)
    nearness, weights = jnp.ones(n, jnp.float32), below(2**24, jb.uniform(key, n))
    if _has_prices(swarm, params):
        ranks = jnp.argsort(jnp.argsort(jnp.abs(swarm.instance.reduced_costs))).astype(jnp.float32)
        core = CORE + swarm.instance.shape[0] + CORE_AN_ITEM * n
        nearness = 1 / (1 + (ranks / core) ** SHARPNESS)
    leader, shares = Leader(best, swarm.costs.min(), jnp.int32(0)), best.astype(jnp.float32)
    tabu = jnp.full(TABU, -1, jnp.int32)
    return Memory(leader, jnp.float32(FIRST_FLIPS), nearness, shares, 0 * shares, weights, tabu)


def steer(
    key: PRNGKeyArray, swarm: jb.Swarm, params: jb.Params, old: Memory
) -> tuple[jb.Steering, Memory]:
    """Take in the last population, and set the odds for the next."""
    hashes = _hashes(swarm.bits, old.weights)
    is_tabu = (hashes[:, None] == old.tabu[None]).any(axis=1) & params.restarts
    leader = next_leader(old.leader, swarm, is_tabu, swarm.uniform_each(key), params)
    tabu = old.tabu.at[swarm.iteration % TABU].set(_hashes(leader.cover[None], old.weights)[0])

    flips, shares = old.flips, old.shares
    if params.control:  # as in Rechenberg's 1/5 rule
        success = (swarm.costs <= old.leader.cost).mean(dtype=jnp.float32)
        flips *= jnp.exp(ADJUSTMENT * jnp.minimum(success / SUCCESS - 1, 1))
        flips = flips.clip(LEAST_FLIPS, MOST_FLIPS)
    origin = leader.cover
    if _has_prices(swarm, params):
        origin = jnp.where(swarm.iteration == 0, swarm.instance.reduced_costs < 0, origin)
    odds = spread(CLEARED, old.nearness * origin) + spread(1 - CLEARED, old.nearness * ~origin)
    if params.pricing:
        good = swarm.bits[swarm.ranking[: max(int(GOOD * params.population), 1)]]
        shares += (1 - SHARE_MEMORY) * (good.sum(axis=0, dtype=jnp.int32) / len(good) - shares)
        learned = spread(LEARNED, jnp.abs(shares - origin))
        odds = (1 - LEARNED - ANYWHERE) * odds + learned + ANYWHERE / len(odds)

    steering = jb.Steering(origin, metrics={"leader_cost": leader.cost, "flips": flips})
    return steering, Memory(leader, flips, old.nearness, shares, flips * odds, old.weights, tabu)


def flip(
    key: PRNGKeyArray,
    chance: Float[Array, "P n"],
    swarm: jb.Swarm,
    params: jb.Params,
    memory: Memory,
) -> Bool[Array, "P n"]:
    """A bit flips more often the further its chance is from it, but never more often than not."""
    own = jnp.exp(FLIP_SPREAD * (2 * swarm.uniform_each(key, 1) - 1))[:, None]
    held, odds = swarm.best_bits[None], memory.odds[swarm.columns][None]
    doubt = jnp.where(held, 1 - chance, chance)
    flipped = swarm.uniform(key) < jnp.minimum(own * odds * (0.75 + doubt), 0.5)
    return held ^ (flipped & (held | params.gifts))


def next_leader(
    old: Leader, swarm: jb.Swarm, is_tabu: Array, r: Float[Array, " P"], params: jb.Params
) -> Leader:
    """Return the cheapest individual that may lead, if it is good enough. `r` breaks ties."""
    costs = jnp.where(is_tabu, jnp.inf, swarm.costs)
    least, winner = costs.min(), jnp.argmax((costs == costs.min()) * (1 + r))
    afresh = (least < old.cost) | (params.restarts & (old.idle >= PATIENCE))
    takes_over = afresh | (params.plateaus & (least == old.cost))
    return Leader(
        jnp.where(takes_over, swarm.bits[winner], old.cover),
        jnp.where(takes_over, swarm.costs[winner], old.cost),
        jnp.where(afresh, 0, old.idle + 1),
    )


def _has_prices(swarm: jb.Swarm, params: jb.Params) -> bool:
    return params.pricing and hasattr(swarm.instance, "reduced_costs")


def _hashes(bits: Bool[Array, "P n"], weights: Int[Array, " n"]) -> Int[Array, " P"]:
    return jnp.where(bits, weights[None], 0).sum(axis=1, dtype=jnp.int32)


ADAPTIVE = jb.Rule(flip, init, steer, columnwise=True)
