"""The options of `load`, which say what a file itself doesn't."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from jaxbaoa._errors import InputError, choose, number
from jaxbaoa._wording import spell
from jaxbaoa.covering.goals import GOAL_LIMITS
from jaxbaoa.vocabulary.numbers import is_amount

_PLACES = ("set_column", "element_column", "cost_column", "cost_row")
FOR_EVERY_PRESET = (
    "sets",
    "header",
    *_PLACES,
    "sheet",
    "costs",
    "skip",
    "split",
    "literal",
    "strict",
)


@dataclass(frozen=True)
class Hints:
    """What the user says about a file. `load` explains each field."""

    format: str | None = None
    sets: str | None = None
    header: bool | None = None
    set_column: str | int | None = None
    element_column: str | int | None = None
    cost_column: str | int | None = None
    cost_row: str | int | None = None
    sheet: str | int | None = None
    # These have a meaning for every format.
    costs: Any = None
    skip: str | Iterable[str] | None = None
    split: str | Iterable[str] | None = None
    literal: bool | None = None
    strict: bool | None = None
    # These make a problem of points or distances, and set its goal. A sweep doesn't take them.
    radius: float | None = None
    sites: Any = None
    metric: str | None = None
    demands: Any = None
    weights: Any = None
    budget: float | None = None
    max_sets: int | None = None
    share: float | None = None

    def __post_init__(self) -> None:
        if isinstance(self.format, str):
            object.__setattr__(self, "format", self.format.strip().lower())
        if self.sets is not None:
            object.__setattr__(self, "sets", choose("sets", self.sets, ("across", "down")))
        for name in ("header", "literal", "strict"):
            if getattr(self, name) not in (None, True, False):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r}")
        if self.radius is not None:
            object.__setattr__(self, "radius", number("radius", self.radius, 0))
        elif self.sites is not None or self.metric or self.format in ("points", "distances"):
            raise InputError(f"points and distances need a radius ({spell('radius')})")

    @property
    def limits(self) -> dict[str, Any]:
        """The budget, `max_sets` and share, by their names."""
        return {name: getattr(self, name) for name in GOAL_LIMITS}

    @property
    def may_leave_rows_out(self) -> bool:
        return self.demands is not None or any(x is not None for x in self.limits.values())

    @cached_property
    def titles(self) -> set[str]:
        """What `weights` and `demands` may be the titles of, in lower case."""
        texts = [x for x in (self.weights, self.demands) if isinstance(x, str) and not is_amount(x)]
        return {text.strip().lower() for text in texts}

    def for_sites(self) -> "Hints":
        """Return the hints that hold for the table of `sites`."""
        kept = "radius", "metric", "set_column", "cost_column", "costs", "skip", "literal"
        return Hints(**{name: getattr(self, name) for name in kept})

    @property
    def given(self) -> set[str]:
        """The names of the hints that were given, among those that only some formats take."""
        return {
            name for name in ("sets", "header", "sheet", *_PLACES) if vars(self)[name] is not None
        }

    @property
    def named(self) -> set[str]:
        """The columns and rows that were named, in lower case."""
        return {str(vars(self)[name]).lower() for name in self.given.intersection(_PLACES)}

    @property
    def has_numbers(self) -> bool:
        """Whether a column or a row was given by its number."""
        return any(map(str.isdecimal, self.named))

    @cached_property
    def skipped(self) -> set[str]:
        """The names in `skip`, in lower case."""
        return {name.strip().lower() for name in _texts("skip", self.skip)}

    @cached_property
    def separators(self) -> list[str]:
        return _texts("split", self.split)


def _texts(option: str, given: Any) -> list[str]:
    many = isinstance(given, Iterable) and not isinstance(given, str)
    texts = list(map(str, given if many else [] if given is None else [given]))
    if "" in texts:
        raise InputError(f"{spell(option)} takes text that is not empty")
    return texts
