"""A table of places as columns, whether it came from a file or from a DataFrame."""

import contextlib
import functools
import itertools
import math
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from jaxbaoa import vocabulary
from jaxbaoa._errors import InputError
from jaxbaoa.covering.places.proximity import Floats
from jaxbaoa.covering.sets import text_of
from jaxbaoa.vocabulary.numbers import Amounts, NumberError, is_amount, one_for_each, parse_amounts
from jaxbaoa.vocabulary.units import terms_of

UNSTATED = vocabulary.BLANKS | {"", "na", "nan"}  # cells that give no distance, in lower case
WKT = re.compile(r"(?i)(SRID=\d+;)?(MULTI)?(POINT|LINESTRING|POLYGON) ?(Z|M|ZM)? ?\([-+( .]*\d")


@functools.lru_cache(maxsize=1 << 16)
def is_figure(cell: str) -> bool:
    """Return whether a cell is a number, or says that there is none."""
    return cell.lower() in UNSTATED or cell.lower() == "infinity" or is_amount(cell)


def is_distance(cell: str) -> bool:
    return is_figure(cell) or bool(terms_of(cell))


@dataclass(eq=False)
class Column:
    title: Hashable  # "" if it has none
    number: int  # from 1, in the table as the user has it; 0 for a DataFrame's index
    cells: Any  # a list of texts, or an array of numbers
    labels: Mapping[str, Hashable] = field(default_factory=dict)  # what the texts were before
    has_names: bool = False  # for certain, as where a DataFrame keeps digits as text

    @property
    def is_array(self) -> bool:
        return isinstance(self.cells, np.ndarray)

    @property
    def is_index(self) -> bool:
        return self.number == 0

    @cached_property
    def names(self) -> list[Hashable]:
        """The cells as the names that they stand for."""
        if self.is_array:
            return list(self.cells.tolist())
        return [self.labels.get(cell, cell) for cell in self.cells] if self.labels else self.cells

    @cached_property
    def counts(self) -> Counter[str]:
        """How often each text occurs."""
        if not self.is_array:
            return Counter(self.cells)
        return Counter("" if x != x else str(x).removesuffix(".0") for x in self.cells.tolist())

    @cached_property
    def is_numbers(self) -> bool:
        return not self.has_names and (self.is_array or all(map(is_figure, self.counts)))

    @cached_property
    def may_be_distances(self) -> bool:
        """Half of the cells are enough, since one that is spoilt must not make them names."""
        if self.is_numbers or self.has_names:
            return self.is_numbers
        return 2 * sum(n for x, n in self.counts.items() if is_distance(x)) >= len(self.cells)

    @cached_property
    def is_text(self) -> bool:
        """Whether it has names or notes. A cell such as `4 furlongs` is a spoilt distance."""
        if self.is_numbers or self.has_names:
            return self.has_names
        return not any(is_amount(cell) or cell[:1].isdigit() for cell in self.counts)

    @cached_property
    def may_be_names(self) -> bool:
        """Whether it has words or whole numbers, and no empty cell."""
        if self.is_array:
            return bool((np.isfinite(self.cells) & (self.cells == np.floor(self.cells))).all())
        are_whole = all(cell.removesuffix(".0").isdecimal() for cell in self.counts)
        return "" not in self.counts and (are_whole or not self.may_be_distances)

    @property
    def repeats(self) -> bool:
        return len(self.counts) < len(self.cells)

    @property
    def only_counts(self) -> bool:
        """Whether it is an index that numbers the lines, as pandas and R write one."""
        is_first = self.number <= 1 and str(self.title).lower() in ("", "index")
        return is_first and self.may_be_names and all(map(str.isdecimal, self.counts))

    @property
    def has_shapes(self) -> bool:
        return not self.is_array and bool(WKT.match(next(filter(None, self.cells), "")))

    @property
    def key(self) -> Any:
        """What an option takes to name it."""
        return self.title if self.title and isinstance(self.title, str) else self.number

    def __str__(self) -> str:
        return f"column {self.key!r}"


