"""Signs that a problem is not the one that was meant, whatever it was made from.

Each check gives at most one warning, which quotes an example and says how to settle it.
"""

import functools
import itertools
import math
import re
import unicodedata
from collections.abc import Hashable, Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa import vocabulary
from jaxbaoa._wording import on_command_line, spell


def about_costs(costs: NDArray[np.float64], sets: Sequence[Hashable]) -> list[str]:
    if costs.any():
        return []
    unicost = "--unicost" if on_command_line.get() else "problem.unicost()"
    return [
        f"every set costs 0, as {sets[0]!r} does, so any cover is optimal; give the real costs "
        f"({spell('costs')}), or count the sets ({unicost})"
    ]


def about_order(argument: str, side: str, labels: Sequence[Hashable]) -> str:
    """Warn of labels that are out of order, where a side, "row" or "column", has no names."""
    return (
        f"the {argument} are taken in their order, though their labels start {list(labels[:3])}; "
        f"to go by the labels, give {side}_names, and to go by the order, use to_numpy()"
    )


def about_names(
    matrix: sparse.csc_array,
    costs: NDArray[np.float64],
    row_names: Sequence[Hashable],
    column_names: Sequence[Hashable],
) -> list[str]:
    rows, columns = _NameIndex("element", row_names), _NameIndex("set", column_names)
    named = [names for names in (columns, rows) if names.texts]
    checks = [check(names) for names in named for check in (_words, _flags, _spellings, _additions)]
    if rows.texts:
        checks += [check(rows) for check in (_numbers, _addresses, _dates, _phrases, _shorthands)]
        checks += [check(rows, matrix) for check in (_bracketed_numbers, _ranges, _lists)]
    if columns.texts:
        checks += [_lists_of_sets(columns), _edges(columns, rows, matrix)]
        checks += [check(columns, matrix, costs) for check in (_everything, _total)]
    return list(dict.fromkeys(itertools.chain.from_iterable(checks)))


def about_places(clients: Sequence[Hashable], sites: Sequence[Hashable]) -> list[str]:
    """Work like `about_names`. A place is one name, so it is never taken for a list or a range."""
    named = [x for x in (_NameIndex("set", sites), _NameIndex("element", clients)) if x.texts]
    checks = (check(names) for names in named for check in (_words, _flags, _spellings, _additions))
    dates = (_dates(names) for names in named if names.noun == "element")
    return list(dict.fromkeys(itertools.chain(*checks, *dates)))


class _NameIndex:
    """The names of the sets or of the elements, as `texts`. Numbered ones and tuples give none.

    `joined` has them all in lower case, with a null character on either side of each.
    """

    def __init__(self, noun: str, names: Sequence[Hashable]) -> None:
        self.noun = noun
        # A tuple is one name for certain, such as a point.
        is_plain = isinstance(names, range) or isinstance(names[0], tuple)
        self.texts = [] if is_plain else list(map(str, names))
        self.joined = "\0".join(["", *self.texts, ""]).lower()

    @functools.cached_property
    def lowered(self) -> set[str]:
        return set(_parted(self.joined))

    def among(self, words: Iterable[str]) -> str | None:
        """Return the first name that is one of these words, in any letter case."""
        found = self.lowered.intersection(words)
        return next((text for text in self.texts if text.lower() in found), None) if found else None

    def matching(self, pattern: str) -> list[str]:
        """Return the names that match a pattern as a whole, in lower case."""
        return re.findall(rf"\0({pattern})(?=\0)", self.joined)

    @functools.cached_property
    def characters(self) -> set[str]:
        """The distinct characters of `joined`. NumPy finds them faster than `set` does."""
        codes = np.frombuffer(self.joined.encode("utf-32-le", "surrogatepass"), np.uint32)
        return set(map(chr, np.bincount(codes).nonzero()[0].tolist()))

    def containing(self, characters: Iterable[str]) -> list[str]:
        """Return the names that have any of these characters."""
        present = re.escape("".join(sorted(self.characters.intersection(characters))))
        return list(filter(re.compile(f"[{present}]").search, self.texts)) if present else []

    def has(self, *parts: str) -> bool:
        return any(map(self.joined.__contains__, filter(self.characters.issuperset, parts)))

    def looks_like(self, name: str | None, what: str, remedy: str = "") -> str:
        remedy = remedy or f"if so, leave it out ({spell('skip')})"
        return (
            f"the {self.noun} {(name or '')[:60]!r} looks like {what}; {remedy}; if it is a name, "
            f"use {spell('literal', True)}"
        )


