"""The public operators of set covering: repair, prune, cost, and pieces for a method of one's own.

The column axis is the problem's own, or padded as the instance is. Repair and prune return as many
columns as they were given, and bits in the padding are ignored.
"""

import functools
import math
import operator
from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray, Shaped

from jaxbaoa import draws
from jaxbaoa._errors import InputError, choose, whole
from jaxbaoa.covering.backends import AUTO
from jaxbaoa.covering.backends.base import Backend
from jaxbaoa.covering.instance import Instance
from jaxbaoa.covering.layout import padded_columns
from jaxbaoa.engine.problem import AbstractProblem, Evaluated, Population
from jaxbaoa.options import choices
from jaxbaoa.xla import is_key, public, widened, with_standard_promotion


@with_standard_promotion
def repair(instance: Instance, bits: ArrayLike, how: str = "greedy") -> Bool[Array, "P n"]:
    """Add columns to each individual until it is a cover. A knapsack gets its own repair.

    Args:
        instance: The problem, as `prepare` returns it.
        bits: The columns that each individual holds, (P, n).
        how: "greedy" keeps adding the column of least cost per newly covered row. "cheapest" gives
            each row that is still uncovered, in order, its cheapest column. Ties go to the lowest
            column.

    Returns:
        The covers, (P, n).

    >>> instance = jb.prepare(jb.Problem([[1, 0, 1], [0, 1, 1]], costs=[2, 2, 3]))
    >>> jb.repair(instance, jnp.array([[0, 0, 0], [1, 0, 0]])).astype(int).tolist()
    [[0, 0, 1], [1, 1, 0]]
    """
    how = choose("repair", how, choices("repair"))
    if _is_of_another_kind(instance):
        return _its_own_repair(instance, _checked_exactly(instance, bits))
    return _through("repair", how)(instance, checked_bits(instance, bits))


@with_standard_promotion
def prune(instance: Instance, bits: ArrayLike, how: str = "index") -> Bool[Array, "P n"]:
    """Visit each cover's columns one by one, and drop those whose rows all stay covered.

    Args:
        instance: The problem, as `prepare` returns it.
        bits: The covers, (P, n).
        how: "index" visits the columns in order, "cost" costliest first, and "none" not at all.

    Returns:
        The columns that are left, (P, n).

    >>> instance = jb.prepare(jb.Problem([[1, 0, 1], [0, 1, 1]], costs=[2, 2, 3]))
    >>> jb.prune(instance, jnp.ones((1, 3), bool), "cost").astype(int).tolist()
    [[1, 1, 0]]
    """
    how = choose("prune", how, choices("prune"))
    return _through("prune", how)(instance, checked_bits(instance, bits))


@with_standard_promotion
def cost(instance: Instance, bits: ArrayLike) -> Float[Array, " P"]:
    """Add up the costs of each individual's columns, Σ c_j·x_j.

    On any other kind of problem, a cost is its value, negated if the problem maximizes.

    Args:
        instance: The problem, as `prepare` returns it.
        bits: The columns that each individual holds, (P, n).

    Returns:
        The costs, (P,). Each sum is exact, and is then rounded to float32.

    >>> instance = jb.prepare(jb.Problem([[1, 0, 1], [0, 1, 1]], costs=[2, 2, 3]))
    >>> jb.cost(instance, jnp.array([[1, 1, 0], [0, 0, 1]])).tolist()
    [4.0, 3.0]
    """
    if _is_of_another_kind(instance):
        return _its_own_cost(instance, _checked_exactly(instance, bits))
    return _cost(instance, checked_bits(instance, bits))


@public
def _cost(instance: Instance, bits: Array) -> Array:
    return instance.value(_evaluate(instance, bits).fitness)


def _is_of_another_kind(instance: object) -> bool:
    return isinstance(instance, AbstractProblem) and not isinstance(instance, Instance)


def _checked_exactly(instance: AbstractProblem, bits: ArrayLike) -> Array:
    """Work like `checked_bits`, for a problem that has no padding."""
    bits = jnp.asarray(bits)
    if bits.shape[1:] != (instance.size,) or not len(bits):
        raise InputError(f"bits must have the shape (P, {instance.size}), not {bits.shape}")
    return bits != 0


