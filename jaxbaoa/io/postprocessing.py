"""The options that change a problem after it is read: `split`, `skip` and `costs`."""

import itertools
import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from jaxbaoa._errors import InputError
from jaxbaoa._wording import spell
from jaxbaoa.covering.limits import check_size
from jaxbaoa.covering.model import Draft
from jaxbaoa.covering.sets import text_of
from jaxbaoa.input_checks import as_range


def split(problem: Draft, separators: Sequence[str]) -> Draft:
    """Replace each element by the parts of its name. `ranges` reads 1-3 as 1, 2 and 3."""
    if problem.radius is not None or not problem.goal.is_plain:
        raise InputError(
            f"{spell('split')} has no meaning for points, distances or a model's demands"
        )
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
    names: dict[str, Any] = {"row_names": list(row_of), "column_names": problem.column_names}
    return Draft(parts @ problem.matrix, problem.costs, name=problem.name, **names)


def without(problem: Draft, names: Collection[str]) -> tuple[Draft, list[Hashable]]:
    """Leave out the sets and elements of these names, in lower case. Also returns those found."""
    sides = problem.row_names, problem.column_names
    rows, columns = (np.array([str(x).lower() not in names for x in side]) for side in sides)
    found = [*itertools.compress(sides[0], ~rows), *itertools.compress(sides[1], ~columns)]
    if not found:
        return problem, found
    kept = Draft(
        problem.matrix[rows][:, columns],
        problem.listed_costs[columns],
        name=problem.name,
        row_names=list(itertools.compress(sides[0], rows)),
        column_names=list(itertools.compress(sides[1], columns)),
        demands=problem.demands[rows],
        existing=problem.existing[columns],
    )
    kept.places = problem.places and problem.places.keeping(rows, columns)
    return kept, found


def with_elements(problem: Draft, names: Sequence[Hashable]) -> Draft:
    """Add a row that no set covers for each of these names that is no element yet."""
    known = set(map(text_of, problem.row_names)) if names else set()
    if not (new := list({text_of(x): x for x in names if text_of(x) not in known}.values())):
        return problem
    if problem.places and problem.places.points is not None:
        raise InputError(f"there is a number for {new[0]!r}, but no such point")
    longer = Draft(
        sparse.vstack([problem.matrix, sparse.csc_array((len(new), problem.shape[1]), dtype=bool)]),
        problem.listed_costs,
        name=problem.name,
        row_names=[*problem.row_names, *new],
        column_names=problem.column_names,
        demands=np.r_[problem.demands, np.ones(len(new))],
        existing=problem.existing,
    )
    longer.places = problem.places and problem.places.padded(longer.shape)
    return longer


def priced(problem: Draft, costs: Mapping[Any, Any]) -> tuple[Draft, list[Hashable]]:
    """Give the sets these costs, by the text of their names. Also returns the labels left over."""
    labels = {text_of(label): label for label in costs}
    if len(labels) < len(costs):
        raise InputError("two of the costs have the same label")
    names = list(map(text_of, problem.column_names))
    for name in itertools.compress(names, ~problem.existing):
        if name not in labels:
            turned = set(map(text_of, problem.row_names)) <= labels.keys()
            advice = (
                f"they are labelled by the elements, so use {spell('sets')}" if turned else "add it"
            )
            raise InputError(f"the costs have none for set {name!r}; {advice}")
    values = [costs[labels.pop(name)] if name in labels else np.nan for name in names]
    return problem.replace(costs=values), list(labels.values())
