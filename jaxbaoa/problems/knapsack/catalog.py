"""Sizes and published values of the public knapsack problems, found by content."""

import csv
import itertools
from functools import cache
from pathlib import Path
from typing import NamedTuple

from jaxbaoa.problems.model import Reference


class Entry(NamedTuple):
    """One problem. Chu and Beasley's are named by their file and their index there, from 0."""

    name: str
    capacities: int
    items: int
    value: int
    fingerprint: str

    @property
    def file(self) -> str:
        return self.name.partition("-")[0]

    @property
    def place(self) -> int:
        return int(self.name.partition("-")[2] or 0)

    @property
    def is_pisingers(self) -> bool:
        """Their values are optima, and OR-Library doesn't have their files."""
        return self.name.startswith("knapPI")

    @property
    def reference(self) -> Reference:
        # Better values than Chu and Beasley's have been published, so theirs are not best known.
        return Reference(self.value, "optimum" if self.is_pisingers else "Chu and Beasley's value")


@cache
def entries() -> dict[str, Entry]:
    """Return the catalog, by names in lower case."""
    _, *lines = csv.reader((Path(__file__).parent / "data/catalog.csv").read_text().splitlines())
    return {x.lower(): Entry(x, int(m), int(n), int(value), own) for x, m, n, value, own in lines}


def by_file() -> dict[str, list[Entry]]:
    return {file: [*own] for file, own in itertools.groupby(entries().values(), lambda x: x.file)}


def in_file(name: str) -> list[Entry]:
    """Return the problems in a file such as mknapcb1, in any letter case. Others have none."""
    return next((own for file, own in by_file().items() if file.lower() == name.lower()), [])


def reference_of(fingerprint: str) -> Reference | None:
    return next((x.reference for x in entries().values() if x.fingerprint == fingerprint), None)