_its_own_cost = public(lambda problem, bits: problem.value(problem.fitness_of(bits)), "cost")
_its_own_repair = public(lambda problem, bits: problem.repaired(bits), "repair.greedy")


@functools.cache
def _through(operator: str, how: str) -> Callable[[Instance, Array], Array]:
    def apply(instance: Instance, bits: Array) -> Array:
        size, n = bits.shape
        return _evaluate(instance, bits, **{operator: how}).solutions.bits(size)[:, :n]

    return public(apply, f"{operator}.{how}")


def _evaluate(
    instance: Instance, bits: Array, repair: str = "none", prune: str = "none"
) -> Evaluated:
    given = population_of(instance, bits)
    return backend_of(instance).evaluate(instance, given, len(bits), repair, prune)


def backend_of(instance: Instance) -> Backend:
    return AUTO.for_instance(instance)


def population_of(instance: Instance, bits: Bool[Array, "P n"]) -> Population:
    """Return bits of either width, as the instance's backend takes them."""
    real = widened(bits, instance.shape[1]) & instance.real_columns[None]
    return backend_of(instance).layout.of(real)


def check_instance(instance: Instance) -> None:
    if _is_of_another_kind(instance):
        raise InputError(
            "this operator needs the matrix of a set covering problem; other problems have "
            "jb.cost, jb.uniform and jb.to_bits, and a knapsack has jb.repair too"
        )
    if not isinstance(instance, Instance):
        raise InputError(f"expected what prepare(problem) returns, not {type(instance).__name__}")


def checked_bits(instance: Instance, bits: ArrayLike) -> Array:
    """Return a user's bits as booleans.

    Raises `InputError` unless their shape suits the instance.
    """
    check_instance(instance)
    bits, padded = jnp.asarray(bits), instance.shape[1]
    if isinstance(instance.column_count, jax.core.Tracer):  # only the padded width is known
        fits = bits.ndim == 2 and padded_columns(bits.shape[1]) == padded
        expected = f"(P, n), with the problem's n or {padded}"
    else:
        fits = bits.ndim == 2 and bits.shape[1] in (int(instance.column_count), padded)
        expected = f"(P, {instance.column_count}) or (P, {padded})"
    if not fits or not len(bits):
        raise InputError(f"bits must have the shape {expected}, not {bits.shape}")
    return bits != 0


@with_standard_promotion
def uniform(key: PRNGKeyArray, shape: int | Sequence[int], stream: int = 0) -> Float[Array, "..."]:
    """Draw numbers from [0, 1). On a CPU this is far quicker than JAX's own function.

    Args:
        key: A key of `jax.random`.
        shape: The shape of the result, such as (P, n).
        stream: Any whole number. With one key, different streams give independent draws.

    >>> jb.uniform(jax.random.key(0), (4, 7), stream=1).shape
    (4, 7)
    """
    sizes = shape if isinstance(shape, Sequence) else [shape]
    if not is_key(key):
        key = jax.random.wrap_key_data(key)
    return _uniform(key, stream, tuple(map(operator.index, sizes)))


@functools.partial(public, static_argnums=2)
def _uniform(key: PRNGKeyArray, stream: int, shape: tuple[int, ...]) -> Array:
    return draws.uniform(key, stream, (math.prod(shape[:-1]), math.prod(shape[-1:]))).reshape(shape)


@with_standard_promotion
def coverage(instance: Instance, bits: ArrayLike) -> Int[Array, "P m"]:
    """Count how many of each individual's columns cover each row.

    Args:
        instance: The problem, as `prepare` returns it.
        bits: The columns that each individual holds, (P, n).

    Returns:
        The counts, (P, m), where m is padded. A padding row has 0, and `gains` ignores it.

    >>> instance = jb.prepare(jb.Problem([[1, 0, 1], [0, 1, 1]]))
    >>> jb.coverage(instance, jnp.array([[1, 0, 1]]))[:, :2].tolist()
    [[2, 1]]
    """
    return _coverage(instance, checked_bits(instance, bits))


@public
def _coverage(instance: Instance, bits: Array) -> Array:
    if len(bits) == 1:  # a population would fill whole vectors for it
        chosen = jnp.pad(bits[0], (0, instance.shape[1] - bits.shape[1]))
        return backend_of(instance).row_counts(instance, chosen)[None]
    return backend_of(instance).coverage(instance, population_of(instance, bits), len(bits))


