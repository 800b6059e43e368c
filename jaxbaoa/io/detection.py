"""The formats by name, and the choice between those that fit an input."""

import functools
import logging

from jaxbaoa._errors import InputError, choose
from jaxbaoa._wording import spell
from jaxbaoa.io import json_sets
from jaxbaoa.io.models import lp, mps
from jaxbaoa.io.numbered import arrays, linewise, matrix_market, orlib, pace
from jaxbaoa.io.reading import Evidence, Format, Reading, all_readings
from jaxbaoa.io.source import Source
from jaxbaoa.io.tables import edges, gene_sets, lists, matrix, pairs
from jaxbaoa.io.text import json_syntax, titles
from jaxbaoa.io.text.decoding import COMMENT

FORMATS: dict[str, Format] = {
    "rows": orlib.ROWS,
    "columns": orlib.COLUMNS,
    "sets-first": orlib.SETS_FIRST,
    "cost-first": linewise.COST_FIRST,
    "counted": linewise.COUNTED,
    "triples": linewise.TRIPLES,
    "pairs": pairs.PAIRS,
    "lists": lists.LISTS,
    "lines": lists.LINES,
    "matrix": matrix.MATRIX,
    "gmt": gene_sets.GMT,
    "edges": edges.EDGES,
    "json": json_sets.JSON,
    "mps": mps.MPS,
    "lp": lp.LP,
    "hgr": pace.HITTING_SET,
    "gr": pace.DOMINATING_SET,
    "mtx": matrix_market.MATRIX_MARKET,
    "numpy": arrays.NUMPY,
}

log = logging.getLogger(__name__)


def parse(source: Source) -> Reading:
    """Return the one way in which the input can be read."""
    names = _candidates(source)
    first, *others = all_readings(functools.partial(_read, name, source) for name in names)
    for other in others:
        if other.problem.fingerprint != first.problem.fingerprint:
            raise InputError(_ambiguity(first, other))
    if first.assumed:
        log.warning("assuming that %s", first.assumed)
    return first._replace(skipped=[*_titles(source, FORMATS[first.format]), *first.skipped])


def has_signature(source: Source) -> bool:
    """Return whether the input names its format, as a model or a graph does."""
    return any(format.recognizes(source) >= Evidence.SIGNATURE for format in FORMATS.values())


def _read(name: str, source: Source) -> list[Reading]:
    """Return a format's readings.

    One with an element that nothing covers needs a goal that allows it.
    """

    def checked(reading: Reading) -> list[Reading]:
        if not source.hints.may_leave_rows_out:
            reading.problem.with_goal()
        return [reading]

    readings = FORMATS[name].read(source)
    return readings and all_readings(functools.partial(checked, one) for one in readings)


def _titles(source: Source, format: Format) -> list[str]:
    """Return the lines above those that a format reads, unless they are all comments."""
    start = json_syntax.start_of(source.text) if source.is_json else format.start
    above = titles.above(source.text, start).split("\n") if start else []
    lines = [k for k, line in enumerate(above, 1) if COMMENT.sub("", line).strip()]
    if len(lines) > 1:
        return [f"lines {lines[0]} to {lines[-1]}"]
    return [f"line {k}" for k in lines]


def _candidates(source: Source) -> list[str]:
    """Return the names of the formats to try, the likeliest first. All accept the user's hints."""
    if source.forced:
        names = [choose("format", source.hints.format, FORMATS)]
    else:
        evidence = {name: format.recognizes(source) for name, format in FORMATS.items()}
        best = max(evidence.values())
        least = best if best >= Evidence.HEADER else Evidence.POSSIBLE
        names = [name for name in FORMATS if evidence[name] >= least]
        names.sort(key=lambda name: -evidence[name])
    if not names:
        source.cells()
        raise InputError(f"found no table, nor any other of the formats {', '.join(FORMATS)}")
    given = source.hints.given - ({"sheet"} if source.is_workbook else set())
    if accepting := [name for name in names if given <= set(FORMATS[name].hints)]:
        return accepting
    unused = min(given - set(FORMATS[names[0]].hints))
    raise InputError(f"{spell(unused)} has no meaning for this input, whose format is {names[0]}")


def _ambiguity(first: Reading, second: Reading) -> str:
    return (
        f"this can be read in two ways; say which with {first.selector} or {second.selector}\n"
        f"  {first}\n  {second}"
    )
