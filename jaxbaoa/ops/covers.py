"""From any bits to covers and their costs.

The column axis is the problem's own, or padded as the instance is. A result is as wide as its
argument, and bits in the padding are ignored.
"""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Bool, Float

from jaxbaoa._errors import InputError, choose
from jaxbaoa.kernels import totals
from jaxbaoa.kernels.backends import AUTO
from jaxbaoa.kernels.backends.base import PRUNES, REPAIRS, Backend, Evaluated
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.layout import padded_columns
from jaxbaoa.kernels.population import Population, widened
from jaxbaoa.kernels.xla import public, with_standard_promotion


@with_standard_promotion
def repair(instance: Instance, bits: ArrayLike, how: str = "greedy") -> Bool[Array, "P n"]:
    """Add columns to each individual until it is a cover.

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
    how = choose("repair", how, REPAIRS)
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
    how = choose("prune", how, PRUNES)
    return _through("prune", how)(instance, checked_bits(instance, bits))


@with_standard_promotion
def cost(instance: Instance, bits: ArrayLike) -> Float[Array, " P"]:
    """Add up the costs of each individual's columns, Σ c_j·x_j.

    Args:
        instance: The problem, as `prepare` returns it.
        bits: The columns that each individual holds, (P, n).

    Returns:
        The costs, (P,). Each sum is exact, and is then rounded to float32.

    >>> instance = jb.prepare(jb.Problem([[1, 0, 1], [0, 1, 1]], costs=[2, 2, 3]))
    >>> jb.cost(instance, jnp.array([[1, 1, 0], [0, 0, 1]])).tolist()
    [4.0, 3.0]
    """
    return _cost(instance, checked_bits(instance, bits))


@public
def _cost(instance: Instance, bits: Array) -> Array:
    return totals.in_costs(instance, _evaluate(instance, bits).totals)


@functools.cache
def _through(operator: str, how: str) -> Callable[[Instance, Array], Array]:
    def apply(instance: Instance, bits: Array) -> Array:
        size, n = bits.shape
        return _evaluate(instance, bits, **{operator: how}).covers.bits(size)[:, :n]

    return public(apply, f"{operator}.{how}")


def _evaluate(
    instance: Instance, bits: Array, repair: str = "none", prune: str = "none"
) -> Evaluated:
    given = population_of(instance, bits)
    return backend_of(instance).evaluate(instance, given, len(bits), repair, prune)


def backend_of(instance: Instance) -> Backend:
    return AUTO.for_instance(instance)


def population_of(instance: Instance, bits: Bool[Array, "P n"]) -> Population:
    """Bits of either width, as the instance's backend takes them."""
    real = widened(bits, instance.shape[1]) & instance.real_columns[None]
    return backend_of(instance).layout.of(real)


def check_instance(instance: Instance) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"expected what prepare(problem) returns, not {type(instance).__name__}")


def checked_bits(instance: Instance, bits: ArrayLike) -> Array:
    """A user's bits as booleans. Raises `InputError` unless their shape suits the instance."""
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
