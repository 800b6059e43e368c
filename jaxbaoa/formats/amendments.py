"""The options that change a problem after it is read: `split`, `skip` and `costs`."""

import itertools
import re
import unicodedata
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from jaxbaoa._errors import InputError
from jaxbaoa.problem.doubts.elements import as_range
from jaxbaoa.problem.limits import check_size
from jaxbaoa.problem.model import Problem


def split(problem: Problem, separators: Sequence[str]) -> Problem:
    """Replace each element by the parts of its name. `ranges` reads 1-3 as 1, 2 and 3."""
    texts = [text for text in separators if text != "ranges"]
    pattern = "|".join(rf"\b{text}\b" if text.isalpha() else re.escape(text) for text in texts)
    row_of: dict[str, int] = {}
    entries: list[tuple[int, int]] = []
    for i, name in enumerate(map(str, problem.row_names)):
        for part in filter(None, map(str.strip, re.split(pattern, name) if texts else [name])):
            members: Any = ("ranges" in separators and as_range(part)) or [part]
            check_size(rows=len(members), nonzeros=len(entries) + len(members))
            entries += [(row_of.setdefault(str(x), len(row_of)), i) for x in members]
    rows, columns = np.array(entries, np.int64).reshape(-1, 2).T
    shape = len(row_of), problem.shape[0]
    parts = sparse.csr_array((np.ones(len(entries), bool), (rows, columns)), shape)
    check_size(nonzeros=parts.sum(axis=0) @ problem.matrix.sum(axis=1))
    names = {"row_names": list(row_of), "column_names": problem.column_names}
    return Problem(parts @ problem.matrix, problem.costs, name=problem.name, **names)


def without(problem: Problem, names: Collection[str]) -> tuple[Problem, list[Hashable]]:
    """Leave out the sets and elements of these names, in lower case. Also returns those found."""
    sides = problem.row_names, problem.column_names
    rows, columns = (np.array([str(x).lower() not in names for x in side]) for side in sides)
    found = [*itertools.compress(sides[0], ~rows), *itertools.compress(sides[1], ~columns)]
    if found:
        problem = Problem(
            problem.matrix[rows][:, columns],
            problem.costs[columns],
            name=problem.name,
            row_names=list(itertools.compress(sides[0], rows)),
            column_names=list(itertools.compress(sides[1], columns)),
        )
    return problem, found


def priced(problem: Problem, costs: Mapping[Any, Any]) -> tuple[Problem, list[Hashable]]:
    """Give the sets these costs, by the text of their names. Also returns the labels left over."""
    labels = {_text(label): label for label in costs}
    if len(labels) < len(costs):
        raise InputError("two of the costs have the same label")
    names = list(map(_text, problem.column_names))
    for name in (name for name in names if name not in labels):
        turned = set(map(_text, problem.row_names)) <= labels.keys()
        advice = "they are labelled by the elements, so use --sets" if turned else "add it"
        raise InputError(f"the costs have none for set {name!r}; {advice}")
    values = [costs[labels.pop(name)] for name in names]
    sides = {"row_names": problem.row_names, "column_names": problem.column_names}
    return Problem(problem.matrix, values, name=problem.name, **sides), list(labels.values())


def _text(name: Hashable) -> str:
    return unicodedata.normalize("NFC", str(name)).strip()
