"""A *dive*: many attempts of Wedelin's heuristic (1995) on a core, each with random settings.

A *sweep* visits each row, sets its dual between the two lowest reduced costs of its columns, and
*pushes* the lowest down and all others up. The push grows from sweep to sweep, until the columns of
negative reduced cost are a cover. Attempts differ only in their numbers, so each is one lane of the
CPU's vector unit.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray, UInt32

from jaxbaoa import draws
from jaxbaoa.covering.backends.base import Backend, stepwise
from jaxbaoa.covering.incidence import CostedIncidence
from jaxbaoa.xla import Arrays, add_up, at, loop, materialize, put, update, when

_FAR = 1e30
_MOST_PUSH = 0.9
_FEWEST_SWEEPS = 5

ATTEMPTS = 64  # fewer are not vectorized, and so no quicker

# An attempt draws these from ranges of powers of ten. See `Attempts`.
_GROWTH = (-3.3, -2.5)
_NUDGE = (-4.0, -2.7)  # relative to the mean dual
_DISCOUNT = (-3.0, -1.3)  # on the costs of a random part of the best cover

_NOISE = 1e-3  # on every cost, relative to it
_MOST_MEMORY = 0.7

# A dive's sweeps are limited by the nonzeros that they visit.
_MOST_SWEEPS = 1500
MOST_VISITS = 1.2e7  # which takes most of a second
_ROW_VISITS = 5  # what even the shortest row counts as
_CACHED = 1e5  # nonzeros that fit the CPU's cache; beyond them a visit takes longer
_LAST_PUSH = 0.5  # the push grows fast enough to reach this by the last sweep


class Attempts(NamedTuple):
    """The settings of L attempts, on a core of N columns."""

    reduced: Float[Array, "N L"]  # each attempt's own costs, less the duals of their rows
    growth: Float[Array, " L"]  # how much the push grows with each sweep
    memory: Float[Array, " L"]  # the share of a row's last push that stays
    nudge: Float[Array, " L"]  # added to every push, to break ties


def capacity(core: CostedIncidence) -> int:
    """Return how many of the core's entries can be swept.

    Each needs a stored push for every attempt.
    """
    return min(len(core.row_columns), max(2**17, 4 * core.shape[0]))


def _minimum(a: Array, b: Array) -> Array:
    """Take the lesser in one instruction. `jnp.minimum` needs several, to propagate NaN."""
    return jnp.where(a < b, a, b)


@stepwise
def sweep(
    core: CostedIncidence,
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
    lanes, decay = len(growth), 1 - memory

    def once(carry: Arrays) -> Arrays:
        number, busy = carry[:2]
        kappa = jnp.minimum(number.astype(jnp.float32) * growth, _MOST_PUSH)
        force = materialize(kappa / (1 - kappa))

        def visit(k: Array, carry: Arrays) -> Arrays:
            worst, reduced, pushes, duals = carry
            row = at(order, k)
            start, stop = at(core.row_starts, row), at(core.row_starts, row + 1)

            def unpushed(e: Array, reduced: Array, pushes: Array) -> Array:
                return at(reduced, at(core.row_columns, e)) + decay * at(pushes, e)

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
                    busy * (jnp.where(leads, step, -step) - decay * at(tables[1], e))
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


def _shuffled(core: CostedIncidence, rows: Array, seed: Array) -> tuple[Array, Array]:
    """Return those of `rows` that lie within `capacity`, in a random order, and their number.

    The other rows are left to repair.
    """

    def insert(i: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        def swap_in(carry: tuple[Array, Array]) -> tuple[Array, Array]:
            order, count = carry
            random = draws.mix(seed + i.astype(jnp.uint32))
            index = lax.rem(random, (count + 1).astype(jnp.uint32)).astype(jnp.int32)
            return put(put(order, count, materialize(at(order, index))), index, i), count + 1

        return when(at(rows, i) & (at(core.row_starts, i + 1) <= capacity(core)), swap_in, carry)

    return loop(0, core.row_count, insert, (jnp.zeros(len(rows), jnp.int32), jnp.int32(0)))


class Start(NamedTuple):
    """What a dive starts from. Its columns are those of the core."""

    core: CostedIncidence
    best: Bool[Array, " N"]  # the best cover
    fixed: Bool[Array, " N"]  # the part of it that every attempt keeps
    rows: Bool[Array, " m"]  # those that the fixed columns leave uncovered
    duals: Float[Array, " m"]  # 0 for the other rows
    dual_sums: Float[Array, " N"]  # the duals of each column's rows
    most_visits: Any = MOST_VISITS


def dive(
    key: PRNGKeyArray, on: Start, count: int, backend: Backend
) -> tuple[Bool[Array, "N count"], Float[Array, ""]]:
    """Make `count` attempts near the best cover.

    Returns each attempt's columns, which may need repair, and the number of nonzeros visited.
    """
    core = on.core
    costs = core.in_units(core.cost_limbs)

    def each(stream: int, low: float = 0, high: float = 1) -> Array:
        return low + (high - low) * draws.unit(draws.salted(key, stream, jnp.arange(count)))

    def cells(stream: int) -> Array:
        return draws.uniform(key, stream, (len(costs), count))

    discounted = on.best[:, None] & (cells(4) < each(0, 0.5)[None]) & (each(1) < 0.9)[None]
    perturbation = _NOISE * (cells(5) - 0.5) - discounted * 10 ** each(2, *_DISCOUNT)[None]
    reduced = costs - on.dual_sums
    entries = jnp.where(on.rows, jnp.diff(core.row_starts), 0).sum().astype(jnp.float32)
    visits = jnp.maximum(entries, _ROW_VISITS * on.rows.sum() + 1).astype(jnp.float32)
    most = jnp.clip(on.most_visits / visits / jnp.maximum(visits / _CACHED, 1), 2, _MOST_SWEEPS)
    # All attempts get about the same growth, so that they end at about the same sweep.
    growth = 10 ** (each(3, *_GROWTH)[0] + each(4, -0.1, 0.1))
    attempts = Attempts(
        reduced=reduced[:, None] + costs[:, None] * perturbation,
        growth=jnp.maximum(growth, _LAST_PUSH / most),
        memory=each(5, 0, _MOST_MEMORY),
        nudge=add_up(on.duals) / jnp.maximum(on.rows.sum(), 1) * 10 ** each(6, *_NUDGE),
    )
    given = on.duals, on.rows, draws.salted(key, 7, 0), most.astype(jnp.int32)
    reduced, sweeps = sweep(core, attempts, *given, backend=backend)
    return (reduced < 0) | on.fixed[:, None], sweeps * entries
