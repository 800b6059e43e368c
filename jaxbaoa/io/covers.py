"""Covers in files: writing them, and checking them against a problem."""

import contextlib
import json
import logging
import math
import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from jaxbaoa._errors import InputError, choose
from jaxbaoa._wording import printable, spell
from jaxbaoa.covering.goals import GOAL_LIMITS
from jaxbaoa.covering.model import Problem
from jaxbaoa.covering.places.titles import stands_for_places
from jaxbaoa.io.cells.records import column_of
from jaxbaoa.io.hints import Hints
from jaxbaoa.io.numbered import pace
from jaxbaoa.io.source import Source, gives_a_table, opened
from jaxbaoa.io.text.decoding import COMMENT
from jaxbaoa.vocabulary.marks import existing_ones

RESULT_FORMAT = 1
FORMATS = ("list", "pace")  # a name on each line; PACE's has their number first

log = logging.getLogger(__name__)


class Claim(NamedTuple):
    """A supposed cover, by column names, and what it is said to cost."""

    label: str
    columns: list[Any]
    cost: float | None = None
    covered_weight: float | None = None
    result: Mapping[str, Any] = {}  # the JSON that it stands in, if any


class Check(NamedTuple):
    """What a claimed cover really costs and covers, and why it misses the goal, if it does."""

    claim: Claim
    cost: float
    covered_weight: float
    fault: str

    @property
    def cost_matches(self) -> bool:
        return matches(self.claim.cost, self.cost)

    @property
    def weight_matches(self) -> bool:
        return matches(self.claim.covered_weight, self.covered_weight)


def matches(claimed: float | None, true: float) -> bool:
    return claimed is None or math.isclose(claimed, true, rel_tol=1e-14)


def write(names: Sequence[Hashable], format: str) -> str:
    lines = [len(names), *names] if format == "pace" else names
    return "".join(f"{printable(line)}\n" for line in lines)


def named(problem: Problem, words: Sequence[str]) -> list[Any]:
    """Return the column names in the values of a flag such as `--include`.

    Each value is one name, a file with a cover or a table, or names with commas between them.
    """
    known, names = set(map(str, problem.column_names)), []
    for word in words:
        if word in known:
            names.append(word)
        elif "," not in word and gives_a_table(None, word):
            with opened(word, Hints()) as source:
                names += names_in(source, problem)
        else:
            names += filter(None, map(str.strip, word.split(",")))
    return list(map(str, names))


def names_in(source: Source, problem: Problem) -> list[str]:
    """Return the sets that a file lists: as a cover, or in a column of a table, below any title."""
    known = set(map(str, problem.column_names))
    if source.is_text:
        first, _, rest = source.text.lstrip().partition("\n")
        is_titled = stands_for_places(first) and first.strip() not in known and "," not in first
        for text in [source.text, rest][: 1 + is_titled]:
            names = list(map(str, read(problem, text)[0][0].columns))
            if known.issuperset(names) or source.is_json:
                return names
    records = source.cells().records
    columns = [column_of(records, k) for k in range(max(len(row.cells) for row in records))]
    own = max(columns, key=lambda cells: len(known.intersection(cells)))
    if len(columns) == 1 and source.is_text:
        return names  # whose error names the one that is unknown
    has_header = own[0] not in known
    if has_header and source.is_text and not stands_for_places(own[0]):
        log.warning("assuming that %r in %s is a title", own[0], source.path.name)
    for cells in (cells[has_header:] for cells in columns if cells is not own):
        if 0 < len(existing_ones(cells) or ()) < len(set(cells)):
            raise InputError(
                f"a column has flags, such as {max(cells)!r}; keep only the lines that count, or "
                f"give this table to {spell('sites')} and that column to {spell('existing')}"
            )
    return own[has_header:]


def verify(
    problem: Problem,
    text: str,
    *,
    unicost: bool = False,
    format: str | None = None,
    as_stored: bool = True,
) -> list[Check]:
    """Check each cover in a file's text. With `as_stored`, a result has its own budget or share."""
    claims, was_unicost = read(problem, text, format)
    if unicost or was_unicost:
        problem = problem.unicost()
    checks = []
    for claim in claims:
        cover = indices_in(claim, problem)
        own = _with_its_limit(problem, claim.result) if as_stored else problem
        is_its_own = own.fingerprint == claim.result.get("fingerprint", own.fingerprint)
        if "goal" in claim.result and not is_its_own and as_stored and _has_its_demands(own, claim):
            raise InputError(
                "the result is of another problem; give verify the same --weights, --demands, "
                "--radius, --sites and --existing as solve had, or give it another budget or "
                "share to check"
            )
        checked = claim if is_its_own else claim._replace(covered_weight=None)
        checks.append(Check(checked, own.cost(cover), own.covered_weight(cover), own.fault(cover)))
    return checks


def indices_in(claim: Claim, problem: Any) -> list[int]:
    """Return the 0-based indices of a claim's columns, for any kind of problem."""
    index_of = {str(name): j for j, name in enumerate(problem.column_names)}
    for name in claim.columns:
        if str(name) not in index_of:
            first, last = problem.column_names[0], problem.column_names[-1]
            raise InputError(
                f"{claim.label} has column {name!r}, but the columns of {problem.name} "
                f"are {first!r} to {last!r}"
            )
    return sorted({index_of[str(name)] for name in claim.columns})


