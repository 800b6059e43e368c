"""The files of PACE 2025, and DIMACS' graphs. Vertices count from 1, and comments start with c.

hgr:  `p hs n m`, then a hyperedge on each line. Vertices cover the hyperedges that they are in
gr:   `p ds n m`, then an edge on each line. A vertex covers itself and its neighbours

DIMACS writes `p edge n m`, and an e before each edge. It doesn't say which of the two is meant.
"""

import re

import numpy as np
from scipy import sparse

from jaxbaoa._errors import InputError
from jaxbaoa._wording import spell
from jaxbaoa.covering.limits import check_size
from jaxbaoa.covering.model import numbered
from jaxbaoa.io.reading import UNIT_COSTS, Evidence, Format, Reading
from jaxbaoa.io.source import Source
from jaxbaoa.io.tables.edges import LAYOUT, neighbourhoods
from jaxbaoa.io.text import titles
from jaxbaoa.io.text.decoding import line_at
from jaxbaoa.io.text.number_stream import NumberStream
from jaxbaoa.vocabulary.numbers import is_number

COMMENT = re.compile(r"^[ \t]*c.*", re.MULTILINE | re.IGNORECASE)

_WEIGHTS = "costs from the vertices' weights"
_EDGE_MARK = re.compile(r"^[ \t]*e(?=[ \t])", re.MULTILINE | re.IGNORECASE)
_WEIGHT = re.compile(r"^[ \t]*[nv][ \t]+(\d{1,9})[ \t]+(\S+)[ \t]*$", re.MULTILINE)
_HEADER = re.compile(r"^[ \t]*p[ \t]+([a-z]+)(?=[ \t]+\d+[ \t]+\d+[ \t]*$)", re.M | re.I)


def _kind(source: Source) -> str | None:
    """Return the word after p, which may come below any number of comments and a few titles."""
    lines = (line for line in source.lines if not COMMENT.match(line))
    sample = list(lines) or ([source.text] if source.lines else [])  # comments may fill all of it
    header = titles.count(sample, _HEADER) is not None and _HEADER.search("\n".join(sample))
    return header[1].lower() if header else None


def _edges(source: Source, kind: str) -> tuple[NumberStream, sparse.csr_array, list[float] | None]:
    """Read a matrix of edges × vertices, and the vertices' costs."""
    header = _HEADER.search(source.text)
    if not header or (header[1].lower() != kind and not source.forced):
        raise InputError(
            "expected the line `p hs N M` of a hitting set, or `p ds N M` of a dominating set; "
            + (
                f"use {spell('format', 'gr')} for this graph's dominating set, or hgr for its "
                "vertex cover"
                if header
                else f"for a bare list of edges, use {spell('format', 'edges')}"
            )
        )
    body = source.text[header.end() :]
    above = "\n" * (line_at(source.text, header.start()) - 1)
    weights = []
    if any(letter in body for letter in "cenvCE"):
        weights = _WEIGHT.findall(body)
        body = _WEIGHT.sub("", _EDGE_MARK.sub("", COMMENT.sub("", body)))
    numbers = NumberStream(above + body)
    n, m = numbers.sizes("vertices and edges")
    check_size(rows=m if kind == "hs" else n, columns=n)
    starts = numbers.body(m, "edge")
    edges = numbers.lists(starts[:-1], np.diff(starts), range(1, n + 1), ("edge", "node"))
    return numbers, edges, _costs(weights, n)


def _costs(weights: list[tuple[str, str]], n: int) -> list[float] | None:
    """Read the costs from DIMACS' lines `n vertex weight`. A vertex with no such line costs 1."""
    costs = {int(vertex): weight for vertex, weight in weights}
    if weights and (len(costs) != len(weights) or min(costs) < 1 or max(costs) > n):
        raise InputError(f"the lines `n` may give one weight for each of the vertices 1 to {n}")
    for weight in costs.values():
        if not is_number(weight) or "," in weight:
            raise InputError(f"the weight {weight[:40]!r} is not a plain number")
    return [float(costs.get(vertex, 1)) for vertex in range(1, n + 1)] if costs else None


def _hitting_set(source: Source) -> list[Reading]:
    _, edges, costs = _edges(source, "hs")
    origin = _WEIGHTS if costs else UNIT_COSTS
    return [Reading(numbered(edges, costs), "hgr", "vertices cover hyperedges", origin)]


def _dominating_set(source: Source) -> list[Reading]:
    numbers, edges, costs = _edges(source, "ds")
    is_wrong = np.diff(edges.indptr) != 2
    if is_wrong.any():
        k = int(is_wrong.argmax())
        raise InputError(f"line {numbers.line(numbers.line_starts[k + 1])}: an edge has two ends")
    a, b = edges.indices.reshape(-1, 2).T
    matrix = neighbourhoods(np.r_[a, b], np.r_[b, a], edges.shape[1])
    return [Reading(numbered(matrix, costs), "gr", LAYOUT, _WEIGHTS if costs else UNIT_COSTS)]


def _recognizes_hitting_set(source: Source) -> Evidence:
    return Evidence.SIGNATURE if _kind(source) == "hs" else Evidence.NONE


def _recognizes_graph(source: Source) -> Evidence:
    return Evidence.NONE if _kind(source) in ("hs", None) else Evidence.SIGNATURE


HITTING_SET = Format(_recognizes_hitting_set, _hitting_set, start=_HEADER)
DOMINATING_SET = Format(_recognizes_graph, _dominating_set, start=_HEADER)
