"""What the title of a column or a line means."""

import functools
import re
from collections.abc import Iterable

from jaxbaoa import vocabulary
from jaxbaoa.vocabulary.marks import mark
from jaxbaoa.vocabulary.numbers import is_amount

_ROLES = {
    "set": vocabulary.SET,
    "element": vocabulary.ELEMENT,
    "cost": vocabulary.COST,
    "note": vocabulary.NOTE,
}
_WORD = re.compile(r"([a-z]+?)(s?)(?:[ _-]?(?:id|name)(s?))?( *[(\[].*[)\]])?")
_LABEL = re.compile(r"[\w .:()/€$£-]{,40}")
_MONEY = re.compile(rf"(?<![a-z])({'|'.join(vocabulary.MONEY)})s?(?![a-z])", re.IGNORECASE)


@functools.lru_cache(maxsize=1024)
def role(cell: str) -> str | None:
    """Say what a title such as `Set name` stands for: set, element, cost, note, or None."""
    word = _WORD.fullmatch(cell.lower())
    return word and next((role for role, words in _ROLES.items() if word[1] in words), None)


def is_plural(cell: str) -> bool:
    word = _WORD.fullmatch(cell.lower())
    return bool(word and (word[2] or word[3]))


def labels_costs(label: str, cells: Iterable[str]) -> bool:
    """Return whether a label is a usual word for costs, or is like `Fixed cost` with amounts."""
    if role(label) == "cost":
        return True
    if not (_MONEY.search(label) and _LABEL.fullmatch(label)):
        return False
    return any(is_amount(cell) and mark(cell) is None for cell in cells)
