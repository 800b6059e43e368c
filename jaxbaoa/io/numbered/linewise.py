"""Numbered layouts that have one list on each line.

cost-first:  the numbers of elements and sets; then a line for each set, with its cost and elements
counted:     the same two numbers; then a line for each set, with a count and that many elements
triples:     the numbers of points and triples; then a line for each triple. Points cover triples
"""

import numpy as np

from jaxbaoa._errors import InputError
from jaxbaoa._wording import spell
from jaxbaoa.covering.limits import check_size
from jaxbaoa.covering.model import Draft
from jaxbaoa.io.numbered.orlib import counted_lines
from jaxbaoa.io.reading import Evidence, Format, Reading
from jaxbaoa.io.source import Source
from jaxbaoa.io.text import number_stream


def _recognizes_cost_first(source: Source) -> Evidence:
    """Lines with counts rule this out, so that a damaged OR-Library file isn't read as this."""
    header, *lines = source.number_lines or [[]]
    if len(header) != 2 or any(len(set(line[1:])) < len(line[1:]) for line in lines):
        return Evidence.NONE
    from_0 = any("0" in line[1:] for line in lines)
    if not from_0 and (counted_lines(source, 0) or counted_lines(source, 1)):
        return Evidence.NONE
    return Evidence.LIKELY if from_0 and not counted_lines(source, 1) else Evidence.POSSIBLE


def _cost_first(source: Source) -> list[Reading]:
    numbers = source.numbers
    m, n = numbers.sizes("elements and sets")
    check_size(rows=m, columns=n)
    starts = numbers.body(n, "set")
    costs = numbers.values[starts[:-1]]
    first = int(np.count_nonzero(numbers.values[2:] == 0) == np.count_nonzero(costs == 0))
    elements, sets = range(first, first + m), range(first, first + n)
    matrix = numbers.lists(starts[:-1] + 1, np.diff(starts) - 1, elements, ("set", "element"))
    problem = Draft(matrix.T, costs, row_names=elements, column_names=sets)
    layout = f"a set on each line, counted from {first}"
    return [Reading(problem, "cost-first", layout, "a cost before each")]


def _recognizes_counted(source: Source) -> Evidence:
    header, *lines = source.number_lines or [[]]
    distinct = all(len(set(line[1:])) == len(line[1:]) for line in lines)
    fits = len(header) == 2 and distinct and counted_lines(source, 0)
    return Evidence.POSSIBLE if fits else Evidence.NONE


def _counted(source: Source) -> list[Reading]:
    """With `--sets across` each line is an element, such as a hyperedge, and lists its sets."""
    numbers, across = source.numbers, source.hints.sets == "across"
    nouns = ("element", "set") if across else ("set", "element")
    m, n = numbers.sizes("elements and sets")
    m, n = (n, m) if len(numbers.line_starts) - 2 == m != n else (m, n)
    check_size(rows=n if across else m, columns=m if across else n)
    starts = numbers.body(n, nouns[0])
    counts, lengths = numbers.values[starts[:-1]], np.diff(starts) - 1
    is_wrong = counts != lengths
    if is_wrong.any():
        k = int(is_wrong.argmax())
        raise InputError(
            f"line {numbers.line(starts[k])} announces {counts[k]:g} numbers, and has {lengths[k]}"
        )
    first = int(np.count_nonzero(numbers.values[2:] == 0) == np.count_nonzero(counts == 0))
    members, owners = range(first, first + m), range(first, first + n)
    matrix = numbers.lists(starts[:-1] + 1, lengths, members, nouns)
    if across:
        problem = Draft(matrix, row_names=owners, column_names=members)
        return [Reading(problem, "counted", "an element on each line, with its sets")]
    problem = Draft(matrix.T, row_names=members, column_names=owners)
    turned = f"if each is an element or a hyperedge, use {spell('sets', 'across')}"
    assumed = "" if source.hints.sets else f"each line is a set; {turned}"
    option = f"{spell('format', 'counted')} (for hyperedges with {spell('sets', 'across')})"
    return [Reading(problem, "counted", "a set on each line", option=option, assumed=assumed)]


def _recognizes_triples(source: Source) -> Evidence:
    header, *lines = source.number_lines or [[]]
    fits = len(header) == 2 and lines and all(len(set(line)) == len(line) == 3 for line in lines)
    return Evidence.LIKELY if fits else Evidence.NONE


def _triples(source: Source) -> list[Reading]:
    numbers = source.numbers
    n, m = numbers.sizes("points and triples")
    check_size(rows=m, columns=n)
    starts = numbers.body(m, "triple")
    is_wrong = np.diff(starts) != 3
    if is_wrong.any():
        k = int(is_wrong.argmax())
        raise InputError(f"line {numbers.line(starts[k])}: a triple has three points")
    first = int(numbers.values[2:].all())
    points = range(first, first + n)
    matrix = numbers.lists(starts[:-1], np.diff(starts), points, ("triple", "point"))
    if not source.forced:
        a, b, c = np.sort(matrix.indices.reshape(-1, 3).astype(np.int64)).T
        if len(np.unique([a * n + b, a * n + c, b * n + c])) < 3 * m:
            raise InputError(
                "two triples share two points, so this is no Steiner system; if points are to "
                f"cover the lines all the same, use {spell('format', 'triples')}"
            )
    problem = Draft(matrix, row_names=range(1, m + 1), column_names=points)
    return [Reading(problem, "triples", "points cover triples")]


COST_FIRST = Format(_recognizes_cost_first, _cost_first, start=number_stream.START)
COUNTED = Format(_recognizes_counted, _counted, ["sets"], start=number_stream.START)
TRIPLES = Format(_recognizes_triples, _triples, start=number_stream.START)
