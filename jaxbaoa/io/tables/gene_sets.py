"""GMT files: on each line a set's name, a description and its elements, parted by tabs."""

import itertools
import re

from jaxbaoa._errors import InputError
from jaxbaoa.covering.model import Draft
from jaxbaoa.io.reading import Evidence, Format, Reading
from jaxbaoa.io.source import Source
from jaxbaoa.io.text.decoding import COMMENT
from jaxbaoa.io.text.json_syntax import unique
from jaxbaoa.vocabulary.marks import are_marks
from jaxbaoa.vocabulary.titles import role

_LINE = re.compile(r"([^\t]+)\t(?:https?://[^\t]+|na|)\t(?!https?:)([^\t]+)", re.IGNORECASE)


def _recognizes(source: Source) -> Evidence:
    """By the file's suffix, or by descriptions that are addresses, `na` or blank, as is usual."""
    if source.is_text and source.path.suffix.lower() == ".gmt":
        return Evidence.SIGNATURE
    lines = source.lines[:-1] or source.lines  # the last may be cut short
    starts = list(itertools.takewhile(bool, map(_LINE.match, lines)))
    names, firsts = ([start[k] for start in starts if start] for k in (1, 2))
    # Pairs would repeat a name or have just three cells, and other tables a header or marks.
    is_usual = len(set(names)) == len(lines) and any(x.count("\t") > 2 for x in source.lines)
    if not is_usual or source.hints.given or role(names[0]) or role(firsts[0]) or are_marks(firsts):
        return Evidence.NONE
    return Evidence.SIGNATURE


def _read(source: Source) -> list[Reading]:
    sets = []
    for number, line in enumerate(COMMENT.sub("", source.text).split("\n"), 1):
        name, *rest = map(str.strip, line.split("\t"))
        if line.strip() and not (name and rest):
            raise InputError(f"line {number} needs a name, a description and elements, with tabs")
        sets += [(name, rest[1:])] if name else []
    problem = Draft.from_sets(unique(sets))
    return [Reading(problem, "gmt", "a set on each line", skipped=["the descriptions"])]


GMT = Format(_recognizes, _read)