@dataclass(eq=False)
class PlaceTable:
    columns: list[Column]
    lines: Sequence[int]  # the number of each line, for messages
    has_header: bool = True
    first_name: int = 1  # of places that have no names, and so are numbered
    delimiter: str | None = None  # of a text, since it bears on what 1,250 means
    shapes: Column | None = None  # the geometry, if the table comes from a GIS
    crs: Any = None  # its coordinate system
    is_matrix: bool = False  # whether it is only labelled numbers, as a program makes them
    origin: str = ""  # its name in messages, unless it is the problem's main table

    def find(self, wanted: Any) -> Column | None:
        """Return the column with this title in any letter case, or else with this number."""
        if wanted is None:
            return None
        spelled = str(wanted).strip().lower()
        titled = [column for column in self.columns if str(column.title).lower() == spelled]
        if isinstance(wanted, str) and titled:
            exact = [column for column in titled if column.title == wanted] or titled
            if len(exact) > 1:
                raise InputError(f"two columns are titled {wanted!r}; give its number instead")
            return exact[0]
        return next((column for column in self.columns if str(column.number) == spelled), None)

    def numbering(self, count: int) -> range:
        return range(self.first_name, self.first_name + count)

    def listing(self, names: Iterable[Hashable]) -> list[Column]:
        """Return the columns that have all of these names."""
        wanted = set(map(text_of, names))
        long_enough = self.columns if len(wanted) <= len(self.lines) else []
        return [x for x in long_enough if wanted.issubset(map(text_of, x.counts))]

    def without_line(self, k: int, columns: Sequence[Column]) -> "PlaceTable":
        """Return these columns alone, without the line of this index."""

        def others(cells: Any) -> Any:
            return (
                np.delete(cells, k)
                if isinstance(cells, np.ndarray)
                else [*cells[:k], *cells[k + 1 :]]
            )

        shorter = [replace(column, cells=others(column.cells)) for column in columns]
        return replace(self, columns=shorter, lines=others(self.lines))

    def amounts(self, lines: Mapping[str, int], columns: Sequence[Column]) -> Amounts:
        """Read some texts of these columns, each given with its line."""
        try:
            return parse_amounts(list(lines.items()), self.delimiter)
        except NumberError as error:
            raise InputError(f"{column_with(error.text, columns)}, {error}") from None

    def numbers(self, column: Column) -> tuple[Floats, list[str]]:
        """Return a column's numbers, with NaN where it has none, and warnings."""
        if column.is_array:
            return column.cells.astype(float), []
        return self._numbers(column.cells, self.lines, [column])

    def numbers_on_line(self, k: int, columns: Sequence[Column]) -> tuple[Floats, list[str]]:
        """Work like `numbers`, for the line of this index."""
        cells = [str(column.cells[k]) for column in columns]
        return self._numbers(cells, [self.lines[k]] * len(cells), columns)

    def _numbers(
        self, cells: list[str], lines: Sequence[int], columns: Sequence[Column]
    ) -> tuple[Floats, list[str]]:
        firsts = first_lines(cells, lines)
        stated = {x: firsts[x] for x in dict.fromkeys(cells) if x.lower() not in UNSTATED}
        values, warnings = self.amounts(stated, columns)
        value_of = dict(zip(stated, values, strict=True))
        numbers = np.array([value_of.get(cell, np.nan) for cell in cells])
        return numbers, list(map(self.about, warnings))

    def numbers_by_name(self, column: Column, names: Column) -> tuple[Floats, list[str]]:
        """Return one number for each distinct name. Its lines must agree, but some may be blank."""
        values, warnings = self.numbers(column)
        lines = zip(names.names, values.tolist(), self.lines, strict=True)
        try:
            found = one_for_each((line for line in lines if not math.isnan(line[1])), "number")
        except InputError as error:
            raise InputError(f"{column}, {error}") from None
        return np.array([found.get(x, np.nan) for x in dict.fromkeys(names.names)]), warnings

    def about(self, warning: str) -> str:
        return f"in {self.origin}, {warning}" if self.origin else warning

    @contextlib.contextmanager
    def named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(self.about(str(error))) from None


def first_lines(cells: Sequence[str], lines: Sequence[int]) -> dict[str, int]:
    """Return the first line on which each text stands."""
    return dict(zip(reversed(cells), reversed(lines), strict=True))


def column_with(text: str, columns: Sequence[Column]) -> Column:
    """Return the first column that has this text, or has it within a cell."""
    texts = [column for column in columns if not column.is_array]
    within = (column for column in texts if any(text in cell for cell in column.counts))
    whole = (column for column in texts if text in column.counts)
    return next(itertools.chain(whole, within), columns[0])
