"""Chu and Beasley's repair (1998), for a whole population at once.

The items are ranked, best first. An individual drops its items from the worst on until the rest
fit, so it keeps them up to the first that doesn't fit. It then goes through the others from the
best, and adds each that fits. Both steps are one loop over the items, in which all individuals
decide together.

Weights are whole numbers, in one int32 or in two *limbs*, so every device decides alike.
"""

import functools

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int

from jaxbaoa.xla import VECTOR, Arrays, at, largest, loop, materialize, native, put, when, window

Held = Bool[Array, "n P"]  # by ranked item and individual
Weights = Int[Array, "n limbs m"]
Slack = Int[Array, "limbs m P"]  # what each individual has left of each capacity

BLOCK = 8  # items that a CPU weighs together. Their number is a multiple of this
LIMB_BITS = 27  # so that the weights of a block fit an int32

_MOST_UNROLLED = 64  # capacities


def repaired(
    weights: Weights, capacities: Int[Array, "limbs m"], costs: Int[Array, "n 2"], given: Held
) -> tuple[Held, Int[Array, "2 P"]]:
    """Return the repaired population, and each individual's sums of `costs`."""

    def plainly(weights: Weights, capacities: Array, costs: Array, given: Held) -> Arrays:
        held = _drop_and_add(weights, capacities, given, takes_shortcuts=False)
        return held, jnp.where(held[:, None], costs[..., None], 0).sum(axis=0, dtype=jnp.int32)

    arguments = weights, capacities, costs, given
    return lax.platform_dependent(*arguments, cpu=_on_a_cpu, default=plainly)


@native
def _on_a_cpu(weights: Weights, capacities: Array, costs: Array, given: Held) -> Arrays:
    held = _drop_and_add(weights, capacities, given, takes_shortcuts=True)

    def add_block(k: Array, sums: Array) -> Array:
        return sums + _sum_of_block(costs, held, k * BLOCK)

    return held, loop(0, len(held) // BLOCK, add_block, jnp.zeros((2, held.shape[1]), jnp.int32))


def _drop_and_add(weights: Weights, capacities: Array, given: Held, takes_shortcuts: bool) -> Held:
    """Without shortcuts each loop has a fixed length, so a GPU never waits for the host."""
    fill = functools.partial(_fill, weights, takes_shortcuts=takes_shortcuts)
    empty = jnp.broadcast_to(capacities[..., None], (*capacities.shape, given.shape[1]))
    kept, slack = fill(given, empty, stops_at_a_misfit=True)
    added, _ = fill(materialize(~kept), slack, stops_at_a_misfit=False)
    return kept | added


def _fill(
    weights: Weights, wanted: Held, slack: Slack, *, stops_at_a_misfit: bool, takes_shortcuts: bool
) -> tuple[Held, Slack]:
    """Give each individual its wanted items in turn, as far as they fit. Returns those given."""

    def visit(item: Array, carry: Arrays) -> Arrays:
        taken, slack, goes_on = carry
        wants, weight = at(wanted, item), materialize(at(weights, item))[..., None]
        takes = materialize(wants & goes_on & _fits(_less(slack, weight)))
        goes_on = goes_on & (takes | ~wants) if stops_at_a_misfit else goes_on

        def take(slack: Slack) -> Slack:
            return jnp.where(takes[None, None], _less(slack, weight), slack)

        slack = when(_any(takes), take, slack) if takes_shortcuts else take(slack)
        return put(taken, item, takes), slack, goes_on

    first, slack = _all_fit_before(weights, wanted, slack) if takes_shortcuts else (0, slack)
    return loop(first, len(wanted), visit, (wanted, slack, jnp.ones(wanted.shape[1], bool)))[:2]


def _all_fit_before(weights: Weights, wanted: Held, slack: Slack) -> tuple[Array, Slack]:
    """Take whole blocks while they fit for everyone. Returns the next item, and the slack then."""

    def after_block(first: Array, slack: Slack, sign: int = 1) -> Slack:
        return _less(slack, sign * _sum_of_block(weights, wanted, first))

    def take_block(now: Arrays) -> Arrays:
        slack = materialize(after_block(*now[:2]))
        return now[0] + BLOCK, slack, _any(materialize(~_fits(slack)))

    def goes_on(now: Arrays) -> Array:
        return (now[0] < len(wanted)) & ~now[2]

    end, slack, _ = lax.while_loop(goes_on, take_block, (jnp.int32(0), slack, jnp.bool_(False)))
    return end - BLOCK, after_block(end - BLOCK, slack, -1)  # the last block is put back


def _sum_of_block(amounts: Int[Array, "n ..."], held: Held, first: Array) -> Int[Array, "... P"]:
    some, holders = materialize((window(amounts, first, BLOCK), window(held, first, BLOCK)))
    parts = (
        jnp.where(jnp.expand_dims(who, range(x.ndim)), x[..., None], 0)
        for x, who in zip(some, holders, strict=True)
    )
    return functools.reduce(jnp.add, parts)


def _less(slack: Slack, weight: Int[Array, "limbs m #P"]) -> Slack:
    """Subtract. A low limb borrows from the high one, which alone can be negative."""
    left = slack - weight
    if len(left) == 1:
        return left
    return jnp.stack([left[0] + (left[1] >> LIMB_BITS), left[1] & 2**LIMB_BITS - 1])


def _fits(slack: Slack) -> Bool[Array, " P"]:
    """A CPU makes vector code of a chain of operations, but not of a reduction."""
    rows = slack[0]
    if len(rows) <= _MOST_UNROLLED:
        return functools.reduce(jnp.bitwise_or, rows) >= 0
    return loop(0, len(rows), lambda k, signs: signs | at(rows, k), rows[0]) >= 0


def _any(flags: Bool[Array, " P"]) -> Bool[Array, ""]:
    return largest(materialize(jnp.pad(flags.astype(jnp.uint8), (0, -len(flags) % VECTOR)))) != 0