def stored_goal(text: str) -> dict[str, Any]:
    """Return what a result's JSON says of its goal, as options of `load`.

    Nothing, for any other text.
    """
    with contextlib.suppress(ValueError, RecursionError, LookupError, TypeError, AttributeError):
        stored = json.loads(text)
        return _goal_of(stored.get("curve", [stored])[0])
    return {}


def _goal_of(result: Mapping[str, Any]) -> dict[str, Any]:
    """Return its limit, and its demand if all rows have the same."""
    goal = result["goal"] if isinstance(result.get("goal"), dict) else {}
    return {x: goal[x] for x in (*GOAL_LIMITS, "demands") if isinstance(goal.get(x), int | float)}


def _with_its_limit(problem: Problem, result: Mapping[str, Any]) -> Problem:
    limit = {name: x for name, x in _goal_of(result).items() if name in GOAL_LIMITS}
    return problem if limit == problem.goal.limit else problem.replace(**limit)


def _has_its_demands(problem: Problem, claim: Claim) -> bool:
    """Return whether it has its demands, as far as its result says what they were."""
    return bool((problem.demands == _goal_of(claim.result).get("demands", problem.demands)).all())


def read(problem: Problem, text: str, format: str | None = None) -> tuple[list[Claim], bool]:
    """Return the covers in a file, and whether it says that every cost was set to 1.

    The file is a result as JSON, a list of names, or a 0 or 1 for each column.
    """
    known = set(map(str, problem.column_names))
    if text.lstrip().startswith(("{", "[")) and text.split("\n")[0].strip() not in known:
        claims, was_unicost = _json_claims(text)
    else:
        claims, was_unicost = [Claim("cover", _listed_names(problem, text, known, format))], False
    marks = [str(name).lower().removesuffix(".0") for name in claims[0].columns]
    if claims[0].label == "cover" and not format and _are_marks(marks, known):
        chosen = zip(problem.column_names, marks, strict=True)
        claims = [Claim("cover", [name for name, mark in chosen if mark in ("1", "true")])]
    return claims, was_unicost


def _are_marks(words: list[str], known: set[str]) -> bool:
    could_be_names = len(set(words)) == len(words) and set(words) <= known
    marks = set(words) <= {"0", "1", "true", "false"}
    return marks and len(words) == len(known) and not could_be_names


def _listed_names(problem: Problem, text: str, known: set[str], format: str | None) -> list[str]:
    format = format and choose("cover format", format, FORMATS)
    from_pace = problem.format in ("hgr", "gr")
    if format == "pace" or from_pace:
        text = pace.COMMENT.sub(lambda line: line[0] * (line[0].strip() in known), text)
    spelled = {printable(name): name for name in known} | {name: name for name in known}
    lines = [
        [line] if line in spelled else re.findall(r"[^\s,;]+", COMMENT.sub("", line))
        for line in map(str.strip, text.split("\n"))
    ]
    names = [spelled.get(name, name) for line in lines for name in line]
    alone = len(next(filter(None, lines), [])) == 1
    counted = alone and names[0] == str(len(names) - 1)
    if format == "pace" or (from_pace and alone and not format):
        if not counted:
            raise InputError(
                f"a PACE cover starts with the number of its columns, here {len(names) - 1}; "
                "for a plain list, use --cover-format list"
            )
        return names[1:]
    return names[1:] if counted and not format and _is_count(problem, names, known) else names


def _is_count(problem: Problem, names: list[str], known: set[str]) -> bool:
    """Return whether a list's first entry, which equals the number of the others, counts them."""
    if names[0] not in known or names[0] in names[1:] or not set(names) <= known:
        return True
    if not problem.kind and problem.uncovered(names[1:]) and not problem.uncovered(names):
        log.warning("assuming that %s is a column; if not, use --cover-format pace", names[0])
        return False
    raise InputError(
        f"is the first {names[0]} a column, or the number of columns? "
        "Say which with --cover-format list or --cover-format pace"
    )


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
        results, claims = stored.get("curve", [stored]), []
        for k, one in enumerate(results, 1):
            lead = f"point {k}, " if "curve" in stored else ""
            cost, cover = ("value", "solution") if "problem" in one else ("cost", "cover")
            best = one["best_columns"], one.get(f"best_{cost}"), one.get("covered_weight")
            claims.append(Claim(f"{lead}best {cover}", *best, one))
            for run in one.get("runs", []):
                own = run["columns"], run.get(cost), run.get("covered_weight")
                claims.append(Claim(f"{lead}seed {run['seed']}", *own, one))
        numbers = [x for claim in claims for x in (claim.cost, claim.covered_weight)]
        are_lists = all(isinstance(claim.columns, list) for claim in claims)
        if are_lists and all(isinstance(x, int | float | None) for x in numbers):
            return claims, bool(results[0].get("config", {}).get("unicost"))
    except (LookupError, TypeError, AttributeError):
        pass
    raise InputError("the JSON is neither a list of columns nor what `jaxbaoa solve --out` writes")
