"""The file formats by name, and how to tell them apart by content."""

import itertools
import re
from collections.abc import Callable

from jaxbaoa._errors import InputError, choose
from jaxbaoa.formats import jsonsets, mip, orlib, tables
from jaxbaoa.formats.text import COMMENT, is_number
from jaxbaoa.problem.model import Problem

READERS: dict[str, Callable[[str], Problem]] = {
    "rows": orlib.read_rows,
    "columns": orlib.read_columns,
    "pairs": tables.read_pairs,
    "matrix": tables.read_matrix,
    "json": jsonsets.read_json,
    "mps": mip.read_mps,
    "lp": mip.read_lp,
}
_SAMPLE = 1 << 16  # characters
_MOST_TITLES = 20
_HEADER = re.compile(r"(?im)^\W*(set|element|cost)s?\W*[;,\t]")


def parse(text: str, format: str | None = None) -> Problem:
    """Read a problem in the named format, or else in the one that its content shows."""
    if format is not None:
        return READERS[choose("format", format, READERS)](text)
    sample = COMMENT.sub("", text[:_SAMPLE])
    lines = [line for line in sample.split("\n") if line.strip()]
    if jsonsets.START.search("\n".join(lines[:10])):
        return jsonsets.read_json(text)
    if mip.MPS_BODY.search(sample):
        return mip.read_mps(text)
    if mip.LP_START.search(sample) and mip.LP_BODY.search(text):
        return mip.read_lp(text)
    numeric = list(itertools.dropwhile(lambda line: not _starts_with_numbers(line), lines))
    if len(numeric) < max(len(lines) - _MOST_TITLES, 1) or _HEADER.search(sample):
        return tables.read_table(text)
    # A table has the same delimiters on every line; OR-Library's lines vary in length.
    delimiters = {len(re.findall("[\t;]", line.strip(" "))) for line in numeric[:-1] or numeric}
    if len(delimiters) > 1 or delimiters == {0}:
        return orlib.read_orlib(text)
    try:
        problem = orlib.read_orlib(text)
    except InputError:
        return tables.read_table(text)
    try:
        tables.read_table(text)
    except InputError:
        return problem
    raise InputError(
        "the numbers fit both a table and OR-Library's format; say which with --format"
    )


def _starts_with_numbers(line: str) -> bool:
    """As OR-Library's files do. `1,2` alone is a line of a table."""
    words = line.replace(";", " ").split()
    return all(map(is_number, words[:2])) and bool(words) and "," not in words[0]
