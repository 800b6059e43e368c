"""A graph's edges, from a table or from networkx. A vertex covers itself and its neighbours."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa import vocabulary
from jaxbaoa._errors import InputError
from jaxbaoa._wording import spell
from jaxbaoa.covering.model import Draft
from jaxbaoa.io.cells import headers
from jaxbaoa.io.cells.records import TableRecord, all_numbers, column_of
from jaxbaoa.io.reading import UNIT_COSTS, Evidence, Format, Reading, Usage
from jaxbaoa.io.source import Source

_TITLES = {"source", "target", "from", "to", "node1", "node2", "src", "dst", "tail", "head"}

LAYOUT = "a vertex covers itself and its neighbours"


def is_graph(value: Any) -> bool:
    """Return whether `value` is a graph of networkx's.

    Its attributes tell, so nothing is imported.
    """
    return all(hasattr(value, name) for name in ("adjacency", "nodes", "edges", "is_directed"))


def from_graph(graph: Any, format: str | None) -> Reading:
    """A vertex of a directed graph covers those that it points to. It may have a cost or weight."""
    if format not in ("edges", "gr"):
        raise InputError(
            'a graph is read as a dominating set, if you say so with format="edges"; '
            "for anything else, see Problem.from_sets"
        )
    attributes = {key for own in graph.nodes.values() for key in own}
    keys = [key for key in vocabulary.VERTEX_COST if key in attributes]
    costs = {x: own[keys[0]] for x, own in graph.nodes.items() if keys and keys[0] in own}
    problem = _problem(dict(graph.adjacency()), costs or None)
    weights = {weight for *_, weight in graph.edges(data="weight") if weight is not None}
    warning = (
        f"the edges' weights, such as {min(weights, key=str, default=1)}, are skipped; "
        "if they are distances, keep only the edges within reach, and if not, remove them"
    )
    origin = f"costs from each vertex's {keys[0]!r}" if keys else UNIT_COSTS
    warnings = [warning] if len(weights) > 1 else []
    return Reading(problem, "edges", LAYOUT, origin, warnings=warnings)


def _recognizes(source: Source) -> Evidence:
    """Recognize edges, but only so that the error can advise this format.

    A graph doesn't say which problem is meant.
    """
    rows = source.table.head if source.table and not source.hints.given else []
    if len(rows) < 2:
        return Evidence.NONE
    if _are_titles(rows[0]):
        return Evidence.HEADER
    if not all(len(row.cells) == 2 and all_numbers(row.cells) for row in rows):
        return Evidence.NONE
    return (
        Evidence.VERY_LIKELY if {r.at(0) for r in rows} & {r.at(1) for r in rows} else Evidence.NONE
    )


def _are_titles(record: TableRecord) -> bool:
    return len(_TITLES.intersection(map(str.lower, record.cells[:2]))) == 2


def _is_unlike_edges(first: TableRecord, rest: list[TableRecord]) -> bool:
    if all_numbers(first.cells) and first.cells[1:] == [str(len(rest))] and len(rest) > 1:
        vertices = {cell for record in rest for cell in record.cells[:2]}
        if first.cells[0] == str(len(vertices)) or first.cells[0] not in vertices:
            raise InputError(
                f"line {first.line} may count the vertices and edges, or be an edge; use "
                f"{spell('header', True)} or {spell('header', False)}"
            )
    return _are_titles(first) or _has_index([first, *rest])


def _has_index(records: list[TableRecord]) -> bool:
    """Return whether a blank title stands above the numbers of the lines, as pandas writes them."""
    first, *rest = records
    return len(first.cells) > 2 and headers.is_index(first.cells[0], column_of(rest, 0))


def _read(source: Source) -> list[Reading]:
    if not source.forced:
        raise InputError(
            f"these look like the edges of a graph; use {spell('format', 'edges')} for its "
            f"dominating set, or {spell('format', 'pairs')} if each line is a set and an element"
        )
    table = source.cells()
    if any(line.lower().startswith(("p edge", "p col", "p ds")) for line in source.lines):
        raise InputError(
            f"this graph has a line `p`, as DIMACS and PACE write it; use {spell('format', 'gr')}"
        )
    header, body = headers.split(table.records, source.hints.header, _is_unlike_edges)
    if not body:
        raise InputError("the table has a header, and nothing below it")
    if any(len(record.cells) > 2 for record in body) and len({r.width for r in body}) > 1:
        raise InputError("an edge has two ends, and the lines differ in their numbers of cells")
    k = int(bool(header) and _has_index(table.records))
    ends = ([table.name(cell) for cell in record.cells[k : k + 2] if cell] for record in body)
    problem = _problem(_neighbours(ends))
    usage = Usage(table.records, header, body, "edges", {"ends": [k, k + 1]})
    return [Reading(problem, "edges", LAYOUT, usage=usage)]


def _problem(neighbours: Mapping[Hashable, Iterable[Hashable]], costs: Any = None) -> Draft:
    index = {vertex: k for k, vertex in enumerate(neighbours)}
    arcs = [(k, index[head]) for vertex, k in index.items() for head in neighbours[vertex]]
    tails, heads = np.array(arcs, np.int32).reshape(-1, 2).T
    matrix = neighbourhoods(tails, heads, len(index))
    return Draft(matrix, costs, row_names=list(index), column_names=list(index))


def _neighbours(edges: Iterable[list[Hashable]]) -> dict[Hashable, list[Hashable]]:
    """An edge with one end only stands for a vertex that has no neighbour."""
    sets: dict[Hashable, list[Hashable]] = {}
    for ends in edges:
        for vertex in ends:
            sets.setdefault(vertex, []).extend(ends)
    return sets


EDGES = Format(_recognizes, _read, ["header"])


def neighbourhoods(tails: NDArray[np.int32], heads: NDArray[np.int32], n: int) -> sparse.coo_array:
    """Make the matrix in which each vertex covers itself, and an arc's tail covers its head."""
    own = np.arange(n, dtype=np.int32)
    ends = np.r_[heads, own], np.r_[tails, own]
    return sparse.coo_array((np.ones(len(ends[0]), bool), ends), (n, n))
