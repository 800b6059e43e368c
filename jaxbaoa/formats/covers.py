"""Checking stored covers against a problem."""

import json
import math
import re
from collections.abc import Hashable
from typing import Any, NamedTuple

from jaxbaoa._errors import InputError
from jaxbaoa.formats.text import COMMENT
from jaxbaoa.problem.model import Problem

RESULT_FORMAT = 1


class Claim(NamedTuple):
    """A supposed cover, by column names, and what it is said to cost."""

    label: str
    columns: list[Any]
    cost: float | None = None


class Verdict(NamedTuple):
    claim: Claim
    cost: float
    uncovered: list[Hashable]

    @property
    def cost_matches(self) -> bool:
        return self.claim.cost is None or math.isclose(self.claim.cost, self.cost, rel_tol=1e-14)


def verify(problem: Problem, text: str, *, unicost: bool = False) -> list[Verdict]:
    """Check a result in JSON, or a list of column names in JSON or plain text."""
    index_of = {str(name): j for j, name in enumerate(problem.column_names)}
    if text.lstrip().startswith(("{", "[")):
        claims, was_unicost = _json_claims(text)
    else:
        claims, was_unicost = [Claim("cover", _listed_names(text, index_of))], False
    if unicost or was_unicost:
        problem = problem.unicost()
    verdicts = []
    for claim in claims:
        for name in (name for name in claim.columns if str(name) not in index_of):
            first, last = problem.column_names[0], problem.column_names[-1]
            raise InputError(
                f"{claim.label} has column {name!r}, but the columns of {problem.name} "
                f"are {first!r} to {last!r}"
            )
        cover = [index_of[str(name)] for name in claim.columns]
        verdicts.append(Verdict(claim, problem.cost(cover), problem.uncovered(cover)))
    return verdicts


def _listed_names(text: str, known: dict[str, int]) -> list[str]:
    names: list[str] = []
    for line in map(str.strip, text.split("\n")):
        names += [line] if line in known else re.findall(r"[^\s,;]+", COMMENT.sub("", line))
    return names


def _json_claims(text: str) -> tuple[list[Claim], bool]:
    try:
        stored = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"the cover file is not valid JSON: {error}") from None
    if isinstance(stored, list):
        return [Claim("cover", stored)], False
    if stored.get("format_version", RESULT_FORMAT) != RESULT_FORMAT:
        raise InputError(
            f"the result has format version {stored['format_version']!r} and this jaxbaoa "
            f"reads {RESULT_FORMAT}; upgrade jaxbaoa"
        )
    try:
        claims = [Claim("best cover", stored["best_columns"], stored.get("best_cost"))]
        for run in stored.get("runs", []):
            claims.append(Claim(f"seed {run['seed']}", run["columns"], run.get("cost")))
        if all(
            isinstance(c.columns, list) and isinstance(c.cost, int | float | None) for c in claims
        ):
            return claims, bool(stored.get("config", {}).get("unicost"))
    except (KeyError, TypeError, AttributeError):
        pass
    raise InputError("the JSON is neither a list of columns nor what `jaxbaoa solve --out` writes")