def _parted(joined: str) -> list[str]:
    return joined[1:-1].split("\0")


# Names that may be something else: a total, a rule, a title, or a word for an empty cell.

# What a whole name may be instead of a name, in lower case.
_WORDS = {
    "an empty cell": vocabulary.BLANKS
    | {"na", "nan", "<na>", "n.a.", "?", "tbd", "empty", "nothing"}
    | {r"\N".lower(), "tba", "unknown", "undefined", "unassigned", "missing", "not applicable"}
    | {"no coverage", "no data", "not covered", "[object object]"},
    "a total": vocabulary.TOTALS | {"average", "mean"},
    "a title": {"set", "sets", "element", "elements", "covers", "notes", "costs", *vocabulary.COST},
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


def _words(names: _NameIndex) -> Iterator[str]:
    if _ANY_WORD.isdisjoint(names.lowered) and not names.has(*_ANY_SIGN):
        return
    for what in dict.fromkeys([*_WORDS, *_PATTERNS]):
        signs, pattern = _PATTERNS.get(what, ([], ""))
        matches = names.matching(pattern) if names.has(*signs) else []
        if name := names.among([*_WORDS.get(what, ()), *matches]):
            yield names.looks_like(name, what)


def _flags(names: _NameIndex) -> Iterator[str]:
    """Warn of a first or last name such as `Existing site` or `Open?`, if no other is like it."""
    ends = [name for name in (names.texts[0], names.texts[-1]) if name.lower() not in _ANY_WORD]
    found = [name for name in ends if re.fullmatch(_FLAG, name.lower())]
    if found and len(names.matching(_FLAG)) == 1:
        yield names.looks_like(found[0], "a rule")


# Two names that may be one, spelled in two ways.

_ALIKE = str.maketrans("‘’ʼ´“”„\u2010\u2011\u2012–—\u2015\u2212", "''''" + '"""' + "-------")
# Accents, once they are parted from their letters, and characters that take no room.
_UNSEEN = re.compile("[\u0300-\u036f\xad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_ODD_SPACES = ("  ", " \0", "\0 ", "\t", "\n", "\r")
_ADDITION = re.compile(r""" ?\([^()]*\)$|[?.!*]+$|^\*+|\.(?= )|^0+(?=\d+$)|^(['"])(.+)\1$""")


def _spellings(names: _NameIndex) -> Iterator[str]:
    """Warn of names that differ only in case, accents, spaces, or signs that look alike."""
    simple = _simplified(names)
    distinct = names.lowered if simple == names.joined else set(_parted(simple))
    if len(distinct) >= len(names.texts):
        return
    seen: dict[str, int] = {}
    for k, key in enumerate(_parted(simple)[: len(names.texts)]):
        if (first := seen.setdefault(key, k)) != k:
            yield _one_name(names, names.texts[first], names.texts[k])
            return


def _simplified(names: _NameIndex) -> str:
    """Strip the joined names' accents, and give each space, dash and quote one form."""
    text = names.joined
    for character in () if text.isascii() else names.characters:
        if (simple := _simple_form(character)) != character:
            text = text.replace(character, simple)
    if any(map(text.__contains__, _ODD_SPACES)):
        text = " ".join(text.split()).replace(" \0", "\0").replace("\0 ", "\0")
    return text.replace("-", " ") if " " in text else text


@functools.cache
def _simple_form(character: str) -> str:
    parts = unicodedata.normalize("NFKD", character.translate(_ALIKE)).casefold()
    return unicodedata.normalize("NFC", _UNSEEN.sub("", parts))


def _additions(names: _NameIndex) -> Iterator[str]:
    """Warn of a name that is another with a remark, quotes, a point or zeros, as `Ely?` or `07`."""
    marked = names.containing(")?.!*'\"")
    marked += names.matching(r"0\d+") if names.has("\x000") else []
    known = set(names.texts) if marked else set()
    for name in marked:
        if (bare := _ADDITION.sub(r"\2", name)) != name and bare in known:
            yield _one_name(names, bare, name)
            return


def _one_name(names: _NameIndex, first: str, second: str) -> str:
    return (
        f"the {names.noun}s {first[:60]!r} and {second[:60]!r} look like one name; if so, spell "
        f"it one way, and if not, use {spell('literal', True)}"
    )


# Elements that may be something else, such as a measurement, a range or a list.

_MOST_SEARCHES = 20  # through all names, so that a check stays quick
_UNITS = "km|m|mi|miles?|min|mins|minutes|hrs?|hours|kg|%|€|eur|usd"
_MEASUREMENT = rf"[-+]?\d*[.,]\d+(?:e[-+]?\d+)?|[\d.,]+ ?(?:{_UNITS})|[$€£¥] ?[\d.,]+"
_ADDRESS = r"(?:\w+://|www\.)[^\0]+|[^\0@ ]+@[^\0@ ]+\.\w+"
_DATE = r"\d{4}-\d\d-\d\d 00:00:00|\d\d?-(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_WORD_BEFORE = r"(?:and|or|&|also|not|except|all except|all but|without|\d+ ?[x×]) "
_BRACKETED_NUMBER = rf" ?\([\d.,]+ ?(?:{_UNITS})?\)"
_SPAN = re.compile(r"(.+?) ?(?:\.\.| to | through | thru ) ?\w.*")
_BETWEEN = re.compile(r"\s*[,/\\&+]\s*| (?:and|or) ")
_BREAK = re.compile(r"<br ?/?>", re.IGNORECASE)  # a new line within a cell of Markdown or HTML
_SIGN = re.compile(r"[\W_]+")
_RANGE = re.compile(r"(0|[1-9]\d{0,8}) ?(?:-|–|:|\.\.|to) ?([1-9]\d{0,8})")


def as_range(name: str) -> range | None:
    """Return the numbers that a name such as `1-3` or `1:3` would stand for."""
    ends = _RANGE.fullmatch(name)
    return range(int(ends[1]), int(ends[2]) + 1) if ends and int(ends[1]) < int(ends[2]) else None


def _numbers(elements: _NameIndex) -> Iterator[str]:
    """Warn of measurements, and numbers among words."""
    remedy = (
        f"if it is a cost, say so ({spell('cost_column')}); if a distance, list only what is in "
        "reach"
    )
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
    """Return whether a name like 2.3 comes after 2.2, or is the first of its section."""
    first, _, last = name.partition(".")
    if not (first.isdecimal() and last.isdecimal() and len(last) < 4):
        return False
    return first not in names if last == "0" else last == "1" or f"{first}.{int(last) - 1}" in names


def _addresses(elements: _NameIndex) -> Iterator[str]:
    found = elements.matching(_ADDRESS) if elements.has("://", "www.", "@") else []
    if 0 < len(found) < len(elements.texts):
        remedy = (
            f"if it describes its set, leave its column out ({spell('skip')}, or "
            f"{spell('format', 'gmt')})"
        )
        yield elements.looks_like(elements.among(found), "an address", remedy)


def _dates(elements: _NameIndex) -> Iterator[str]:
    """Warn of a few dates among other names.

    A spreadsheet makes a date of `1-3`, and of `SEPT2`.
    """
    found = elements.matching(_DATE) if elements.has("-") else []
    if 0 < 2 * len(found) < len(elements.texts):
        remedy = "if a spreadsheet made it one, format the cell as text and type it again"
        yield elements.looks_like(elements.among(found), "a date", remedy)


def _phrases(elements: _NameIndex) -> Iterator[str]:
    """Warn of a name that is another one with a word before it, as in `and Ely` or `not Ely`."""
    phrases = elements.matching(rf"{_WORD_BEFORE}[^\0]+") if elements.has(" ") else []
    if found := [x for x in phrases if re.sub(f"^{_WORD_BEFORE}", "", x) in elements.lowered]:
        remedy = "if so, list just the elements that the set has"
        yield elements.looks_like(elements.among(found), "a phrase about another", remedy)


def _shorthands(elements: _NameIndex) -> Iterator[str]:
    """Warn of a name that stands for others, as in `R1 to R4` or `north-*`."""
    remedy = "if so, write out the names"
    spanned = elements.texts if elements.has("..", " to ", " thr") else []
    for span in filter(None, map(_SPAN.fullmatch, spanned)):
        if span[1].lower() in elements.lowered and not as_range(span[0]):
            yield elements.looks_like(span[0], "a range", remedy)
            return
    starred = elements.matching(r"[^\0*]{2,}\*") if elements.has("*\0") else []
    for name in starred[:_MOST_SEARCHES]:
        if name[:-1] not in elements.lowered and elements.joined.count(f"\0{name[:-1]}") > 1:
            yield elements.looks_like(elements.among([name]), "a pattern", remedy)
            return


def _bracketed_numbers(elements: _NameIndex, matrix: sparse.csc_array) -> Iterator[str]:
    """Warn of one name with two numbers, like `Ely (2 km)` and `Ely (40 km)`, if few sets meet."""
    if not elements.has(")\0") or matrix.nnz >= 2 * matrix.shape[0]:
        return
    seen = set()
    for name in elements.matching(rf"[^\0()]+{_BRACKETED_NUMBER}"):
        if (bare := re.sub(_BRACKETED_NUMBER, "", name)) in seen:
            remedy = "if it is a distance, list only the names that are in reach"
            yield elements.looks_like(elements.among([name]), "a name with a number", remedy)
            return
        seen.add(bare)


def _ranges(elements: _NameIndex, matrix: sparse.csc_array) -> Iterator[str]:
    found = [name for name in elements.matching(r"\d[-–:. to\d]+") if as_range(name)]
    if found and (_is_unsplit(matrix) or any(map(str.isdecimal, elements.texts))):
        yield elements.looks_like(found[0], "a range", f"if so, use {spell('split', 'ranges')}")


def _lists(elements: _NameIndex, matrix: sparse.csc_array) -> Iterator[str]:
    """Warn of names that hold several elements.

    All but the strongest separators need some sign of that.
    """
    if not (candidates := elements.containing(filter(_SIGN.match, elements.characters - {"\0"}))):
        return
    starts = matrix.indptr[:-1][np.diff(matrix.indptr) == 1]
    alone = {elements.texts[i] for i in matrix.indices[starts].tolist()}  # all that a set has
    known, unsplit = set(elements.texts), _is_unsplit(matrix)
    worded = candidates if elements.has(" and ", " or ") else []
    listed = elements.containing(",/\\&+") + [x for x in worded if " and " in x or " or " in x]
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
    if first := next(found, None):
        remedy = f"if so, say what parts the names ({spell('split')})"
        yield elements.looks_like(first, "a list", remedy)


def _is_unsplit(matrix: sparse.csc_array) -> bool:
    """If no set has two elements, then probably no list was split."""
    return bool(matrix.shape[1] > 1 and np.diff(matrix.indptr).max() == 1)


# Sets that may be something else, such as a total or the list of all elements.

_EVERYTHING = {"u", "all elements", "everything", "items", "to cover"}


def _lists_of_sets(sets: _NameIndex) -> Iterator[str]:
    names = sets.containing(";|\n,")
    known = set(sets.texts) if names else set()
    for name in names:
        if re.search(r"[;|\n]", name) or known.intersection(map(str.strip, name.split(","))):
            remedy = (
                f"if so, title its column `sets`, or swap {spell('set_column')} and "
                f"{spell('element_column')}"
            )
            yield sets.looks_like(name, "a list", remedy)
            return


def _edges(sets: _NameIndex, elements: _NameIndex, matrix: sparse.csc_array) -> Iterator[str]:
    """Warn of the edges of a graph, whose vertices would also cover themselves."""
    both = [name for name in sets.lowered & elements.lowered if not name.isdecimal()]
    if len(sets.texts) < 2 or 2 * len(both) < min(len(sets.texts), len(elements.texts)) or not both:
        return
    row_of = {name: i for i, name in enumerate(elements.texts)}
    shared = [(row_of[name], j) for j, name in enumerate(sets.texts) if name in row_of]
    if shared and not matrix[tuple(np.array(shared).T)].any():
        yield (
            f"{sets.texts[shared[0][1]]!r} is a set and an element, but no set covers itself; if "
            f"these are the edges of a graph, use {spell('format', 'edges')}"
        )


def _everything(
    sets: _NameIndex, matrix: sparse.csc_array, costs: NDArray[np.float64]
) -> Iterator[str]:
    """Warn of a set that only lists what to cover: it is so named, or has all and is free."""
    sizes = np.diff(matrix.indptr)
    j = int(sizes.argmax())
    name, is_full = sets.texts[j], sizes[j] == matrix.shape[0]
    is_free = costs[j] == 0 and np.count_nonzero(costs) == len(costs) - 1
    is_heading = (
        j == 0 and name.endswith("s") and sets.joined.count("s\0") == 1 and costs.max() == 1
    )
    stated = name.lower() in _EVERYTHING or (is_full and len(sizes) > 2 and (is_free or is_heading))
    if len(sizes) > 1 and (found := name if stated else sets.among(["universe"])):
        yield sets.looks_like(found, "the list of all elements")


def _total(sets: _NameIndex, matrix: sparse.csc_array, costs: NDArray[np.float64]) -> Iterator[str]:
    """Warn of a last set that costs as much as all others, and has at most one element: a count."""
    adds_up = len(costs) > 3 and costs[-1] > 0 and math.isclose(costs[:-1].sum(), costs[-1])
    if adds_up and matrix.indptr[-1] - matrix.indptr[-2] <= 1:
        yield sets.looks_like(sets.texts[-1], "a total")
