"""Several different cheap covers, none of which has a redundant column."""

import heapq
import math
from collections.abc import Iterable

import numpy as np

from jaxbaoa.covering.exact import branch_and_bound, greedy
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.presolved import Presolved
from jaxbaoa.covering.model import Mask

_WORK = 10**8  # nonzeros that the search for neighbours may read, once it has enough covers
_MOST_NODES = 3000  # and 20 more for each cover that is wanted


def cheapest(
    problem: Presolved, known: Iterable[Mask], count: int, deadline: Deadline
) -> list[Mask]:
    """Return up to `count` covers, cheapest first, starting from some `known` ones.

    On a small problem they are the cheapest that exist. On a large one they are the cheapest found
    near the known covers. At the deadline, they are those found so far.
    """
    found = _with_neighbours(problem, known, count, deadline)
    if deadline.has_passed() or not branch_and_bound.fits(problem):
        return found
    tree = branch_and_bound.BranchAndBound(problem, found, count)
    tree.run(_MOST_NODES + 20 * count, deadline)
    return tree.covers


def _with_neighbours(
    problem: Presolved, known: Iterable[Mask], count: int, deadline: Deadline
) -> list[Mask]:
    """Run a best-first search, in which a neighbour drops one column and is repaired without it."""
    seen: dict[bytes, float] = {}
    heap: list[tuple[float, bytes]] = []

    def add(cover: Mask) -> None:
        cover = greedy.prune(problem, cover)
        packed = np.packbits(cover).tobytes()
        if packed not in seen and (cost := problem.value(cover)) < math.inf:
            seen[packed] = cost
            heapq.heappush(heap, (cost, packed))

    def unpacked(packed: bytes) -> Mask:
        return np.unpackbits(np.frombuffer(packed, np.uint8), count=len(problem.costs)).view(bool)

    for cover in known:
        add(cover)
    tries, visits = _WORK // (5 * problem.matrix.nnz + 50_000), 0
    while heap and (visits < count or len(seen) < count):
        cover, visits = unpacked(heapq.heappop(heap)[1]), visits + 1
        for j in np.flatnonzero(cover):
            if deadline.has_passed() or (len(seen) >= count and tries <= 0):
                heap.clear()
                break
            tries, others = tries - 1, np.arange(len(cover)) != j
            prices = np.where(others, problem.costs, np.inf)
            add(greedy.complete(problem, cover & others, prices=prices))
    return [unpacked(packed) for packed in sorted(seen, key=seen.__getitem__)[:count]]
