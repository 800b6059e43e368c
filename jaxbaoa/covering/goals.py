"""What a problem asks for: each row's demand and weight, and at most one budget or share."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from jaxbaoa._errors import InputError, number, whole
from jaxbaoa._wording import counted, first_few
from jaxbaoa.covering.sets import aligned

GOAL_LIMITS = ("budget", "max_sets", "share")  # a problem has one of these at most

# Decimal numbers are a little off in binary, and 0.1 + 0.2 must fit a budget of 0.3. So a budget or
# a share is kept if it is missed by no more than this part of the budget, or of the total weight.
TOLERANCE = 2.0**-48

_MOST_DEMAND = 10**9


class GoalOptions(TypedDict, total=False):
    """The keyword arguments that set a goal. `Problem` explains them."""

    demands: Any
    weights: Any
    budget: float | None
    max_sets: int | None
    share: float | None
    existing: Any


class Goal(NamedTuple):
    """A row is *covered* once as many chosen columns have it as it demands."""

    demands: NDArray[np.int64]
    weights: NDArray[np.float64]
    budget: float | None
    max_sets: int | None
    share: float | None

    @classmethod
    def of(
        cls,
        rows: Sequence[Hashable],
        demands: Any,
        weights: Any,
        budget: float | None,
        max_sets: int | None,
        share: float | None,
    ) -> "Goal":
        """Check what the user gave, for rows of these names."""
        given = zip(GOAL_LIMITS, (budget, max_sets, share), strict=True)
        if len(both := [name for name, value in given if value is not None]) > 1:
            raise InputError(
                f"{both[0]} and {both[1]} conflict; give one goal: budget or max_sets to cover the "
                "most weight, or share to cover that much of it at the least cost"
            )
        return cls(
            _demands(demands, rows),
            _for_each_row("weight", weights, rows),
            None if budget is None else number("budget", budget, 0) + 0.0,
            None if max_sets is None else whole("max_sets", max_sets, 0),
            None if share is None else number("share (0.95 for 95%)", share, 0, 1) + 0.0,
        )

    @property
    def maximizes(self) -> bool:
        """Whether it asks for the most weight, and not for the least cost."""
        return self.budget is not None or self.max_sets is not None

    @property
    def needs_all_rows(self) -> bool:
        return not self.maximizes and self.share is None

    @property
    def is_plain(self) -> bool:
        """Whether it is set covering: every row once. Weights then play no part."""
        return self.needs_all_rows and bool((self.demands == 1).all())

    @property
    def total_weight(self) -> float:
        return math.fsum(self.weights)

    @property
    def most_cost(self) -> float:
        """The highest cost that keeps the budget."""
        return math.inf if self.budget is None else self.budget * (1 + TOLERANCE)

    @property
    def least_weight(self) -> float:
        """The lowest covered weight that reaches the share."""
        return 0.0 if self.share is None else (self.share - TOLERANCE) * self.total_weight

    @property
    def limit(self) -> dict[str, float]:
        """The budget, `max_sets` or share by its name, or nothing."""
        return {name: x for name in GOAL_LIMITS if (x := getattr(self, name)) is not None}

    def require_plain(self, who: str) -> None:
        """Raise an `InputError` unless it is set covering, which is all that `who` can take."""
        if not self.is_plain:
            parts = ["demands", *self.limit] if (self.demands != 1).any() else [*self.limit]
            raise InputError(
                f"{who} takes plain set covering only, and this problem has "
                f"{' and '.join(parts)}; use solve with preset auto"
            )

    def to_bytes(self) -> bytes:
        """Return its part of a fingerprint, which is nothing for a plain problem."""
        if self.is_plain:
            return b""
        weights = b"" if self.needs_all_rows else self.weights.astype("<f8").tobytes()
        return repr(self.limit).encode() + self.demands.astype("<i8").tobytes() + weights

    def check(self, rows: Sequence[Hashable], supplies: NDArray[np.intp]) -> None:
        """Raise an `InputError` unless the goal can be met, if each row has so many columns."""
        short = np.flatnonzero(supplies < self.demands).tolist()
        if self.needs_all_rows and short:
            i, more = short[0], len(short) - 1
            cause, others = f"no column covers row {rows[i]!r}", f"nor {more} other rows"
            if supplies[i]:
                cause = f"row {rows[i]!r} demands {self.demands[i]} columns, but has {supplies[i]}"
                others = f"and {more} other rows have too few"
            if more:
                cause += f" ({others})"
            raise InputError(
                f"{cause}, so there is no cover; a budget or a share may leave rows out"
            )
        if (most := math.fsum(self.weights[supplies >= self.demands])) < self.least_weight:
            raise InputError(
                f"a share of {self.share:.15g} is out of reach: all columns together cover "
                f"{most:.15g} of {self.total_weight:.15g}, and leave out {_some(rows, short)}"
            )

    def fault(
        self, rows: Sequence[Hashable], counts: NDArray[np.intp], costs: NDArray[np.float64]
    ) -> str:
        """Say why columns of these costs miss the goal, if each row has so many of them."""
        short = np.flatnonzero(counts < self.demands).tolist()
        if self.needs_all_rows:
            return f"{counted(len(short), 'uncovered row')}: {_some(rows, short)}" if short else ""
        if self.max_sets is not None and len(costs) > self.max_sets:
            return f"{len(costs)} columns are more than max_sets, {self.max_sets}"
        if math.fsum(costs) > self.most_cost:
            return f"the cost of {math.fsum(costs):.15g} is over the budget of {self.budget:.15g}"
        if (weight := math.fsum(self.weights[counts >= self.demands])) < self.least_weight:
            return (
                f"the covered weight, {weight:.15g} of {self.total_weight:.15g}, "
                f"is below the share of {self.share:.15g}"
            )
        return ""


def _some(rows: Sequence[Hashable], indices: list[int]) -> str:
    return first_few((rows[i] for i in indices), 10)


def _demands(given: Any, rows: Sequence[Hashable]) -> NDArray[np.int64]:
    values = _for_each_row("demand", given, rows)
    is_wrong = (values % 1 != 0) | (values > _MOST_DEMAND)
    if is_wrong.any():
        i = int(is_wrong.argmax())
        raise InputError(
            f"row {rows[i]!r} has the demand {values[i]:g}; "
            f"a demand is a whole number of sets, up to {_MOST_DEMAND:,}"
        )
    demands = values.astype(np.int64)
    demands.flags.writeable = False
    return demands


def _for_each_row(noun: str, given: Any, rows: Sequence[Hashable]) -> NDArray[np.float64]:
    """Make the rows' values from one number for all, a number for each, or None for 1."""
    given = aligned(1 if given is None else given, rows, noun, "element")
    if isinstance(given, np.ma.MaskedArray):
        given = np.ma.filled(given.astype(float), np.nan)
    try:
        values = np.array(given, np.float64) + 0.0
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{noun}s must be numbers, and none may be missing: {error}") from None
    values = values if values.ndim else np.full(len(rows), values)
    if values.shape != (len(rows),):
        raise InputError(f"{len(rows)} rows need as many {noun}s, not {values.shape}")
    is_wrong = ~((values >= 0) & (values <= 1e30))
    if is_wrong.any():
        i = int(is_wrong.argmax())
        found = f"no {noun}" if np.isnan(values[i]) else f"the {noun} {values[i]:g}"
        raise InputError(f"row {rows[i]!r} has {found}; a {noun} must be a number from 0 to 1e30")
    values.flags.writeable = False
    return values
