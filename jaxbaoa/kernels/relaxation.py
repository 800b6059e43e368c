"""The linear relaxation on some of the columns, by primal-dual hybrid gradient steps.

Steps are reflected and anchored as in Lu and Yang's restarted Halpern method (2024), and are
scaled for each row and column as by Pock and Chambolle (2011). Each call is one restart.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.xla import Arrays, at, bump, loop, pinned, put, stepwise

_TINY = 1e-20


class Relaxed(NamedTuple):
    shares: Float[Array, " n"]  # x: how much of each column is taken
    prices: Float[Array, " m"]  # u: the rows' multipliers, in units
    balance: Float[Array, ""]  # how far prices move, for a given move of the shares


@stepwise
def row_scales(instance: Instance, costs: Float[Array, " n"]) -> Float[Array, " m"]:
    """Each row's least cost per row. As prices, these leave no reduced cost negative."""

    def lower(j: Array, least: Array) -> Array:
        share = pinned(at(costs, j) / (at(instance.starts, j + 1) - at(instance.starts, j)))
        return instance.fold_rows(j, lambda i, a: put(a, i, jnp.minimum(at(a, i), share)), least)

    return loop(
        0,
        instance.column_count,
        lower,
        jnp.where(instance.real_rows, jnp.inf, 0.0).astype(jnp.float32),
    )


@stepwise
def improve(
    instance: Instance,
    start: Relaxed,
    costs: Float[Array, " n"],
    scales: Float[Array, " m"],
    wanted: Bool[Array, " n"],
    steps: Int[Array, ""],
) -> Relaxed:
    """Take `steps` steps, at least one. A row of scale 0 is left out, and must have the price 0."""
    (m, n), zero = instance.shape, jnp.float32(0)

    def enlist(j: Array, carry: Arrays) -> Arrays:
        count, listed, weights, lengths = carry
        weight = instance.fold_rows(j, lambda i, s: s + at(scales, i), zero, at(wanted, j))
        lengths = instance.fold_rows(j, lambda i, a: bump(a, i, 1), lengths, weight > 0)
        return count + (weight > 0), put(listed, count, j), put(weights, j, weight), lengths

    nothing = jnp.int32(0), jnp.zeros(n, jnp.int32), jnp.zeros_like(costs), jnp.zeros_like(scales)
    count, listed, weights, lengths = loop(0, instance.column_count, enlist, nothing)
    pace = pinned(start.balance * scales / jnp.maximum(lengths, 1))

    def step(k: Array, carry: Arrays) -> Arrays:
        x, u, shares, _ = carry
        anchor = pinned(1 / (k + 2).astype(jnp.float32))

        def move(place: Array, carry: Arrays) -> Arrays:
            (x, shares, covered), j = carry, at(listed, place)
            reduced = at(costs, j) - instance.reduce_rows(j, lambda i, s: s + at(u, i), zero)
            share = pinned(jnp.clip(at(x, j) - reduced / (start.balance * at(weights, j)), 0, 1))
            beyond = pinned(2 * share - at(x, j))
            covered = instance.fold_rows(j, lambda i, a: bump(a, i, beyond), covered, beyond != 0)
            pulled = beyond + pinned(anchor * (at(start.shares, j) - beyond))
            return put(x, j, pulled), put(shares, j, share), covered

        x, shares, covered = loop(0, count, move, (x, shares, jnp.zeros(m, jnp.float32)))
        prices = pinned(jnp.maximum(u + pace * (1 - covered), 0))
        return x, 2 * prices - u + anchor * (start.prices - 2 * prices + u), shares, prices

    first = start.shares, start.prices, jnp.zeros_like(costs), start.prices
    *_, shares, prices = loop(0, steps, step, first)

    def of_column(place: Array, total: Array) -> Array:
        j = at(listed, place)
        return total + at(weights, j) * (at(shares, j) - at(start.shares, j)) ** 2

    def of_row(i: Array, total: Array) -> Array:
        moved = at(prices, i) - at(start.prices, i)
        return total + moved / (at(scales, i) + _TINY) * moved * at(lengths, i)

    dual, primal = loop(0, instance.row_count, of_row, zero), loop(0, count, of_column, zero)
    fitting = jnp.where((dual > 0) & (primal > 0), jnp.sqrt(dual / primal), start.balance)
    return Relaxed(shares, prices, jnp.clip(jnp.sqrt(start.balance * fitting), 1e-3, 1e3))
