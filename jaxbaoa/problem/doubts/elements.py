"""Elements that may be something else, such as a measurement, a range or a list."""

import itertools
import re
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from jaxbaoa.problem.doubts.names import Names

_SPLIT = "if so, say what parts the names (--split)"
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


def check(elements: Names, matrix: sparse.csc_array) -> Iterator[str]:
    for of_names in (_numbers, _addresses, _dates, _phrases, _shorthands):
        yield from of_names(elements)
    for of_problem in (_bracketed_numbers, _ranges, _lists):
        yield from of_problem(elements, matrix)


def as_range(name: str) -> range | None:
    """The numbers that a name such as `1-3` or `1:3` would stand for."""
    ends = _RANGE.fullmatch(name)
    return range(int(ends[1]), int(ends[2]) + 1) if ends and int(ends[1]) < int(ends[2]) else None


def _numbers(elements: Names) -> Iterator[str]:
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


def _addresses(elements: Names) -> Iterator[str]:
    found = elements.matching(_ADDRESS) if elements.has("://", "www.", "@") else []
    if 0 < len(found) < len(elements.texts):
        remedy = "if it describes its set, leave its column out (--skip, or --format gmt)"
        yield elements.looks_like(elements.among(found), "an address", remedy)


def _dates(elements: Names) -> Iterator[str]:
    """A few dates among other names. A spreadsheet makes a date of `1-3`, and of `SEPT2`."""
    found = elements.matching(_DATE) if elements.has("-") else []
    if 0 < 2 * len(found) < len(elements.texts):
        remedy = "if a spreadsheet made it one, format the cell as text and type it again"
        yield elements.looks_like(elements.among(found), "a date", remedy)


def _phrases(elements: Names) -> Iterator[str]:
    """A name that is another one with a word before it, as in `and Ely` or `not Ely`."""
    phrases = elements.matching(rf"{_WORD_BEFORE}[^\0]+") if elements.has(" ") else []
    if found := [x for x in phrases if re.sub(f"^{_WORD_BEFORE}", "", x) in elements.lowered]:
        remedy = "if so, list just the elements that the set has"
        yield elements.looks_like(elements.among(found), "a phrase about another", remedy)


def _shorthands(elements: Names) -> Iterator[str]:
    """A name that stands for others, as in `R1 to R4` or `north-*`."""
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


def _bracketed_numbers(elements: Names, matrix: sparse.csc_array) -> Iterator[str]:
    """One name with two numbers, as in `Ely (2 km)` and `Ely (40 km)`, where few sets overlap."""
    if not elements.has(")\0") or matrix.nnz >= 2 * matrix.shape[0]:
        return
    seen = set()
    for name in elements.matching(rf"[^\0()]+{_BRACKETED_NUMBER}"):
        if (bare := re.sub(_BRACKETED_NUMBER, "", name)) in seen:
            remedy = "if it is a distance, list only the names that are in reach"
            yield elements.looks_like(elements.among([name]), "a name with a number", remedy)
            return
        seen.add(bare)


def _ranges(elements: Names, matrix: sparse.csc_array) -> Iterator[str]:
    found = [name for name in elements.matching(r"\d[-–:. to\d]+") if as_range(name)]
    if found and (_is_unsplit(matrix) or any(map(str.isdecimal, elements.texts))):
        yield elements.looks_like(found[0], "a range", "if so, use --split ranges")


def _lists(elements: Names, matrix: sparse.csc_array) -> Iterator[str]:
    """Names that hold several elements. All but the strongest separators need some sign of that."""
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
    for name in itertools.islice(found, 1):
        yield elements.looks_like(name, "a list", _SPLIT)


def _is_unsplit(matrix: sparse.csc_array) -> bool:
    """If no set has two elements, then probably no list was split."""
    return bool(matrix.shape[1] > 1 and np.diff(matrix.indptr).max() == 1)
