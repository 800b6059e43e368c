"""Several different cheap covers, none of which has a spare column."""

import heapq
import math
from collections.abc import Iterable

import numpy as np

from jaxbaoa.problem import branching, greedy
from jaxbaoa.problem.exact import Budget
from jaxbaoa.problem.reduction import Mask, Rest

_WORK = 10**8  # nonzeros that the search for neighbours may read, once it has enough covers
_MOST_NODES = 3000  # and 20 more for each cover that is wanted


def cheapest(rest: Rest, known: Iterable[Mask], count: int, budget: Budget) -> list[Mask]:
    """Up to `count` covers, cheapest first. On a small problem they are the cheapest there are."""
    found = _with_neighbours(rest, known, count, budget)
    if math.prod(rest.matrix.shape) > branching.MOST_CELLS:
        return found
    search = branching.Search(rest.matrix, rest.costs, found, count)
    search.run(_MOST_NODES + 20 * count, budget.is_spent)
    return search.covers


def _with_neighbours(rest: Rest, known: Iterable[Mask], count: int, budget: Budget) -> list[Mask]:
    """A neighbour does without one of a cover's columns. Those of the cheapest are tried first."""
    matrix, costs = rest.matrix, rest.costs
    seen: dict[bytes, float] = {}
    waiting: list[tuple[float, bytes]] = []

    def note(cover: Mask | None) -> None:
        if cover is not None:
            cover = greedy.pruned(matrix, costs, cover)
            if (packed := np.packbits(cover).tobytes()) not in seen:
                seen[packed] = math.fsum(costs[cover])
                heapq.heappush(waiting, (seen[packed], packed))

    def unpacked(packed: bytes) -> Mask:
        return np.unpackbits(np.frombuffer(packed, np.uint8), count=len(costs)).view(bool)

    for cover in known:
        note(cover)
    tries, visits = _WORK // (5 * matrix.nnz + 20_000), 0
    while waiting and (visits < count or len(seen) < count):
        cover, visits = unpacked(heapq.heappop(waiting)[1]), visits + 1
        for j in np.flatnonzero(cover):
            if budget.interrupted() or (len(seen) >= count and (tries <= 0 or budget.is_spent())):
                waiting.clear()
                break
            tries -= 1
            note(greedy.completed(matrix, costs, cover & (np.arange(len(cover)) != j), int(j)))
    return [unpacked(packed) for packed in sorted(seen, key=seen.__getitem__)[:count]]
