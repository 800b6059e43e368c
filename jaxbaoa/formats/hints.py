"""The options of `load`, which say what a file itself doesn't."""

from dataclasses import dataclass

from jaxbaoa._errors import InputError, choose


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

    def __post_init__(self) -> None:
        if self.sets is not None:
            object.__setattr__(self, "sets", choose("sets", self.sets, ("across", "down")))
        if self.header not in (None, True, False):
            raise InputError(f"header must be true or false, not {self.header!r}")

    @property
    def given(self) -> set[str]:
        """The names of the hints that were given, apart from `format`."""
        return {name for name, value in vars(self).items() if value is not None} - {"format"}
