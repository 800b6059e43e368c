"""A *mark* is a cell that says whether a set has an element, such as 1, x, or a blank."""

import functools
from collections.abc import Iterable

from jaxbaoa.vocabulary.numbers import is_number

# Each style has its marks for yes, and those for no.
_STYLES = {
    "crosses": ("x × ☒", ""),
    "ticks": ("✓ ✔ ✔\ufe0f ☑ ☑\ufe0f ✅ √ ● •", "✗ ✘ ❌ ☐ ○"),
    "yes or no": ("yes", "no"),
    "true or false": ("true", "false"),
    "Y or N": ("y", "n"),
    "T or F": ("t", "f"),
    None: ("", "- – — ."),
}
_MARKS = {
    sign: (says, style)
    for style, signs in _STYLES.items()
    for says, own in zip((True, False), signs, strict=True)
    for sign in own.split()
}
_MARKS[""] = (False, None)
_LETTERS = {"Y or N", "T or F"}


@functools.lru_cache(maxsize=1024)
def mark(cell: str) -> bool | None:
    """Return whether a mark says yes or no. None if the cell is no mark."""
    if cell.lower() in _MARKS:
        return _MARKS[cell.lower()][0]
    value = float(cell.replace(",", ".")) if is_number(cell) else None
    return value == 1 if value in (0, 1) else None


def styles(cells: Iterable[str]) -> set[str]:
    """Return the ways in which these marks are written. Blanks, dashes and zeros go with any."""
    spelled = {cell.lower() for cell in cells}
    named = {style for cell in spelled & _MARKS.keys() if (style := _MARKS[cell][1])}
    return named | {"digits" for cell in spelled - _MARKS.keys() if mark(cell)}


def are_marks(cells: Iterable[str]) -> bool:
    """Letters such as y and n may well be names, so they count only with their own kind."""
    distinct = set(cells)
    if any(mark(cell) is None for cell in distinct):
        return False
    used = styles(distinct)
    return len(used) < 2 or not used & _LETTERS


def are_digits(cells: Iterable[str]) -> bool:
    return are_marks(distinct := set(cells)) and all(map(is_number, distinct))


def existing_ones(cells: Iterable[str]) -> set[str] | None:
    """Return the cells that say that a site exists, or None if these are no such flags.

    They are marks, or words among which `open` or `existing` says so.
    """
    if are_marks(distinct := set(cells)):
        return set(filter(mark, distinct))
    found = {cell for cell in distinct if cell.lower() in ("open", "existing")}
    unclear = (
        x for x in distinct - found if mark(x) or "open" in x.lower() or "exist" in x.lower()
    )
    return found if found and not any(unclear) else None
