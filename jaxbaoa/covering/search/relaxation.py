"""The linear relaxation on some of the columns, by primal-dual hybrid gradient (PDHG) steps.

Steps are reflected and anchored as in Lu and Yang's restarted Halpern method (2024), and are scaled
for each row and column as by Pock and Chambolle (2011). Each call is one restart.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxbaoa.covering.backends.base import stepwise
from jaxbaoa.covering.instance import Instance
from jaxbaoa.xla import Arrays, add_at, at, loop, materialize, put

_TINY = 1e-20


class Iterate(NamedTuple):
    primal: Float[Array, " n"]  # x, from 0 to 1 for each column
    duals: Float[Array, " m"]  # u, for each row, in the instance's units
    primal_weight: Float[Array, ""]  # the size of dual steps, relative to primal ones


@stepwise
def row_scales(instance: Instance, costs: Float[Array, " n"]) -> Float[Array, " m"]:
    """For each row, return the least cost per row among its columns. These are feasible duals."""

    def lower(j: Array, least: Array) -> Array:
        per_row = materialize(at(costs, j) / (at(instance.starts, j + 1) - at(instance.starts, j)))
        return instance.fold_rows(j, lambda i, a: put(a, i, jnp.minimum(at(a, i), per_row)), least)

    return loop(
        0,
        instance.column_count,
        lower,
        jnp.where(instance.real_rows, jnp.inf, 0.0).astype(jnp.float32),
    )


@stepwise
def improve(
    instance: Instance,
    start: Iterate,
    costs: Float[Array, " n"],
    scales: Float[Array, " m"],
    wanted: Bool[Array, " n"],
    steps: Int[Array, ""],
) -> Iterate:
    """Take `steps` steps, at least one, on the `wanted` columns.

    A row whose scale is 0 is left out, and its dual must be 0.
    """
    (m, n), zero = instance.shape, jnp.float32(0)

    def list_column(j: Array, carry: Arrays) -> Arrays:
        count, listed, weights, lengths = carry
        weight = instance.fold_rows(j, lambda i, s: s + at(scales, i), zero, at(wanted, j))
        lengths = instance.fold_rows(j, lambda i, a: add_at(a, i, 1), lengths, weight > 0)
        return count + (weight > 0), put(listed, count, j), put(weights, j, weight), lengths

    nothing = jnp.int32(0), jnp.zeros(n, jnp.int32), jnp.zeros_like(costs), jnp.zeros_like(scales)
    count, listed, weights, lengths = loop(0, instance.column_count, list_column, nothing)
    dual_steps = materialize(start.primal_weight * scales / jnp.maximum(lengths, 1))

    def step(k: Array, carry: Arrays) -> Arrays:
        x, u, primal, _ = carry
        anchor = materialize(1 / (k + 2).astype(jnp.float32))

        def move(index: Array, carry: Arrays) -> Arrays:
            (x, primal, covered), j = carry, at(listed, index)
            reduced = at(costs, j) - instance.reduce_rows(j, lambda i, s: s + at(u, i), zero)
            value = materialize(
                jnp.clip(at(x, j) - reduced / (start.primal_weight * at(weights, j)), 0, 1)
            )
            reflected = materialize(2 * value - at(x, j))
            covered = instance.fold_rows(
                j, lambda i, a: add_at(a, i, reflected), covered, reflected != 0
            )
            anchored = reflected + materialize(anchor * (at(start.primal, j) - reflected))
            return put(x, j, anchored), put(primal, j, value), covered

        x, primal, covered = loop(0, count, move, (x, primal, jnp.zeros(m, jnp.float32)))
        duals = materialize(jnp.maximum(u + dual_steps * (1 - covered), 0))
        return x, 2 * duals - u + anchor * (start.duals - 2 * duals + u), primal, duals

    first = start.primal, start.duals, jnp.zeros_like(costs), start.duals
    *_, primal, duals = loop(0, steps, step, first)

    def of_column(index: Array, total: Array) -> Array:
        j = at(listed, index)
        return total + at(weights, j) * (at(primal, j) - at(start.primal, j)) ** 2

    def of_row(i: Array, total: Array) -> Array:
        moved = at(duals, i) - at(start.duals, i)
        return total + moved / (at(scales, i) + _TINY) * moved * at(lengths, i)

    # The next primal weight moves toward the ratio of the distances that u and x have moved.
    by_u, by_x = loop(0, instance.row_count, of_row, zero), loop(0, count, of_column, zero)
    ratio = jnp.where((by_u > 0) & (by_x > 0), jnp.sqrt(by_u / by_x), start.primal_weight)
    return Iterate(primal, duals, jnp.clip(jnp.sqrt(start.primal_weight * ratio), 1e-3, 1e3))
