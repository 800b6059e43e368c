"""What the title of a column or a line means."""

import functools
import re
from collections.abc import Iterable, Sequence

from jaxbaoa import vocabulary
from jaxbaoa._errors import InputError
from jaxbaoa._wording import spell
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


def index_of(wanted: str | int, names: Sequence[str], count: int, option: str) -> int:
    """Find the row or column that an option gives by its name, or by its number from 1."""
    spelled = [name.lower() for name in names]
    if isinstance(wanted, str) and spelled.count(wanted.strip().lower()) == 1:
        return spelled.index(wanted.strip().lower())
    if str(wanted).isdecimal() and 1 <= int(wanted) <= count:
        return int(wanted) - 1
    some = "".join(f"{name!r}, " for name in names[:12] if name)
    raise InputError(f"{spell(option)} takes one of {some}or 1 to {count}, not {wanted!r}")
