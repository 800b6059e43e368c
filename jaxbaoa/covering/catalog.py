"""Sizes and best-known costs of the public instances, found by content and never by name."""

import csv
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from jaxbaoa.covering.model import Problem

DATA = Path(__file__).parent / "data"
PAPER_SETS = ("4", "5", "6", "A", "B", "C", "D", "NRE", "NRF", "NRG", "NRH")


class Entry(NamedTuple):
    """One instance. `fingerprint` and `unicost_fingerprint` are as `Problem.fingerprint`."""

    name: str
    family: str
    rows: int
    columns: int
    nonzeros: int
    best_known: int
    proved: bool
    unicost_best_known: int | None
    fingerprint: str
    unicost_fingerprint: str


@cache
def entries() -> dict[str, Entry]:
    """Return the catalog, by name."""
    _, *lines = csv.reader((DATA / "catalog.csv").read_text().splitlines())
    return {
        name: Entry(
            name,
            family,
            int(m),
            int(n),
            int(nonzeros),
            int(best),
            proved == "true",
            int(unicost) if unicost else None,
            *fingerprints,
        )
        for name, family, m, n, nonzeros, best, proved, unicost, *fingerprints in lines
    }


def members(family: str) -> list[str]:
    """Name the instances in a family such as 4 or NRE. `paper` has the paper's 65."""
    families = PAPER_SETS if family.upper() == "PAPER" else (family.upper(),)
    return [entry.name for entry in entries().values() if entry.family.upper() in families]


def best_known(problem: Any) -> float | None:
    """Return the best-known cost of a catalogued instance, or None for any other problem.

    For a knapsack it is the catalog's value, and for a `Binary` the one that it was given.

    Args:
        problem: It is recognized by its matrix and costs, whatever its name.
    """
    if not isinstance(problem, Problem):
        return problem.reference and problem.reference.value
    for entry in entries().values():
        if problem.fingerprint == entry.fingerprint:
            return entry.best_known
        if problem.fingerprint == entry.unicost_fingerprint:
            return entry.unicost_best_known
    return None
