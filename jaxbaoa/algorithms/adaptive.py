"""The rule of preset `adaptive`, which keeps BAOA improving.

Every individual starts from one cover, the *leader*. It drops some of the leader's columns, and is
given some of a few *candidates*, which are drawn anew for each iteration. The move's chances
decide which: a high one keeps a column of the leader, or gives a candidate. Five options switch the
parts on and off:

    gifts     There are candidates. Without them only repair adds columns, as under ELIT.
    pricing   Reduced costs say which columns are promising. Without it, all rows count the same.
    control   The number of columns to drop and give follows the share of individuals that succeed.
    plateaus  A cover that costs as much as the leader takes its place.
    restarts  Some individuals are *scouts*, which keep and get promising columns alone. When the
              leader has stalled, one of them takes over, whatever it costs.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

import jaxbaoa as jb
from jaxbaoa.algorithms import subgradient
from jaxbaoa.algorithms.subgradient import Prices

FIRST_DROPS, LEAST_DROPS = 10.0, 3.0  # columns that an individual drops
MOST_DROPS = 0.6  # of the leader's columns
GIFTS_A_DROP = 0.7
DROP_SPREAD, GIFT_SPREAD = 1, 2  # an individual's own factors lie between e^−spread and e^spread
SUCCESS = 0.15  # the share of individuals that should cost no more than the leader
ADJUSTMENT = 0.15  # the most that an iteration changes the logarithm of the drops
LEAST_CANDIDATES, CANDIDATES_A_COLUMN = 24, 0.5  # the second is for each column of the leader
SCOUTS = 1 / 8  # of the population
SCOUTING = 2.0  # a scout's odds of having a column, over that column's share in the relaxation
PATIENCE, PATIENCE_A_COLUMN = 10, 0.1  # iterations; the second is for each column of the leader
GUIDANCE = 0.9  # how much of a column's odds its share decides
LONG_SHOT = 0.01  # the promise of a column that has no share, at a reduced cost of 0
SHARPNESS = 10  # how quickly that falls as the reduced cost rises
# Under the arithmetic move and V3, chances are typically this far from the leader's bit.
_TYPICAL_DOUBT, _TYPICAL_CHANCE = 0.4, 0.1


class Leader(NamedTuple):
    cover: Bool[Array, " n"]
    cost: Float[Array, ""]
    idle: Int[Array, ""]  # iterations since its cost last fell, or since the last restart


class Memory(NamedTuple):
    leader: Leader
    drops: Float[Array, ""]  # about how many columns an individual drops
    prices: Prices
    odds: Float[Array, " n"]  # that a column of the leader is dropped, or that a candidate is given
    scout_odds: Float[Array, " n"]  # that a scout has a column


def init(key: PRNGKeyArray, swarm: jb.Swarm, params: jb.Params) -> Memory:
    cost, never = swarm.costs.min(), jnp.zeros(len(swarm.best_bits), jnp.float32)
    leader = Leader(swarm.best_bits, cost, jnp.int32(0))
    prices = subgradient.start(_instance(swarm), cost)
    return Memory(leader, jnp.float32(FIRST_DROPS), prices, never, never)


def steer(
    key: PRNGKeyArray, swarm: jb.Swarm, params: jb.Params, old: Memory
) -> tuple[jb.Steering, Memory]:
    """Take in the last population, and set the odds for the next."""
    instance = _instance(swarm)
    leader = next_leader(old.leader, swarm, swarm.uniform_each(key), params)
    size, drops, prices = leader.cover.sum(dtype=jnp.int32), old.drops, old.prices
    if params.control:
        successes = (swarm.costs <= old.leader.cost) & ~_scouts(params)
        drops = adapted(drops, successes.mean(dtype=jnp.float32), size)
    if params.pricing:
        prices = subgradient.step(instance, prices, leader.cost, swarm.iteration)

    promise = _promise(prices, leader.cost / size) * (instance.real_columns & ~leader.cover)
    wanted = jnp.maximum(CANDIDATES_A_COLUMN * size, LEAST_CANDIDATES) * params.gifts
    listed = jnp.minimum(spread(wanted, promise), 1)  # the chance to be a candidate
    candidates = jb.uniform(key, len(listed), 1) < listed

    shares = prices.shares
    odds = jnp.where(
        leader.cover,
        spread(drops, leader.cover * (1 - GUIDANCE * shares)),
        spread(GIFTS_A_DROP * drops, candidates * (1 - GUIDANCE * (1 - shares))),
    )
    scout_odds = SCOUTING * shares / jnp.where(candidates, listed, 1)
    metrics = {"leader_cost": leader.cost, "drops": drops}
    steering = jb.Steering(leader.cover, support=leader.cover | candidates, metrics=metrics)
    return steering, Memory(leader, drops, prices, odds, scout_odds)


def drop_and_give(
    key: PRNGKeyArray,
    chance: Float[Array, "P n"],
    swarm: jb.Swarm,
    params: jb.Params,
    memory: Memory,
) -> Bool[Array, "P n"]:
    """Each individual scales the odds by factors of its own, so that some change much more."""
    dropping = jnp.exp(DROP_SPREAD * (2 * swarm.uniform_each(key, 1) - 1))[:, None]
    giving = jnp.exp(GIFT_SPREAD * (2 * swarm.uniform_each(key, 2) - 1))[:, None]
    held, odds = swarm.best_bits[None], memory.odds[swarm.columns][None]
    gift = chance / _TYPICAL_CHANCE
    kept = 1 - dropping * odds * (1 - chance) / _TYPICAL_DOUBT
    usual = jnp.where(held, kept, giving * odds * gift)
    scouting = memory.scout_odds[swarm.columns][None] * dropping
    scouting *= jnp.where(held, chance / (1 - _TYPICAL_DOUBT), gift)
    return swarm.uniform(key) < jnp.where(_scouts(params)[:, None], scouting, usual)


def next_leader(old: Leader, swarm: jb.Swarm, r: Float[Array, " P"], params: jb.Params) -> Leader:
    """Return the cheapest individual if it is good enough, or at a restart a scout.

    `r` breaks ties.
    """
    least, patience = swarm.costs.min(), PATIENCE + PATIENCE_A_COLUMN * old.cover.sum()
    restart = params.restarts & (old.idle >= patience) & (least >= old.cost)
    eligible = jnp.where(restart, _scouts(params), swarm.costs == least)
    winner = jnp.argmax(eligible * (1 + r))
    afresh = restart | (least < old.cost)
    takes_over = afresh | (params.plateaus & (least == old.cost))
    return Leader(
        jnp.where(takes_over, swarm.bits[winner], old.cover),
        jnp.where(takes_over, swarm.costs[winner], old.cost),
        jnp.where(afresh, 0, old.idle + 1),
    )


def adapted(drops: Array, success: Float[Array, ""], size: Int[Array, ""]) -> Float[Array, ""]:
    """Drop more if many individuals cost no more than the leader, as in Rechenberg's 1/5 rule."""
    drops *= jnp.exp(ADJUSTMENT * jnp.minimum(success / SUCCESS - 1, 1))
    return jnp.maximum(jnp.minimum(drops, MOST_DROPS * size), LEAST_DROPS)


def _promise(prices: Prices, typical_cost: Float[Array, ""]) -> Float[Array, " n"]:
    """Return a column's share, and a little more unless its reduced cost is far above 0."""
    excess = jnp.maximum(prices.reduced, 0) / jnp.maximum(typical_cost, 1e-30)
    return prices.shares + LONG_SHOT * jnp.exp(-SHARPNESS * excess)


def spread(amount: Array | float, weights: Float[Array, " n"]) -> Float[Array, " n"]:
    """Return `amount`, divided in proportion to weights of about 1 or less.

    They are rounded to whole numbers first, since a sum of floats may depend on the batch.
    """
    whole = (weights * 1024).astype(jnp.uint32)
    return whole * (amount / jnp.maximum(whole.sum(dtype=jnp.uint32), 1))


def _scouts(params: jb.Params) -> Bool[Array, " P"]:
    return jnp.arange(params.population) < int(SCOUTS * params.population) * params.restarts


def _instance(swarm: jb.Swarm) -> jb.Instance:
    assert swarm.instance is not None
    return swarm.instance


ADAPTIVE = jb.Rule(drop_and_give, init, steer, columnwise=True)