@with_standard_promotion
def gains(instance: Instance, rows: ArrayLike) -> Shaped[Array, "P n"]:
    """For each column, add up a value over the rows that it covers.

    With `coverage(...) == 0` that is how many rows the column would newly cover. With
    `coverage(...) == 1` it is how many a chosen column covers alone.

    Args:
        instance: The problem, as `prepare` returns it.
        rows: A value for each individual and row, (P, m), where m is padded.

    Returns:
        The sums, (P, n), where n is padded.

    >>> instance = jb.prepare(jb.Problem([[1, 0, 1], [0, 1, 1]]))
    >>> jb.gains(instance, jb.coverage(instance, jnp.array([[1, 0, 0]])) == 0)[:, :3].tolist()
    [[0, 1, 1]]
    """
    check_instance(instance)
    rows, m = jnp.asarray(rows), instance.shape[0]
    if rows.ndim != 2 or rows.shape[1] != m or not len(rows):
        raise InputError(f"rows must have the shape (P, {m}), as coverage gives, not {rows.shape}")
    return _gains(instance, rows)


@public
def _gains(instance: Instance, rows: Array) -> Array:
    dtype = jnp.float32 if jnp.issubdtype(rows.dtype, jnp.floating) else jnp.int32
    rows = jnp.where(instance.real_rows[None], rows, 0).astype(dtype)
    if len(rows) == 1:
        return backend_of(instance).column_sums(instance, rows[0])[None]
    return backend_of(instance).gains(instance, rows)


@with_standard_promotion
def cheapest_columns(instance: Instance, count: int) -> Int[Array, "m count"]:
    """List each row's cheapest columns, cheapest first. `to_bits` makes bits (P, n) of such lists.

    Args:
        instance: The problem, as `prepare` returns it.
        count: How many columns to list. A row that has fewer repeats its cheapest.

    Returns:
        The columns, (m, count). A padding row has n, which is no column.

    >>> instance = jb.prepare(jb.Problem([[1, 0, 1], [0, 1, 1]], costs=[2, 4, 3]))
    >>> jb.cheapest_columns(instance, 3)[:2].tolist()
    [[0, 2, 0], [2, 1, 2]]
    """
    check_instance(instance)
    return _cheapest_columns(instance, whole("count", operator.index(count), 1))


@functools.partial(public, static_argnums=1)
def _cheapest_columns(instance: Instance, count: int) -> Array:
    m, n = instance.shape
    ranks = jnp.zeros(n, jnp.int32).at[instance.costliest_first].set(jnp.arange(n, dtype=jnp.int32))
    entries = ranks.at[instance.owners].get(mode="fill", fill_value=-1)

    def next_cheapest(last: Array, _: None) -> tuple[Array, Array]:
        left = jnp.where(entries < last[instance.rows], entries, -1)
        found = jax.ops.segment_max(left, instance.rows, m)
        return found, found

    found = jax.lax.scan(next_cheapest, jnp.full(m, n, jnp.int32), length=count)[1].T
    columns = instance.costliest_first[jnp.where(found < 0, found[:, :1], found).clip(min=0)]
    return jnp.where(instance.real_rows[:, None], columns, n)


def to_bits(columns: ArrayLike, n: int) -> Bool[Array, "P n"]:
    """Turn each individual's list of columns into its bits, (P, n).

    Args:
        columns: The lists, (P, k). Entries of n or more are ignored, so they can fill up a shorter
            list.
        n: The number of columns.

    >>> jb.to_bits(jnp.array([[0, 2], [1, 3]]), 3).astype(int).tolist()
    [[1, 0, 1], [0, 1, 0]]
    """
    columns = jnp.asarray(columns)
    if columns.ndim != 2 or not jnp.issubdtype(columns.dtype, jnp.integer):
        raise InputError(
            f"columns must be integers of the shape (P, k), not {columns.dtype} {columns.shape}"
        )
    everyone = jnp.arange(len(columns))[:, None]
    return jnp.zeros((len(columns), n), bool).at[everyone, columns].set(True, mode="drop")
