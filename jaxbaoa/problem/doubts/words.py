"""Names that may be something else: a total, a rule, a title, or a word for an empty cell."""

import itertools
import re
from collections.abc import Iterator

from jaxbaoa.problem.doubts.names import SKIP, Names

BLANKS = frozenset(
    {"none", "(none)", "null", "nil", "n/a", "#n/a", "(blank)", "(empty)", "-", "--", "–", "—"}
    | {"character(0)", "integer(0)", "numeric(0)", "logical(0)", "∅", "[]", "{}", "()"}
)
TOTALS = frozenset({"sum", "count", "summe", "gesamt"})  # beside the phrases with `total` in them

# What a whole name may be instead of a name, in lower case.
_WORDS = {
    "an empty cell": BLANKS
    | {"na", "nan", "<na>", "n.a.", "?", "tbd", "empty", "nothing"}
    | {r"\N".lower(), "tba", "unknown", "undefined", "unassigned", "missing", "not applicable"}
    | {"no coverage", "no data", "not covered", "[object object]"},
    "a total": TOTALS | {"average", "mean"},
    "a title": {"set", "sets", "element", "elements", "covers", "notes"}
    | {"cost", "costs", "price", "weight"},
    "a rule": {"existing", "required", "mandatory", "must", "selected", "chosen", "excluded"}
    | {"budget", "capacity", "demand", "yes", "no", "true", "false", "forced", "must have"}
    | {"covered", "available", "included", "enabled", "active", "already open", "in use", "needed"},
    "a reference to others": {"same", "same as above", "ditto", '"', "〃", "*", "all"},
    "a word between names": {"and", "or", "&", "+", "/", "etc", "etc.", "...", "…"}
    | {"•", "·", "◦", "▪", "→", "->"},
    "a spreadsheet's error": {"#ref!", "#value!", "#div/0!", "#name?", "#num!", "#null!"}
    | {"#spill!", "#calc!", "#error!", "#error"},
}
# The same as patterns, each with texts of which a match has one. Those are quicker to look for.
_PATTERNS = {
    "a total": (["total"], r"\W*(?:grand |sub-?)?totals?\b[^\0]{0,20}|[^\0]{1,30} (?:sub)?total"),
    "a rule": (["<=", ">=", "≤", "≥"], r"[^\0]*(?:<=|>=|≤|≥)[^\0]*"),
    "a list that was cut short": (
        [" more", " others", "…", "..."],
        r"(?:\+ ?|and )?\d+ (?:more|others)|[^\0]*\w ?(?:…|\.\.\.)",
    ),
    "a ruled line": (["--", "==", "__"], r"[-=_+:| ]{3,}"),
    "a name with a number": ([":", "="], r"[^\0./:=]*[^\0\d./:= ] ?[:=] ?\d[\d.]*"),
    "a note": ([": ", " = "], r"(?:notes?|source|legend|key): [^\0]+|\S = [^\0]+"),
}
_ANY_WORD = frozenset[str]().union(*_WORDS.values())
_ANY_SIGN = [sign for signs, _ in _PATTERNS.values() for sign in signs]
_FLAG = (
    r"(?:is|has|must|already|currently)[ _][^\0]+|[^\0]+\?|open|closed|fixed|locked|forbidden"
    r"|(?:existing|required|mandatory|selected|chosen|excluded|forced)[ _][^\0]+"
)


def check(names: Names) -> Iterator[str]:
    return itertools.chain(_words(names), _flags(names))


def _words(names: Names) -> Iterator[str]:
    if _ANY_WORD.isdisjoint(names.lowered) and not names.has(*_ANY_SIGN):
        return
    for what in dict.fromkeys([*_WORDS, *_PATTERNS]):
        signs, pattern = _PATTERNS.get(what, ([], ""))
        matches = names.matching(pattern) if names.has(*signs) else []
        if name := names.among([*_WORDS.get(what, ()), *matches]):
            yield names.looks_like(name, what, SKIP)


def _flags(names: Names) -> Iterator[str]:
    """A first or last name such as `Existing site` or `Open?`, if no other is like it."""
    ends = [name for name in (names.texts[0], names.texts[-1]) if name.lower() not in _ANY_WORD]
    found = [name for name in ends if re.fullmatch(_FLAG, name.lower())]
    if found and len(names.matching(_FLAG)) == 1:
        yield names.looks_like(found[0], "a rule", SKIP)
