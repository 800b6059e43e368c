"""Signs that a problem is not the one that was meant, whatever it was made from.

Each check gives at most one warning, which quotes an example and says how to settle it.
"""

import itertools
import math
import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa.problem import spelling

BLANKS = frozenset(
    {"none", "(none)", "null", "nil", "n/a", "#n/a", "(blank)", "(empty)", "-", "--", "–", "—"}
    | {"character(0)", "integer(0)", "numeric(0)", "logical(0)", "∅", "[]", "{}", "()"}
)
TOTALS = frozenset({"sum", "count", "summe", "gesamt"})  # beside the phrases with `total` in them

_SKIP = "if so, leave it out (--skip)"
_LITERAL = "if it is a name, use --literal"
_SPLIT = "if so, say what parts the names (--split)"
# What a whole name may be instead of a name, in lower case.
_WORDS = {
    "an empty cell": BLANKS | {"na", "nan", "<na>", "n.a.", "?", "tbd", "empty", "nothing"},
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
_EVERYTHING = {"u", "all elements", "everything", "items", "to cover"}
# The same as patterns, each with texts of which a match has one. Those are quicker to look for.
_PATTERNS = {
    "a total": (["total"], r"\W*(?:grand |sub-?)?totals?\b[^\0]{0,20}|[^\0]{1,30} (?:sub)?total"),
    "a rule": (["<=", ">=", "≤", "≥"], r"[^\0]*(?:<=|>=|≤|≥)[^\0]*"),
    "a ruled line": (["--", "==", "__"], r"[-=_+:| ]{3,}"),
    "a name with a number": ([":", "="], r"[^\0./:=]*[^\0\d./:= ] ?[:=] ?\d[\d.]*"),
    "a note": ([": ", " = "], r"(?:notes?|source|legend|key): [^\0]+|\S = [^\0]+"),
}
_ANY_WORD = frozenset[str]().union(*_WORDS.values())
_ANY_SIGN = [sign for signs, _ in _PATTERNS.values() for sign in signs]
_UNITS = "km|m|mi|miles?|min|mins|minutes|hrs?|hours|kg|%|€|eur|usd"
_MEASUREMENT = rf"[-+]?\d*[.,]\d+(?:e[-+]?\d+)?|[\d.,]+ ?(?:{_UNITS})|[$€£¥] ?[\d.,]+"
_ADDRESS = r"(?:\w+://|www\.)[^\0]+|[^\0@ ]+@[^\0@ ]+\.\w+"
_LEAD = "(?:and|or|&|also|not|except|all except|all but|without) "
_BETWEEN = re.compile(r"\s*[,/\\&+]\s*| (?:and|or) ")
_BREAK = re.compile(r"<br ?/?>", re.IGNORECASE)  # a new line within a cell of Markdown or HTML
_SIGN = re.compile(r"[\W_]+")
_RANGE = re.compile(r"(0|[1-9]\d{0,8}) ?(?:-|–|:|\.\.|to) ?([1-9]\d{0,8})")


class _Names:
    """The names of the sets or of the elements as text, in forms that are quick to search."""

    def __init__(self, noun: str, names: Sequence[Hashable]) -> None:
        self.noun = noun
        # A tuple is one name for certain, such as a point.
        is_plain = isinstance(names, range) or isinstance(names[0], tuple)
        self.texts = [] if is_plain else list(map(str, names))
        self.joined = "\0".join(["", *self.texts, ""]).lower()

    @cached_property
    def lowered(self) -> set[str]:
        return set(_parted(self.joined))

    def among(self, words: Iterable[str]) -> str | None:
        """The first name that is one of these words, in any letter case."""
        found = self.lowered.intersection(words)
        return next((text for text in self.texts if text.lower() in found), None) if found else None

    def matching(self, pattern: str) -> list[str]:
        """The names that match a pattern as a whole, in lower case."""
        return re.findall(rf"\0({pattern})(?=\0)", self.joined)

    @cached_property
    def characters(self) -> set[str]:
        return set(self.joined) - {"\0"}

    def containing(self, characters: Iterable[str]) -> list[str]:
        """The names that have any of these characters."""
        present = re.escape("".join(sorted(self.characters.intersection(characters))))
        return list(filter(re.compile(f"[{present}]").search, self.texts)) if present else []

    def has(self, *parts: str) -> bool:
        return any(map(self.joined.__contains__, parts))

    def looks_like(self, name: str | None, what: str, remedy: str) -> str:
        return f"the {self.noun} {(name or '')[:60]!r} looks like {what}; {remedy}; {_LITERAL}"


def _parted(joined: str) -> list[str]:
    return joined[1:-1].split("\0")


def about_costs(costs: NDArray[np.float64], sets: Sequence[Hashable]) -> list[str]:
    if costs.any():
        return []
    return [
        f"every set costs 0, as {sets[0]!r} does, so any cover is optimal; "
        "give the real costs (--costs), or count the sets (--unicost)"
    ]


def about_order(labels: Sequence[Hashable]) -> str:
    """For costs whose labels are out of order, and match no names."""
    return (
        f"the costs are taken in their order, though their labels start {list(labels[:3])}; "
        "to go by the labels, give column_names, and to go by the order, use to_numpy()"
    )


def about_names(
    matrix: sparse.csc_array,
    costs: NDArray[np.float64],
    row_names: Sequence[Hashable],
    column_names: Sequence[Hashable],
) -> list[str]:
    elements, sets = _Names("element", row_names), _Names("set", column_names)
    checks = [
        check(names) for names in (sets, elements) for check in (_words, _spellings, _additions)
    ]
    if elements.texts:
        checks += [_numbers(elements), _addresses(elements), _phrases(elements)]
        checks += [_ranges(elements, matrix), _lists(elements, matrix)]
    if sets.texts:
        checks += [_lists_of_sets(sets), _edges(sets, elements, matrix)]
        checks += [_everything(sets, matrix, costs), _total(sets, matrix, costs)]
    return list(dict.fromkeys(itertools.chain.from_iterable(checks)))


def as_range(name: str) -> range | None:
    """The numbers that a name such as `1-3` or `1:3` would stand for."""
    ends = _RANGE.fullmatch(name)
    return range(int(ends[1]), int(ends[2]) + 1) if ends and int(ends[1]) < int(ends[2]) else None


def _words(names: _Names) -> Iterator[str]:
    if _ANY_WORD.isdisjoint(names.lowered) and not names.has(*_ANY_SIGN):
        return
    for what in dict.fromkeys([*_WORDS, *_PATTERNS]):
        signs, pattern = _PATTERNS.get(what, ([], ""))
        matches = names.matching(pattern) if names.has(*signs) else []
        if name := names.among([*_WORDS.get(what, ()), *matches]):
            yield names.looks_like(name, what, _SKIP)


def _spellings(names: _Names) -> Iterator[str]:
    """Names that differ only in letter case, accents or spaces, or in signs that look alike."""
    simple = spelling.simplified(names.joined)
    distinct = names.lowered if simple == names.joined else set(_parted(simple))
    if len(distinct) >= len(names.texts):
        return
    seen: dict[str, int] = {}
    for k, key in enumerate(_parted(simple)[: len(names.texts)]):
        if (first := seen.setdefault(key, k)) != k:
            yield _one_name(names, names.texts[first], names.texts[k])
            return


def _additions(names: _Names) -> Iterator[str]:
    """A name that is another one with something added, as in `Ely?` or `07`."""
    marked = names.containing(")?.!*'\"")
    marked += names.matching(r"0\d+") if names.has("\x000") else []
    known = set(names.texts) if marked else set()
    for name in marked:
        if (bare := spelling.without_addition(name)) != name and bare in known:
            yield _one_name(names, bare, name)
            return


def _one_name(names: _Names, first: str, second: str) -> str:
    return (
        f"the {names.noun}s {first[:60]!r} and {second[:60]!r} look like one name; "
        "if so, spell it one way, and if not, use --literal"
    )


def _numbers(elements: _Names) -> Iterator[str]:
    """Measurements, and numbers among words."""
    remedy = "if it is a cost, say so (--cost-column); if a distance, list only what is in reach"
    measured = elements.matching(_MEASUREMENT)
    if not all(_numbers_a_section(name, elements.lowered) for name in measured):
        yield elements.looks_like(elements.among(measured), "a measurement", remedy)
        return
    whole = [text for text in elements.texts if text.isdecimal()]
    words = len(elements.texts) - len(whole) - len(measured)
    if not (whole and words):
        return
    counted = len(whole) > 2 and set(whole) == set(map(str, range(1, len(whole) + 1)))
    if not counted or words > 3:  # the chromosomes 1 to 22, X and Y are all names
        yield elements.looks_like(whole[0], "a count or a cost among the names", remedy)


def _numbers_a_section(name: str, names: set[str]) -> bool:
    """Whether a name like 2.3 comes after 2.2, or is the first of its section."""
    first, _, last = name.partition(".")
    if not (first.isdecimal() and last.isdecimal() and len(last) < 4):
        return False
    return first not in names if last == "0" else last == "1" or f"{first}.{int(last) - 1}" in names


def _addresses(elements: _Names) -> Iterator[str]:
    found = elements.matching(_ADDRESS) if elements.has("://", "www.", "@") else []
    if 0 < len(found) < len(elements.texts):
        remedy = "if it describes its set, leave its column out (--skip, or --format gmt)"
        yield elements.looks_like(elements.among(found), "an address", remedy)


def _phrases(elements: _Names) -> Iterator[str]:
    """A name that is another one behind a word, as in `and Ely` or `not Ely`."""
    phrases = elements.matching(rf"{_LEAD}[^\0]+") if elements.has(" ") else []
    if found := [x for x in phrases if re.sub(f"^{_LEAD}", "", x) in elements.lowered]:
        remedy = "if so, list just the elements that the set has"
        yield elements.looks_like(elements.among(found), "a phrase about another", remedy)


def _ranges(elements: _Names, matrix: sparse.csc_array) -> Iterator[str]:
    found = [name for name in elements.matching(r"\d[-–:. to\d]+") if as_range(name)]
    if found and (_is_unsplit(matrix) or any(map(str.isdecimal, elements.texts))):
        yield elements.looks_like(found[0], "a range", "if so, use --split ranges")


def _lists(elements: _Names, matrix: sparse.csc_array) -> Iterator[str]:
    """Names that hold several elements. All but the strongest separators need some sign of that."""
    if not (candidates := elements.containing(filter(_SIGN.match, elements.characters))):
        return
    starts = matrix.indptr[:-1][np.diff(matrix.indptr) == 1]
    alone = {elements.texts[i] for i in matrix.indices[starts].tolist()}  # all that a set has
    known, unsplit = set(elements.texts), _is_unsplit(matrix)
    listed = elements.containing(",/\\&+") + [x for x in candidates if " and " in x or " or " in x]
    parted = {x: parts for x in listed if len(parts := _BETWEEN.split(x)) > 1 and all(parts)}
    unusual = unsplit or (parted.keys() <= alone and len(parted) < len(known))
    # A set's only name may be words of which one is a name, or starts one if nothing was split.
    starters = {name.split(" ")[0] for name in known} if unsplit else known
    spaced = (name for name in candidates if name in alone and " " in name)
    joined = candidates if len(candidates) < len(known) else ()
    found = itertools.chain(
        elements.containing(";|\n\t"),
        filter(_BREAK.search, elements.containing("<")),
        (name for name in parted if unusual or known.intersection(parted[name])),
        (name for name in spaced if starters.intersection(name.split(" ")[unsplit:])),
        (name for name in joined if known.issuperset(_SIGN.split(name)) and not as_range(name)),
    )
    for name in itertools.islice(found, 1):
        yield elements.looks_like(name, "a list", _SPLIT)


def _is_unsplit(matrix: sparse.csc_array) -> bool:
    """If no set has two elements, then probably no list was split."""
    return bool(matrix.shape[1] > 1 and np.diff(matrix.indptr).max() == 1)


def _lists_of_sets(sets: _Names) -> Iterator[str]:
    names = sets.containing(";|\n,")
    known = set(sets.texts) if names else set()
    for name in names:
        if re.search(r"[;|\n]", name) or known.intersection(map(str.strip, name.split(","))):
            remedy = "if so, title its column `sets`, or swap --set-column and --element-column"
            yield sets.looks_like(name, "a list", remedy)
            return


def _everything(
    sets: _Names, matrix: sparse.csc_array, costs: NDArray[np.float64]
) -> Iterator[str]:
    """A set that only states what is to be covered: by its name, or as it has all and is free."""
    sizes = np.diff(matrix.indptr)
    j = int(sizes.argmax())
    name, is_full = sets.texts[j], sizes[j] == matrix.shape[0]
    is_free = costs[j] == 0 and np.count_nonzero(costs) == len(costs) - 1
    is_heading = (
        j == 0 and name.endswith("s") and sets.joined.count("s\0") == 1 and costs.max() == 1
    )
    stated = name.lower() in _EVERYTHING or (is_full and len(sizes) > 2 and (is_free or is_heading))
    if len(sizes) > 1 and (found := name if stated else sets.among(["universe"])):
        yield sets.looks_like(found, "the list of all elements", _SKIP)


def _total(sets: _Names, matrix: sparse.csc_array, costs: NDArray[np.float64]) -> Iterator[str]:
    """A last set that costs as much as all others, and has at most one element: a count."""
    adds_up = len(costs) > 3 and costs[-1] > 0 and math.isclose(costs[:-1].sum(), costs[-1])
    if adds_up and matrix.indptr[-1] - matrix.indptr[-2] <= 1:
        yield sets.looks_like(sets.texts[-1], "a total", _SKIP)


def _edges(sets: _Names, elements: _Names, matrix: sparse.csc_array) -> Iterator[str]:
    """The edges of a graph, whose vertices would also cover themselves."""
    both = [name for name in sets.lowered & elements.lowered if not name.isdecimal()]
    if len(sets.texts) < 2 or 2 * len(both) < min(len(sets.texts), len(elements.texts)) or not both:
        return
    row_of = {name: i for i, name in enumerate(elements.texts)}
    shared = [(row_of[name], j) for j, name in enumerate(sets.texts) if name in row_of]
    if shared and not matrix[tuple(np.array(shared).T)].any():
        yield (
            f"{sets.texts[shared[0][1]]!r} is a set and an element, but no set covers itself; "
            "if these are the edges of a graph, use --format edges"
        )
