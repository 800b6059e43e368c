"""The names of a problem, in forms that are quick to search."""

import re
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property

import numpy as np

SKIP = "if so, leave it out (--skip)"
_LITERAL = "if it is a name, use --literal"


class Names:
    """The names of the sets or of the elements, as `texts`. Numbered ones and tuples give none.

    `joined` has them all in lower case, with a null character on either side of each.
    """

    def __init__(self, noun: str, names: Sequence[Hashable]) -> None:
        self.noun = noun
        # A tuple is one name for certain, such as a point.
        is_plain = isinstance(names, range) or isinstance(names[0], tuple)
        self.texts = [] if is_plain else list(map(str, names))
        self.joined = "\0".join(["", *self.texts, ""]).lower()

    @cached_property
    def lowered(self) -> set[str]:
        return set(parted(self.joined))

    def among(self, words: Iterable[str]) -> str | None:
        """The first name that is one of these words, in any letter case."""
        found = self.lowered.intersection(words)
        return next((text for text in self.texts if text.lower() in found), None) if found else None

    def matching(self, pattern: str) -> list[str]:
        """The names that match a pattern as a whole, in lower case."""
        return re.findall(rf"\0({pattern})(?=\0)", self.joined)

    @cached_property
    def characters(self) -> set[str]:
        """The distinct characters of `joined`. NumPy finds them faster than `set` does."""
        codes = np.frombuffer(self.joined.encode("utf-32-le", "surrogatepass"), np.uint32)
        return set(map(chr, np.bincount(codes).nonzero()[0].tolist()))

    def containing(self, characters: Iterable[str]) -> list[str]:
        """The names that have any of these characters."""
        present = re.escape("".join(sorted(self.characters.intersection(characters))))
        return list(filter(re.compile(f"[{present}]").search, self.texts)) if present else []

    def has(self, *parts: str) -> bool:
        return any(map(self.joined.__contains__, filter(self.characters.issuperset, parts)))

    def looks_like(self, name: str | None, what: str, remedy: str) -> str:
        return f"the {self.noun} {(name or '')[:60]!r} looks like {what}; {remedy}; {_LITERAL}"


def parted(joined: str) -> list[str]:
    return joined[1:-1].split("\0")
