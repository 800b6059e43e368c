"""What a reader is given, and what it answers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple

from jaxbaoa._errors import InputError, choose
from jaxbaoa.problem.model import Problem

if TYPE_CHECKING:
    from jaxbaoa.formats.source import Source

UNIT_COSTS = "every cost 1"


@dataclass(frozen=True)
class Hints:
    """What the user says about a file. `load` explains each."""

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
        return {name for name, value in vars(self).items() if value is not None} - {"format"}


class Evidence(IntEnum):
    """Why an input may be in a format. From HEADER up, it rules out formats that have less."""

    NONE = 0
    POSSIBLE = 1
    LIKELY = 2  # competes with the possible ones, but if none fits, its fault is the one told
    HEADER = 3  # words or cells that mean this layout
    SIGNATURE = 4  # a banner or a syntax of its own


class Reading(NamedTuple):
    """A problem that fits the whole input."""

    problem: Problem
    format: str
    layout: str  # which way round
    costs: str = UNIT_COSTS  # where they came from
    option: str = ""  # what selects this reading, if --format alone doesn't
    assumed: str = ""  # a convention that the input couldn't confirm, and how to override it

    @property
    def selector(self) -> str:
        return self.option or f"--format {self.format}"

    def __str__(self) -> str:
        problem = self.problem
        rows = problem.matrix.indices[: problem.matrix.indptr[1]]
        some = [str(problem.row_names[i]) for i in rows[:5]] + ["..."] * (len(rows) > 5)
        first = f"the first set is {problem.column_names[0]} = {{{', '.join(some)}}}"
        return " ".join(f"{self.format}, {self.layout}; {self.costs}; {first}".split())


class Doubt(InputError):
    """The input fits a format in ways that differ, so no other format may claim it either."""


class Format(NamedTuple):
    """`recognizes` looks at the start of an input. `read` returns each way in which all of it fits.

    If there is none, `read` raises an error that names the fault. `hints` are those that it heeds.
    """

    recognizes: Callable[["Source"], Evidence]
    read: Callable[["Source"], list[Reading]]
    hints: Iterable[str] = ()


def fitting(attempts: Iterable[Callable[[], list[Reading]]]) -> list[Reading]:
    """All readings of the attempts that succeed. If none does, the first one's error."""
    readings, errors = [], []
    for attempt in attempts:
        try:
            readings += attempt()
        except Doubt:
            raise
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    return readings
