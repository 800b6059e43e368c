"""Two names that may be one, spelled in two ways."""

import functools
import itertools
import re
import unicodedata
from collections.abc import Iterator

from jaxbaoa.problem.doubts.names import Names, parted

_ALIKE = str.maketrans("‘’ʼ´“”„\u2010\u2011\u2012–—\u2015\u2212", "''''" + '"""' + "-------")
# Accents, once they are parted from their letters, and characters that take no room.
_UNSEEN = re.compile("[\u0300-\u036f\xad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_ODD_SPACES = ("  ", " \0", "\0 ", "\t", "\n", "\r")
_ADDITION = re.compile(r""" ?\([^()]*\)$|[?.!*]+$|^\*+|\.(?= )|^0+(?=\d+$)|^(['"])(.+)\1$""")


def check(names: Names) -> Iterator[str]:
    return itertools.chain(_spellings(names), _additions(names))


def _spellings(names: Names) -> Iterator[str]:
    """Names that differ only in letter case, accents or spaces, or in signs that look alike."""
    simple = _simplified(names)
    distinct = names.lowered if simple == names.joined else set(parted(simple))
    if len(distinct) >= len(names.texts):
        return
    seen: dict[str, int] = {}
    for k, key in enumerate(parted(simple)[: len(names.texts)]):
        if (first := seen.setdefault(key, k)) != k:
            yield _one_name(names, names.texts[first], names.texts[k])
            return


def _simplified(names: Names) -> str:
    """The joined names without their accents, and with one form of each space, dash and quote."""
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
