"""Wedelin's heuristic (1995), for many attempts at once.

A *sweep* visits each row, sets its dual between the two lowest reduced costs of its columns, and
*pushes* the lowest down and all others up. The push grows from sweep to sweep, until the columns of
negative reduced cost are a cover. Attempts differ only in their numbers, so each is one lane of the
CPU's vector unit.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, UInt32

from jaxbaoa import draws
from jaxbaoa.covering.backends.base import stepwise
from jaxbaoa.covering.search.core import Core
from jaxbaoa.xla import Arrays, at, loop, materialize, put, update, when

_FAR = 1e30
_MOST_PUSH = 0.9
_FEWEST_SWEEPS = 5


class Attempts(NamedTuple):
    """The settings of L attempts, on a core of N columns."""

    reduced: Float[Array, "N L"]  # each attempt's own costs, less the duals of their rows
    growth: Float[Array, " L"]  # how much the push grows with each sweep
    memory: Float[Array, " L"]  # the share of a row's last push that stays
    nudge: Float[Array, " L"]  # added to every push, to break ties


def capacity(core: Core) -> int:
    """How many of the core's entries can be swept. Each needs a stored push for every attempt."""
    return min(len(core.row_columns), max(2**17, 4 * core.instance.shape[0]))


def _minimum(a: Array, b: Array) -> Array:
    """One instruction, where `jnp.minimum` takes several in order to propagate NaN."""
    return jnp.where(a < b, a, b)


@stepwise
def sweep(
    core: Core,
    attempts: Attempts,
    duals: Float[Array, " m"],
    rows: Bool[Array, " m"],
    seed: UInt32[Array, ""],
    most: Int[Array, ""],
) -> tuple[Float[Array, "N L"], Int[Array, ""]]:
    """Sweep over `rows` up to `most` times. Returns the reduced costs and the number of sweeps.

    An attempt is frozen once a sweep finds all its rows covered. All stop when three quarters are.
    """
    order, count = _shuffled(core, rows, seed)
    _, growth, memory, nudge = attempts
    lanes, fading = len(growth), 1 - memory

    def once(carry: Arrays) -> Arrays:
        number, busy = carry[:2]
        kappa = jnp.minimum(number.astype(jnp.float32) * growth, _MOST_PUSH)
        force = materialize(kappa / (1 - kappa))

        def visit(k: Array, carry: Arrays) -> Arrays:
            worst, reduced, pushes, duals = carry
            row = at(order, k)
            start, stop = at(core.row_starts, row), at(core.row_starts, row + 1)

            def unpushed(e: Array, reduced: Array, pushes: Array) -> Array:
                return at(reduced, at(core.row_columns, e)) + fading * at(pushes, e)

            def rank(e: Array, two: tuple[Array, Array]) -> tuple[Array, Array]:
                value = materialize(unpushed(e, reduced, pushes))
                second = materialize(_minimum(two[1], jnp.where(value < two[0], two[0], value)))
                return _minimum(two[0], value), second

            far = jnp.full(lanes, _FAR, jnp.float32)
            least, second = loop(start, stop, rank, (far, far))
            old = materialize(at(duals, row))
            low = least + old
            high = jnp.where(second < _FAR, second + old, low + jnp.abs(low) + 1)
            dual = materialize(jnp.maximum((low + high) / 2, 0))
            step = materialize(jnp.where(high < 0, 0, force * (high - jnp.maximum(low, 0)) + nudge))
            shift = materialize(busy * (old - dual))

            def spread(e: Array, tables: tuple[Array, Array]) -> tuple[Array, Array]:
                leads = unpushed(e, *tables) <= least
                change = materialize(
                    busy * (jnp.where(leads, step, -step) - fading * at(tables[1], e))
                )
                column = at(core.row_columns, e)
                return (
                    update(tables[0], column, lambda own: own + (shift - change)[None]),
                    update(tables[1], e, lambda own: own + change[None]),
                )

            reduced, pushes = loop(start, stop, spread, (reduced, pushes))
            return jnp.maximum(worst, least - step), reduced, pushes, put(duals, row, dual)

        worst, *tables = loop(0, count, visit, (jnp.full(lanes, -1, jnp.float32), *carry[2:]))
        return number + 1, busy * ((worst >= 0) | (number < _FEWEST_SWEEPS)), *tables

    def goes_on(carry: Arrays) -> Bool[Array, ""]:
        busy = loop(0, lanes, lambda k, count: count + at(carry[1], k), jnp.float32(0))
        return (carry[0] < most) & (busy > lanes / 4)

    pushes = jnp.zeros((capacity(core), lanes), jnp.float32)
    own_duals = jnp.broadcast_to(duals[:, None], (len(duals), lanes))
    start = jnp.int32(0), jnp.ones(lanes, jnp.float32), attempts.reduced, pushes, own_duals
    sweeps, _, reduced, *_ = lax.while_loop(goes_on, once, start)
    return reduced, sweeps


def _shuffled(core: Core, rows: Array, seed: Array) -> tuple[Array, Array]:
    """Those of `rows` that lie within `capacity`, in a random order, and their number.

    The other rows are left to repair.
    """

    def insert(i: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        def swap_in(carry: tuple[Array, Array]) -> tuple[Array, Array]:
            order, count = carry
            random = draws.mix(seed + i.astype(jnp.uint32))
            index = lax.rem(random, (count + 1).astype(jnp.uint32)).astype(jnp.int32)
            return put(put(order, count, materialize(at(order, index))), index, i), count + 1

        return when(at(rows, i) & (at(core.row_starts, i + 1) <= capacity(core)), swap_in, carry)

    return loop(0, core.instance.row_count, insert, (jnp.zeros(len(rows), jnp.int32), jnp.int32(0)))
