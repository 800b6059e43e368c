"""The PACE 2025 challenge's files. Vertices count from 1, and comments start with c.

hgr:  `p hs n m`, then a hyperedge on each line. Vertices cover the hyperedges that they are in
gr:   `p ds n m`, then an edge on each line. A vertex covers itself and its neighbours
"""

import re

import numpy as np
from scipy import sparse

from jaxbaoa._errors import InputError
from jaxbaoa.formats.reading import Evidence, Format, Reading
from jaxbaoa.formats.source import Source
from jaxbaoa.formats.text.decoding import line_at
from jaxbaoa.formats.text.number_stream import NumberStream
from jaxbaoa.problem.limits import check_size
from jaxbaoa.problem.model import numbered

COMMENT = re.compile(r"^[ \t]*c(?:[ \t].*)?$", re.MULTILINE | re.IGNORECASE)

_HEADER = re.compile(r"^[ \t]*p[ \t]+([a-z]+)(?=[ \t]+\d+[ \t]+\d+[ \t]*$)", re.M | re.I)


def _kind(source: Source) -> str | None:
    """The word after p, which may come below any number of comments and a few titles."""
    lines = (line for line in source.lines if not COMMENT.match(line))
    first = next(lines, None)
    sample = (
        source.text if source.lines and first is None else "\n".join([first or "", *lines][:20])
    )
    return header[1].lower() if (header := _HEADER.search(sample)) else None


def _edges(source: Source, kind: str) -> tuple[NumberStream, sparse.csr_array]:
    """A row for each edge, and a column for each vertex."""
    header = _HEADER.search(source.text)
    if not header or (header[1].lower() != kind and not source.forced):
        raise InputError(
            "expected the line `p hs N M` of a hitting set, or `p ds N M` of a dominating set; "
            "to read another graph as one of them, use --format hgr or --format gr"
        )
    body = source.text[header.end() :]
    above = "\n" * (line_at(source.text, header.start()) - 1)
    numbers = NumberStream(above + (COMMENT.sub("", body) if "c" in body.lower() else body))
    n, m = numbers.sizes("vertices and edges")
    check_size(rows=m if kind == "hs" else n, columns=n)
    starts = numbers.body(m, "edge")
    return numbers, numbers.lists(starts[:-1], np.diff(starts), range(1, n + 1), ("edge", "node"))


def _hitting_set(source: Source) -> list[Reading]:
    _, edges = _edges(source, "hs")
    return [Reading(numbered(edges), "hgr", "vertices cover hyperedges")]


def _dominating_set(source: Source) -> list[Reading]:
    numbers, edges = _edges(source, "ds")
    for k in np.flatnonzero(np.diff(edges.indptr) != 2)[:1]:
        raise InputError(f"line {numbers.line(numbers.line_starts[k + 1])}: an edge has two ends")
    n, (a, b) = edges.shape[1], edges.indices.reshape(-1, 2).T
    own = np.arange(n, dtype=np.int32)
    ends = np.r_[a, b, own], np.r_[b, a, own]
    matrix = sparse.coo_array((np.ones(len(ends[0]), bool), ends), (n, n))
    return [Reading(numbered(matrix), "gr", "a vertex covers itself and its neighbours")]


HITTING_SET = Format(
    lambda s: Evidence.SIGNATURE if _kind(s) == "hs" else Evidence.NONE, _hitting_set
)
DOMINATING_SET = Format(
    lambda s: Evidence.NONE if _kind(s) in ("hs", None) else Evidence.SIGNATURE, _dominating_set
)
