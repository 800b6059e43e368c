"""The knapsack problem on the host."""

import hashlib
import math
from collections.abc import Hashable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxbaoa._errors import InputError
from jaxbaoa._wording import counted
from jaxbaoa.covering.arguments import as_names, labels_of
from jaxbaoa.covering.limits import check_size
from jaxbaoa.covering.model import Mask
from jaxbaoa.covering.scale import Scale
from jaxbaoa.covering.sets import aligned, by_label, is_frame
from jaxbaoa.problems.knapsack import catalog
from jaxbaoa.problems.model import BinaryProblem, Reference

LARGEST = 1e15  # up to this, a float holds every whole number


class Knapsack(BinaryProblem):
    """Choose items of the most total value, whose weights add up to no more than each capacity.

    Args:
        values: A value for each of the n items. The labels of a mapping or a Series name them.
        weights: A weight for each item, (n,), or with m capacities, (m, n).
        capacities: One number, or m of them.
        name: The problem's name in results and reports.
    """

    kind, noun, maximize, has_repair = "knapsack", "item", True, True
    prefers_cpu = True  # repair takes a small step for each item
    stated_optimum: float | None = None  # that its file gives

    def __init__(self, values: Any, weights: Any, capacities: Any, name: str | None = None) -> None:
        self.name = "knapsack" if name is None else str(name)
        labelled = by_label(values, "values")
        self.values = _numbers("values", values if labelled is None else [*labelled.values()])
        if self.values.ndim != 1 or not self.values.size:
            raise InputError(f"values must be a number for each item, not {self.values.shape}")
        self.size = len(self.values)
        self.column_names = as_names("item", labels_of(labelled) if labelled else None, self.size)
        self.weights = np.atleast_2d(_numbers("weights", _in_order(weights, self.column_names)))
        if is_frame(weights):
            capacities = aligned(capacities, list(weights.index), "capacity", "row")
        self.capacities = np.atleast_1d(_numbers("capacities", capacities))
        self._check_shapes()
        self._check_numbers()

    @property
    def shape(self) -> tuple[int, int]:
        """(capacities, items)"""
        return len(self.capacities), self.size

    @cached_property
    def fingerprint(self) -> str:
        digest = hashlib.sha256(b"knapsack" + np.array(self.shape, "<i8").tobytes())
        for numbers in (self.values, self.weights, self.capacities):
            digest.update(numbers.astype("<f8").tobytes())
        return digest.hexdigest()

    @property
    def reference(self) -> Reference | None:
        stated = Reference(self.stated_optimum, "stated optimum") if self.stated_optimum else None
        return catalog.reference_of(self.fingerprint) or stated

    @cached_property
    def scale(self) -> Scale:
        """The items' costs, which are their negated values."""
        scale = Scale.of(self.values)
        scale.warn_if_coarse(self.values)
        return scale.negated()

    def lay_out(self, initial: Mask | None = None) -> Any:
        from jaxbaoa.problems.knapsack.instance import KnapsackInstance

        numbers = self.values, self.weights, self.capacities, self.prices
        return KnapsackInstance.of(*numbers, self.scale, initial)

    @cached_property
    def prices(self) -> NDArray[np.float64]:
        """What each item's weights are worth, at the duals of the linear relaxation."""
        from scipy.optimize import linprog

        fits = (self.weights <= self.capacities[:, None]).all(axis=0)
        limits = np.where(self.capacities > 0, self.capacities, 1)
        if not self.values[fits].any():
            return np.zeros(self.size)
        shares, top = np.where(fits, self.weights, 0) / limits[:, None], self.values[fits].max()
        gains = np.where(fits, self.values, 0) / top
        if len(limits) == 1:
            return top * _dual_of_one(gains, shares[0]) * shares[0]
        relaxed = linprog(-gains, shares, np.ones(len(limits)), bounds=(0, 1), method="highs-ds")
        if not relaxed.success:
            raise RuntimeError(f"a bug in jaxbaoa: the linear relaxation failed: {relaxed.message}")
        return top * np.maximum(-relaxed.ineqlin.marginals, 0) @ shares

    def values_of(self, solutions: NDArray[np.bool_]) -> NDArray[np.float64]:
        return np.array([math.fsum(self.values[chosen].tolist()) for chosen in solutions])

    def fault(self, solution: Any) -> str:
        """Say which capacity a solution passes. The text is empty if it passes none.

        Args:
            solution: The solution, in any of the forms that `value` takes.
        """
        loads = self.weights[:, self.mask(solution)].tolist()
        for k, (weights, capacity) in enumerate(zip(loads, self.capacities.tolist(), strict=True)):
            # In binary 0.1 + 0.2 is above 0.3, so the decimals that were written decide too.
            if (load := math.fsum(weights)) > capacity and _decimal(weights) > _decimal([capacity]):
                which = f"capacity {k + 1}, which is" if len(loads) > 1 else "the capacity of"
                return f"a weight of {load:.16g} is more than {which} {capacity:.16g}"
        return ""

    def start_from(self, initial: Mask) -> Mask:
        if fault := self.fault(initial):
            raise InputError(f"initial must fit, but {fault}")
        return initial

    @property
    def outline(self) -> str:
        m = len(self.capacities)
        return f"{counted(self.size, 'item')}, {m:,} capacit{'y' if m == 1 else 'ies'}"

    def _check_shapes(self) -> None:
        if self.capacities.ndim != 1 or not self.capacities.size:
            raise InputError(f"capacities must be a number or a list, not {self.capacities.shape}")
        m, n = self.shape
        if self.weights.shape != (m, n):
            cure = "; transpose them" if self.weights.shape == (n, m) else ""
            raise InputError(
                "weights must have a row for each capacity and a column for each value, "
                f"({m}, {n}), not the shape {self.weights.shape}{cure}"
            )
        check_size(rows=m, columns=n, nonzeros=m * n)

    def _check_numbers(self) -> None:
        parts = {"value": self.values, "weight": self.weights, "capacity": self.capacities}
        for noun, numbers in parts.items():
            if (is_wrong := ~((numbers >= 0) & (numbers <= LARGEST))).any():
                place = tuple(np.argwhere(is_wrong)[0])
                owner = (
                    f"item {self.column_names[place[-1]]!r}" if noun != "capacity" else self.name
                )
                raise InputError(
                    f"{owner} has a {noun} of {numbers[place]:.16g}; "
                    f"it must be a number from 0 to {LARGEST:g}, and can't be negative"
                )


def _numbers(what: str, given: Any) -> NDArray[np.float64]:
    if np.ma.is_masked(given):
        raise InputError(f"some {what} are masked; fill them in")
    try:
        numbers = np.array(given, np.float64, ndmin=1) + 0.0  # -0.0 would change the fingerprint
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be numbers: {error}") from None
    numbers.flags.writeable = False
    return numbers


def _in_order(weights: Any, items: Sequence[Hashable]) -> Any:
    """Weights that have labels go by them, if the items have any."""
    if is_frame(weights) and set(weights.columns) == set(items):
        return weights[list(items)]
    return aligned(weights, items, "weight", "item")


def _dual_of_one(values: NDArray[np.float64], shares: NDArray[np.float64]) -> float:
    """With one capacity, the dual is the ratio of the first item that greedy filling must split."""
    ratios = np.divide(values, shares, out=np.zeros_like(values), where=shares > 0)
    order = np.argsort(-ratios)
    past = order[np.cumsum(shares[order]) > 1]
    return float(ratios[past[0]]) if len(past) else 0.0


def _decimal(numbers: list[float]) -> Fraction:
    return sum((Fraction(repr(number)) for number in numbers), Fraction())
