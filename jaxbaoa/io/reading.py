"""What a reader is, and what it returns."""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from jaxbaoa._errors import InputError
from jaxbaoa._wording import first_few, printable, spell
from jaxbaoa.covering.model import Draft, Problem
from jaxbaoa.io.cells import headers
from jaxbaoa.io.cells.records import TableRecord
from jaxbaoa.io.source import Source

UNIT_COSTS = "every cost 1"


def advice_for_distances() -> str:
    return f"if the numbers are distances or coordinates, give a radius ({spell('radius')})"


def sets_go_across() -> str:
    return f"the sets go across and the elements down; if not, use {spell('sets', 'down')}"


class Evidence(IntEnum):
    """How strongly an input suggests a format. From HEADER up, formats with less are not tried."""

    NONE = 0
    POSSIBLE = 1
    LIKELY = 2  # tried with the possible ones, but if none fits, its error is the one reported
    VERY_LIKELY = 3  # the same, and before a likely one
    HEADER = 4  # words or cells that mean this layout
    SIGNATURE = 5  # a banner or a syntax that only this format has


class Usage(NamedTuple):
    """The parts of a table that a reader used. `accounting` looks at all the others."""

    records: Sequence[TableRecord]  # the whole table
    header: TableRecord | None
    body: Sequence[TableRecord]
    lines: str  # in words, what the lines of the body are
    columns: Mapping[str, Sequence[int]]  # the indices of those that have each role
    cost_line: TableRecord | None = None

    @property
    def titles(self) -> list[str]:
        return self.header.cells if self.header else []

    def title(self, index: int) -> str:
        return self.header.at(index) if self.header else ""

    def called(self, index: int) -> str:
        return headers.called(self.title(index), index)


class Reading(NamedTuple):
    """One way to read the whole input: the problem that it gives, and how it was arrived at."""

    problem: Draft
    format: str
    layout: str  # in words, such as which way the sets go
    costs: str = UNIT_COSTS  # in words, where the costs came from
    option: str = ""  # what selects this reading, if its format alone doesn't
    assumed: str = ""  # a convention that the input couldn't confirm, and how to override it
    usage: Usage | None = None  # if the input is a table
    skipped: Sequence[str] = ()  # what the reader left out, and `usage` doesn't show
    warnings: Sequence[str] = ()
    existing: Sequence[Hashable] | None = None  # set if the reader has read `existing` itself

    @property
    def selector(self) -> str:
        return self.option or spell("format", self.format)

    def __str__(self) -> str:
        first = f"the first set is {set_in_words(self.problem, 0, most=5)}"
        return " ".join(f"{self.format}, {self.layout}; {self.costs}; {first}".split())


class TableReading(NamedTuple):
    """One of a problem's tables, such as the sites', with how it was read and what it is called."""

    source: Source
    reading: Reading
    origin: str


def set_in_words(problem: Problem, j: int, most: int) -> str:
    """Set j as in `north = {Alder, Birch}`, with at `most` so many of its elements."""
    rows = problem.matrix.indices[problem.matrix.indptr[j] : problem.matrix.indptr[j + 1]]
    some = first_few((problem.row_names[i] for i in rows), most)
    return f"{printable(problem.column_names[j])} = {{{some}}}"


class AmbiguityError(InputError):
    """The input can mean several problems in one format. No other format may then claim it."""


class Format(NamedTuple):
    """A reader of one format.

    `recognizes` looks only at the start of an input. `read` returns every way in which the whole
    input fits, or else raises an `InputError` that names the fault. `hints` names the options of
    `load` that it uses. A reader of text that is no table skips the titles above its `start`.
    """

    recognizes: Callable[[Source], Evidence]
    read: Callable[[Source], list[Reading]]
    hints: Iterable[str] = ()
    start: re.Pattern[str] | None = None


def all_readings(attempts: Iterable[Callable[[], list[Reading]]]) -> list[Reading]:
    """Return the readings of all attempts that succeed.

    If none does, the first one's error is raised.
    """
    readings, errors = [], []
    for attempt in attempts:
        try:
            readings += attempt()
        except AmbiguityError:
            raise
        except InputError as error:
            errors.append(str(error))  # its traceback would keep the whole input in memory
    if not readings:
        raise InputError(errors[0])
    return readings
