"""What a user can say about tables of points and distances."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from jaxbaoa._errors import InputError, choose
from jaxbaoa._wording import spell
from jaxbaoa.covering.places.proximity import METRICS
from jaxbaoa.vocabulary.units import Radius

COLUMN_OPTIONS = ("x", "y", "distance_column", "set_column", "element_column", "cost_column")


@dataclass(frozen=True)
class PlaceOptions:
    """`load` explains each field."""

    format: str | None = None
    radius: Any = None  # a `Radius`, once it has been checked
    metric: str | None = None
    sets: str | None = None
    x: str | int | None = None
    y: str | int | None = None
    distance_column: str | int | None = None
    set_column: str | int | None = None
    element_column: str | int | None = None
    cost_column: str | int | None = None
    cost_row: str | int | None = None
    costs: Any = None
    skip: str | Iterable[str] | None = None
    literal: bool | None = None

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {}
        if self.radius is not None:
            checked["radius"] = Radius.of(self.radius)
        if self.metric is not None:
            checked["metric"] = choose("metric", self.metric, METRICS)
        if self.sets is not None:
            both = () if self.radius is None else ("both",)
            checked["sets"] = choose("sets", self.sets, ("across", "down", *both))
        if (self.x is None) != (self.y is None):
            raise InputError(f"{spell('x')} and {spell('y')} go together; give both")
        vars(self).update(checked)

    def says_none(self, option: str) -> bool:
        """Return whether an option such as `cost_column` says that there is no such column."""
        given = getattr(self, option)
        return isinstance(given, str) and given.lower() == "none"

    def wanted(self, option: str) -> Any:
        """Return the title or the number that an option gives, or None."""
        return None if self.says_none(option) else getattr(self, option)

    @cached_property
    def skipped(self) -> set[str]:
        """The names in `skip`, in lower case."""
        return {name.strip().lower() for name in texts_of("skip", self.skip)}


def texts_of(option: str, given: Any) -> list[str]:
    """Return the values of an option that takes one text, or several."""
    many = isinstance(given, Iterable) and not isinstance(given, str)
    texts = list(map(str, given if many else [] if given is None else [given]))
    if "" in texts:
        raise InputError(f"{spell(option)} takes text that is not empty")
    return texts
