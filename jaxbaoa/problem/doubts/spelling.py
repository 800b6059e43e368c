"""Two names that may be one, spelled in two ways."""

import itertools
import re
import unicodedata
from collections.abc import Iterator

from jaxbaoa.problem.doubts.names import Names, parted

_APOSTROPHE = re.compile("[‘’ʼ´]")
_QUOTE = re.compile("[“”„]")
_DASH = re.compile("[\u2010-\u2015\u2212]")
# Accents, once they are parted from their letters, and characters that take no room.
_UNSEEN = re.compile("[\u0300-\u036f\xad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_HYPHEN = re.compile(r"-(?<=\w-)(?=\w)")  # between words, and so no minus sign
_ODD_SPACES = ("  ", " \0", "\0 ", "\t", "\n", "\r")
_ADDITION = re.compile(r""" ?\([^()]*\)$|[?.!*]+$|^\*+|\.(?= )|^0+(?=\d+$)|^(['"])(.+)\1$""")


def check(names: Names) -> Iterator[str]:
    return itertools.chain(_spellings(names), _additions(names))


def _spellings(names: Names) -> Iterator[str]:
    """Names that differ only in letter case, accents or spaces, or in signs that look alike."""
    simple = _simplified(names.joined)
    distinct = names.lowered if simple == names.joined else set(parted(simple))
    if len(distinct) >= len(names.texts):
        return
    seen: dict[str, int] = {}
    for k, key in enumerate(parted(simple)[: len(names.texts)]):
        if (first := seen.setdefault(key, k)) != k:
            yield _one_name(names, names.texts[first], names.texts[k])
            return


def _simplified(names: str) -> str:
    """Joined names without their accents, and with one form of each space, dash and quote."""
    if not names.isascii():
        names = unicodedata.normalize("NFKD", _APOSTROPHE.sub("'", names)).casefold()
        names = _QUOTE.sub('"', _DASH.sub("-", _UNSEEN.sub("", names)))
    if " " in names:
        names = _HYPHEN.sub(" ", names)
    if any(map(names.__contains__, _ODD_SPACES)):
        names = " ".join(names.split()).replace(" \0", "\0").replace("\0 ", "\0")
    return names


def _additions(names: Names) -> Iterator[str]:
    """A name that is another one with a remark, quotes, a point or zeros, as in `Ely?` or `07`."""
    marked = names.containing(")?.!*'\"")
    marked += names.matching(r"0\d+") if names.has("\x000") else []
    known = set(names.texts) if marked else set()
    for name in marked:
        if (bare := _ADDITION.sub(r"\2", name)) != name and bare in known:
            yield _one_name(names, bare, name)
            return


def _one_name(names: Names, first: str, second: str) -> str:
    return (
        f"the {names.noun}s {first[:60]!r} and {second[:60]!r} look like one name; "
        "if so, spell it one way, and if not, use --literal"
    )
