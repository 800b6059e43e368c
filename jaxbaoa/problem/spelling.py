"""The ways in which one name comes to be spelled as two."""

import re
import unicodedata

_APOSTROPHE = re.compile("[‘’ʼ´]")
_QUOTE = re.compile("[“”„]")
_DASH = re.compile("[\u2010-\u2015\u2212]")
# Accents, once they are parted from their letters, and characters that take no room.
_UNSEEN = re.compile("[\u0300-\u036f\xad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_HYPHEN = re.compile(r"-(?<=\w-)(?=\w)")  # between words, and so no minus sign
_ODD_SPACES = ("  ", " \0", "\0 ", "\t", "\n", "\r")
_ADDITION = re.compile(r""" ?\([^()]*\)$|[?.!*]+$|^\*+|\.(?= )|^0+(?=\d+$)|^(['"])(.+)\1$""")


def simplified(names: str) -> str:
    """Level the accents, the spaces, and the signs that look alike.

    The `names` are one text in lower case, with a null character on either side of each.
    """
    if not names.isascii():
        names = unicodedata.normalize("NFKD", _APOSTROPHE.sub("'", names)).casefold()
        names = _QUOTE.sub('"', _DASH.sub("-", _UNSEEN.sub("", names)))
    if " " in names:
        names = _HYPHEN.sub(" ", names)
    if any(map(names.__contains__, _ODD_SPACES)):
        names = " ".join(names.split()).replace(" \0", "\0").replace("\0 ", "\0")
    return names


def without_addition(name: str) -> str:
    """Without a remark, quotes, a point or leading zeros, as in `Ely?`, `St. Ives` or `07`."""
    return _ADDITION.sub(r"\2", name)
