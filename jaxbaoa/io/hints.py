"""The options of `load`, which say what a file itself doesn't."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from jaxbaoa._errors import InputError
from jaxbaoa._wording import spell
from jaxbaoa.covering.goals import GOAL_LIMITS
from jaxbaoa.covering.places.options import PlaceOptions, texts_of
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


_NEED_A_RADIUS = ("clients", "sites", "metric", "x", "distance_column")


@dataclass(frozen=True)
class Hints(PlaceOptions):
    """What the user says about a file. `load` explains each field."""

    header: bool | None = None
    sheet: str | int | None = None
    split: str | Iterable[str] | None = None
    strict: bool | None = None
    index: int | None = None
    # These add tables to one of points or distances, and set the goal. A sweep doesn't take them.
    clients: Any = None
    sites: Any = None
    demands: Any = None
    weights: Any = None
    existing: Any = None
    budget: float | None = None
    max_sets: int | None = None
    share: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.format, str):
            object.__setattr__(self, "format", self.format.strip().lower())
        for name in ("header", "literal", "strict"):
            if getattr(self, name) not in (None, True, False):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r}")
        has_places = any(getattr(self, name) is not None for name in _NEED_A_RADIUS)
        if self.radius is None and (has_places or self.format in ("points", "distances")):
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

    @cached_property
    def flags_title(self) -> str | None:
        """What `existing` may be the title of, in lower case."""
        return self.existing.strip().lower() if isinstance(self.existing, str) else None

    @cached_property
    def sheets_beside(self) -> set[str]:
        """What the options for a second table may be the sheets of, in lower case."""
        given = self.costs, self.weights, self.demands, self.clients, self.sites, self.existing
        return {text.lower() for text in given if isinstance(text, str)}

    def besides(self, *names: str) -> list[str]:
        """Return the names of the other hints that were given."""
        given = (x.name for x in fields(self) if getattr(self, x.name) is not None)
        return [name for name in given if name not in names]

    def for_table(self, *kept: str) -> "Hints":
        """Return the hints that hold for a second table, with those that are `kept` too."""
        return Hints(**{x: getattr(self, x) for x in ("radius", "skip", "literal", *kept)})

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
    def separators(self) -> list[str]:
        return texts_of("split", self.split)
