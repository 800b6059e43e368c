"""Files of knapsack problems. Their items count from 1.

OR-Library:  the number of problems, unless there is one; then for each n, m and its optimum or 0,
             n values, m rows of n weights, and m capacities
plain:       n and the capacity; a value and a weight for each item; maybe an optimal choice
Pisinger:    for each problem a name, the lines `n`, `c`, `z` and `time`, and then for each item its
             number, value, weight and whether it is chosen
"""

import contextlib
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxbaoa._errors import InputError, whole
from jaxbaoa._wording import counted, spell
from jaxbaoa.io.source import Source
from jaxbaoa.io.text.decoding import line_at
from jaxbaoa.io.text.number_stream import NumberStream
from jaxbaoa.problems.knapsack.model import Knapsack
from jaxbaoa.vocabulary.numbers import parse_number

FORMAT = "knapsack"

_PISINGERS_HEAD = re.compile(
    r"^[ \t]*n[ \t]+(\S+)\s+c[ \t]+(\S+)(?:\s+z[ \t]+(\S+))?(?:\s+time[ \t].*)?", re.MULTILINE
)
_NO_ITEM = re.compile(r"^[ \t]*(?:--|[A-Za-z]).*", re.MULTILINE)  # a rule, or the next one's name
_BLANKING_CSV = str.maketrans(',;"', "   ")
_LARGEST_TRIED = 2**24  # bytes

Floats = NDArray[np.float64]


class _Numbers(NamedTuple):
    values: Floats
    weights: Floats
    capacities: Floats
    optimum: float = 0.0  # 0 if the file gives none


def read(source: Source) -> list[Knapsack]:
    """Return all the problems of a file. If it has several, their names end in their indices."""
    layout, found = "Pisinger's layout", [*_in_pisingers_layout(source.text)]
    if not found:
        layout, found = _in_numbers_alone(source.numbers)
    problems = []
    for index, (values, weights, capacities, optimum) in enumerate(found):
        name = f"{source.path.stem}-{index:02}" if len(found) > 1 else source.path.stem
        try:
            problem = Knapsack(dict(enumerate(values, 1)), weights, capacities, name)
        except InputError as error:
            raise InputError(f"problem {index}: {error}" if len(found) > 1 else error) from None
        which = f", problem {index} of 0 to {len(found) - 1}" if len(found) > 1 else ""
        problem.format, problem.reading = FORMAT, f"a knapsack in {layout}{which}"
        problem.stated_optimum = float(optimum) or None
        problems.append(problem)
    return problems


def are_in(source: Source) -> bool:
    """Return whether a file can be read so. It is for a hint, so no large one is tried."""
    with contextlib.suppress(InputError):
        return source.is_text and len(source.data) < _LARGEST_TRIED and bool(read(source))
    return False


def one_of(problems: list[Knapsack], index: int | None) -> Knapsack:
    if index is None and len(problems) > 1:
        raise InputError(
            f"the file has {len(problems)} problems; choose one with {spell('index')}, from 0"
        )
    return problems[0 if index is None else whole("index", index, 0, len(problems) - 1)]


def _in_numbers_alone(stream: NumberStream) -> tuple[str, list[_Numbers]]:
    """The layouts need different counts of numbers. Where two fit, the first line decides."""
    (count,) = stream.sizes("problems or items", 1)
    numbers, readings, errors = stream.values, {}, {}
    ways = {
        1: lambda: ("OR-Library's layout", _in_or_librarys_layout(stream, 1, count)),
        2: lambda: ("pairs of value and weight", [_in_pairs(stream, count)]),
        3: lambda: ("OR-Library's layout", _in_or_librarys_layout(stream, 0, 1)),
    }
    for header, way in ways.items():
        try:
            readings[header] = way()
        except InputError as error:
            errors[header] = error
    widths = np.diff(stream.line_starts[:3]).tolist() if len(numbers) > 1 else [1]
    # Copies of Pisinger's files have n and the capacity on a line each.
    likeliest = 2 if widths == [1, 1] else widths[0]
    if likeliest in readings or (likeliest not in ways and len(readings) == 1):
        return readings.get(likeliest) or next(iter(readings.values()))
    raise errors.get(likeliest) or InputError(
        "its first line must have the number of problems; or n, m and the optimum; or n and the "
        "capacity"
    )


def _in_or_librarys_layout(stream: NumberStream, start: int, count: int) -> list[_Numbers]:
    numbers, found = stream.values, list[_Numbers]()
    while len(found) < count:
        where = f"problem {len(found)} of 0 to {count - 1}" if count > 1 else "the problem"
        if start + 3 > len(numbers):
            raise stream.cut_off(where)
        n, m, optimum = numbers[start : start + 3].tolist()
        if not (n.is_integer() and m.is_integer() and min(n, m) >= 1):
            raise InputError(
                f"line {stream.line(start)}: expected the numbers of items and capacities of "
                f"{where}, found {n:g} and {m:g}"
            )
        n, m, start = int(n), int(m), start + 3
        if (end := start + n + m * n + m) > len(numbers):
            raise stream.cut_off(where)
        values, weights, capacities = np.split(numbers[start:end], [n, n + m * n])
        found.append(_Numbers(values, weights.reshape(m, n), capacities, optimum))
        start = end
    if start < len(numbers):
        raise InputError(
            f"line {stream.line(start)}: the file goes on after the {counted(count, 'problem')} "
            "that it announces"
        )
    return found


def _in_pairs(stream: NumberStream, n: int) -> _Numbers:
    numbers, end = stream.values, 2 + 2 * n
    if end > len(numbers):
        raise stream.cut_off(f"item {max(len(numbers) // 2, 1)} of {n}")
    (values, weights), choice = numbers[2:end].reshape(n, 2).T, numbers[end:]
    if len(choice) and (len(choice) != n or not np.isin(choice, (0, 1)).all()):
        raise InputError(
            f"line {stream.line(end)}: after the values and weights of {counted(n, 'item')}, "
            "there may only be a 0 or 1 for each"
        )
    return _Numbers(values, weights, numbers[1:2], float(values @ choice) if len(choice) else 0)


def _in_pisingers_layout(text: str) -> Iterator[_Numbers]:
    text = text.translate(_BLANKING_CSV)
    for head, following in itertools.pairwise([*_PISINGERS_HEAD.finditer(text), None]):
        assert head
        first, end = line_at(text, head.end()), following.start() if following else len(text)
        n, capacity, optimum = (parse_number(word, first) for word in head.groups("0"))
        # The blank lines keep the numbers of the lines in an error. The zeros end any titles.
        body = "\n" * (first - 1) + "0 0 " + _NO_ITEM.sub("", text[head.end() : end])
        items = NumberStream(body).values[2:]
        if len(items) != 4 * n or (items[::4] != np.arange(1, n + 1)).any():
            raise InputError(
                f"line {first}: expected {n:g} items below it, each with its number, its value, "
                "its weight, and a 0 or 1"
            )
        yield _Numbers(items[1::4], items[2::4], np.array([capacity]), optimum)
