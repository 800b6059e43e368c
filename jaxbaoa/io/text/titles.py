"""The titles above the data of a text that is no table. A format's `start` matches below them."""

import re
from collections.abc import Sequence

_MOST_TITLES = 20  # among which a format is still recognized


def count(lines: Sequence[str], start: re.Pattern[str]) -> int | None:
    """Count the titles at the top, or return None if the data doesn't start soon enough."""
    top = "\n".join(lines[: _MOST_TITLES + 1])
    return top.count("\n", 0, found.start()) if (found := start.search(top)) else None


def above(text: str, start: re.Pattern[str]) -> str:
    """Return the lines above the first match of `start`. There are none if it doesn't match."""
    return text[: found.start()] if (found := start.search(text)) else ""


def without(text: str, start: re.Pattern[str]) -> str:
    """Return the text with its titles blanked, so that every other line keeps its number."""
    titles = above(text, start)
    return "\n" * titles.count("\n") + text[len(titles) :]
