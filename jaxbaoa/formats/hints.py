"""The options of `load`, which say what a file itself doesn't."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from jaxbaoa._errors import InputError, choose

_PLACES = ("set_column", "element_column", "cost_column", "cost_row")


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

    def __post_init__(self) -> None:
        if isinstance(self.format, str):
            object.__setattr__(self, "format", self.format.strip().lower())
        if self.sets is not None:
            object.__setattr__(self, "sets", choose("sets", self.sets, ("across", "down")))
        for name in ("header", "literal", "strict"):
            if getattr(self, name) not in (None, True, False):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r}")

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
        raise InputError(f"--{option} takes text that is not empty")
    return texts
