"""Wedelin's heuristic (1995), for many attempts at once.

A *sweep* visits each row, sets its price between its two lowest reduced costs, and pushes those
two apart. The push grows from sweep to sweep, until the columns of negative reduced cost are a
cover. Attempts differ only in numbers, so each is a lane of the vector unit.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, UInt32

from jaxbaoa.kernels import draws
from jaxbaoa.kernels.core import Core
from jaxbaoa.kernels.xla import Arrays, at, loop, pinned, put, stepwise, update, when

_FAR = 1e30
_MOST_PUSH = 0.9
_FEWEST_SWEEPS = 5


class Attempts(NamedTuple):
    reduced: Float[Array, "N L"]  # each attempt's own costs, less the prices of their rows
    growth: Float[Array, " L"]  # of the push, a sweep
    memory: Float[Array, " L"]  # the share of a row's last push that stays
    nudge: Float[Array, " L"]  # a least push, which breaks ties


def room(core: Core) -> int:
    """The entries that can be swept. Each holds a number for every attempt."""
    return min(len(core.row_columns), max(2**17, 4 * core.instance.shape[0]))


def _lesser(a: Array, b: Array) -> Array:
    """One instruction, where `minimum` takes several to mind NaN."""
    return jnp.where(a < b, a, b)


@stepwise
def sweep(
    core: Core,
    attempts: Attempts,
    prices: Float[Array, " m"],
    rows: Bool[Array, " m"],
    seed: UInt32[Array, ""],
    most: Int[Array, ""],
) -> tuple[Float[Array, "N L"], Int[Array, ""]]:
    """The reduced costs after up to `most` sweeps over `rows`, and the number of sweeps.

    An attempt rests once a sweep found all its rows covered, and all stop when most of them rest.
    """
    order, count = _shuffled(core, rows, seed)
    _, growth, memory, nudge = attempts
    lanes, fading = len(growth), 1 - memory

    def once(carry: Arrays) -> Arrays:
        number, busy = carry[:2]
        kappa = jnp.minimum(number.astype(jnp.float32) * growth, _MOST_PUSH)
        force = pinned(kappa / (1 - kappa))

        def visit(k: Array, carry: Arrays) -> Arrays:
            worst, reduced, pushes, prices = carry
            row = at(order, k)
            start, stop = at(core.row_starts, row), at(core.row_starts, row + 1)

            def unpushed(e: Array, reduced: Array, pushes: Array) -> Array:
                return at(reduced, at(core.row_columns, e)) + fading * at(pushes, e)

            def rank(e: Array, two: tuple[Array, Array]) -> tuple[Array, Array]:
                value = pinned(unpushed(e, reduced, pushes))
                second = pinned(_lesser(two[1], jnp.where(value < two[0], two[0], value)))
                return _lesser(two[0], value), second

            far = jnp.full(lanes, _FAR, jnp.float32)
            least, second = loop(start, stop, rank, (far, far))
            old = pinned(at(prices, row))
            low = least + old
            high = jnp.where(second < _FAR, second + old, low + jnp.abs(low) + 1)
            price = pinned(jnp.maximum((low + high) / 2, 0))
            step = pinned(jnp.where(high < 0, 0, force * (high - jnp.maximum(low, 0)) + nudge))
            shift = pinned(busy * (old - price))

            def spread(e: Array, tables: tuple[Array, Array]) -> tuple[Array, Array]:
                leads = unpushed(e, *tables) <= least
                change = pinned(busy * (jnp.where(leads, step, -step) - fading * at(tables[1], e)))
                column = at(core.row_columns, e)
                return (
                    update(tables[0], column, lambda own: own + (shift - change)[None]),
                    update(tables[1], e, lambda own: own + change[None]),
                )

            reduced, pushes = loop(start, stop, spread, (reduced, pushes))
            return jnp.maximum(worst, least - step), reduced, pushes, put(prices, row, price)

        worst, *tables = loop(0, count, visit, (jnp.full(lanes, -1, jnp.float32), *carry[2:]))
        return number + 1, busy * ((worst >= 0) | (number < _FEWEST_SWEEPS)), *tables

    def goes_on(carry: Arrays) -> Bool[Array, ""]:
        busy = loop(0, lanes, lambda k, count: count + at(carry[1], k), jnp.float32(0))
        return (carry[0] < most) & (busy > lanes / 4)

    pushes = jnp.zeros((room(core), lanes), jnp.float32)
    own_prices = jnp.broadcast_to(prices[:, None], (len(prices), lanes))
    start = jnp.int32(0), jnp.ones(lanes, jnp.float32), attempts.reduced, pushes, own_prices
    sweeps, _, reduced, *_ = lax.while_loop(goes_on, once, start)
    return reduced, sweeps


def _shuffled(core: Core, rows: Array, seed: Array) -> tuple[Array, Array]:
    """The rows that lie within `room`, in a random order. The others are left to repair."""

    def insert(i: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        def swap_in(carry: tuple[Array, Array]) -> tuple[Array, Array]:
            order, count = carry
            random = draws.mix(seed + i.astype(jnp.uint32))
            place = lax.rem(random, (count + 1).astype(jnp.uint32)).astype(jnp.int32)
            return put(put(order, count, pinned(at(order, place))), place, i), count + 1

        return when(at(rows, i) & (at(core.row_starts, i + 1) <= room(core)), swap_in, carry)

    return loop(0, core.instance.row_count, insert, (jnp.zeros(len(rows), jnp.int32), jnp.int32(0)))
