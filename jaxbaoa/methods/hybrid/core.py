"""The core: a small instance of the columns that look best at the current multipliers."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa.kernels import draws
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.products import indices

_GROUPS = 32  # also the most columns that a row can ask for
COLUMNS_PER_ROW = 12


class Core(NamedTuple):
    instance: Instance
    columns: Int[Array, " N"]  # each core column's place in the whole instance; n for padding


def capacity(instance: Instance) -> tuple[int, int]:
    """The columns and entries that a core has room for. Every row's cheapest column fits."""
    m, n = instance.shape
    longest = jnp.iinfo(instance.offer_gains.dtype).max
    return min(n, COLUMNS_PER_ROW * m), min(len(instance.rows), m * (longest + 1))


def promising(
    key: PRNGKeyArray,
    instance: Instance,
    reduced: Float[Array, " n"],
    rows: Bool[Array, " m"],
    k: Int[Array, ""],
) -> Bool[Array, " n"]:
    """For each of `rows` at least its k columns of least reduced cost.

    Columns are dealt into random groups. The k-th least of a row's group minima takes one pass
    over the entries to find, and is rarely much above the row's own k-th least.
    """
    m, n = instance.shape
    groups = (draws.salted(key, 0, jnp.arange(n)) % _GROUPS).astype(jnp.int32)
    values = reduced.at[instance.owners].get(mode="fill", fill_value=jnp.inf)
    minima = jax.ops.segment_min(
        values, instance.rows * _GROUPS + groups[instance.owners], m * _GROUPS
    )
    kth = jnp.sort(minima.reshape(m, _GROUPS))[:, jnp.clip(k, 1, _GROUPS) - 1]
    limits = jnp.where(rows, kth, -jnp.inf)[instance.rows]
    return reduced <= jax.ops.segment_max(limits, instance.owners, n, indices_are_sorted=True)


def restrict(
    instance: Instance, needed: Bool[Array, " n"], wanted: Bool[Array, " n"], kernel: str
) -> Core:
    """Each row's cheapest column, then `needed`, then `wanted`, for as long as there is room.

    The cheapest columns keep the core feasible and the whole instance's list of offers valid.
    """
    n, (size, entries) = instance.shape[1], capacity(instance)
    cheapest = (
        jnp.zeros(n, bool)
        .at[jnp.where(instance.real_rows, instance.cheapest, n)]
        .set(True, mode="drop")
    )
    ranks = jnp.concatenate([cheapest, needed & ~cheapest, wanted & ~needed & ~cheapest])
    listed, count = indices(ranks, kernel)
    columns, places = listed[:size] % n, jnp.arange(size, dtype=jnp.int32)
    lengths = jnp.diff(instance.starts)[columns]
    fits = (places < count) & (jnp.cumsum(lengths) <= entries)
    columns, lengths = jnp.where(fits, columns, n), jnp.where(fits, lengths, 0)
    starts = jnp.cumulative_sum(lengths, include_initial=True, dtype=jnp.int32)
    owners = jnp.cumsum(
        jnp.zeros(entries, jnp.int32).at[starts[1:]].add(1, mode="drop"), dtype=jnp.int32
    )
    sources = (instance.starts[columns] - starts[:-1])[owners] + jnp.arange(entries)
    place_of = jnp.full(n, size, jnp.int32).at[columns].set(places, mode="drop")

    is_offer = jnp.arange(len(instance.rows)) < instance.offer_count
    offers, offer_count = indices(is_offer & (place_of[instance.offer_columns] < size), kernel)
    by_cost = place_of[instance.dearest_first]
    dearest, column_count = indices(by_cost < size, kernel)
    core = instance._replace(
        column_count=column_count,
        starts=starts,
        rows=jnp.where(owners < size, instance.rows[sources], instance.shape[0] - 1),
        owners=owners,
        prices=instance.prices.at[columns].get(mode="fill", fill_value=0),
        cheapest=place_of[instance.cheapest] * instance.real_rows,
        dearest_first=jnp.where(fits, by_cost[dearest[:size]], places),
        offer_count=offer_count,
        offer_columns=place_of[instance.offer_columns[offers[:entries]]],
        offer_gains=instance.offer_gains[offers[:entries]],
        packing=None,
    )
    return Core(core, columns)
