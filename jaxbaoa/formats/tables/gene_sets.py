"""GMT files: on each line a set's name, a description and its elements, parted by tabs."""

import itertools
import re

from jaxbaoa._errors import InputError
from jaxbaoa.formats.cells.marks import are_marks
from jaxbaoa.formats.reading import Evidence, Format, Reading
from jaxbaoa.formats.source import Source
from jaxbaoa.formats.text.decoding import COMMENT
from jaxbaoa.formats.text.json_syntax import unique
from jaxbaoa.problem.model import Problem

_LINE = re.compile(r"([^\t]+)\t(?:https?://[^\t]+|na|)\t(?!https?:)([^\t]+)", re.IGNORECASE)


def _recognizes(source: Source) -> Evidence:
    """By the file's suffix, or by descriptions that are addresses, `na` or blank, as is usual."""
    lines = source.lines[:-1] or source.lines  # the last may be cut short
    starts = list(itertools.takewhile(bool, map(_LINE.match, lines)))
    names, firsts = ([start[k] for start in starts if start] for k in (1, 2))
    # Pairs would repeat a name, or have a cost in the third column.
    is_usual = len(set(names)) == len(lines) and any(x.count("\t") > 2 for x in source.lines)
    is_usual = is_usual and not are_marks(firsts)
    by_suffix = source.is_text and source.path.suffix.lower() == ".gmt"
    return (
        Evidence.SIGNATURE if by_suffix or (is_usual and not source.hints.given) else Evidence.NONE
    )


def _read(source: Source) -> list[Reading]:
    sets = []
    for number, line in enumerate(COMMENT.sub("", source.text).split("\n"), 1):
        name, *rest = map(str.strip, line.split("\t"))
        if line.strip() and not (name and rest):
            raise InputError(f"line {number} needs a name, a description and elements, with tabs")
        sets += [(name, rest[1:])] if name else []
    problem = Problem.from_sets(unique(sets))
    return [Reading(problem, "gmt", "a set on each line", skipped=["the descriptions"])]


GMT = Format(_recognizes, _read)
