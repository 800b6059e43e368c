"""Named sets and labelled values, in the shapes in which Python programs hold them.

A *mark* is a 0 or a 1, or a boolean, that says whether a set has an element.
"""

import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from jaxbaoa import vocabulary
from jaxbaoa._errors import InputError

Sets = dict[Hashable, list[Hashable]]


def is_missing(value: Any) -> bool:
    """Return whether `value` is an empty cell: None, NaN, pandas' NA, or an empty string."""
    if isinstance(value, str):
        return not value
    if isinstance(value, float | np.floating):
        return bool(np.isnan(value))
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def is_frame(value: Any) -> bool:
    """Return whether `value` is a DataFrame.

    Its attributes tell, since importing pandas takes long.
    """
    return hasattr(value, "iloc") and hasattr(value, "columns")


def is_series(value: Any) -> bool:
    return hasattr(value, "iloc") and not is_frame(value)


def text_of(name: Hashable) -> str:
    """Return the text by which a name is matched with those of another table."""
    return unicodedata.normalize("NFC", str(name)).strip()


def by_label(values: Any, what: str) -> dict[Hashable, Any] | None:
    """Return a mapping or a Series as a dict, and None for anything else."""
    if not (isinstance(values, Mapping) or is_series(values)):
        return None
    if len(found := dict(values.items())) < len(values):
        raise InputError(f"two {what} are labelled {Counter(values.index).most_common(1)[0][0]!r}")
    return found


def aligned(values: Any, names: Sequence[Hashable], noun: str, owner: str = "set") -> Any:
    """Put the values of a mapping or a Series in the order of `names`.

    Anything else is returned as it is. A Series with the default index counts as unlabelled.
    """
    unlabelled = is_series(values) and list(values.index) == list(range(len(names)))
    if unlabelled and set(values.index) != set(names):
        return values.to_numpy()
    if (labelled := by_label(values, f"{noun}s")) is None:
        return values
    for name in names:
        if name not in labelled:
            raise InputError(f"{owner} {name!r} has no {noun}; give every {owner} one, or none")
    if strangers := labelled.keys() - set(names):
        label = min(strangers, key=repr)
        raise InputError(f"there is a {noun} for {label!r}, but no such {owner}")
    return [labelled[name] for name in names]


def first_spellings(names: Iterable[Hashable]) -> dict[Any, str]:
    """For each name that is an earlier one in another encoding, give that earlier one.

    Unicode has two ways to write an accented letter, and macOS uses the rarer one.
    """
    firsts: dict[str, str] = {}
    accented = (name for name in names if isinstance(name, str) and not name.isascii())
    pairs = ((x, firsts.setdefault(unicodedata.normalize("NFC", x), x)) for x in accented)
    return {name: first for name, first in pairs if name != first}


def are_marks(lists: Sequence[Sequence[Any]]) -> bool:
    """Return whether lists are the rows of a 0/1 matrix, and no sets of the elements 0 and 1."""
    if len(set(map(len, lists))) != 1 or not all(_is_mark(x) for own in lists for x in own):
        return False
    flags = any(isinstance(x, bool | np.bool_) for own in lists for x in own)
    return flags or any(len(own) > 1 and list(own) != [0, 1] for own in lists)


def read_sets(given: Any) -> tuple[Sets, dict[Hashable, Any], list[Hashable]]:
    """Read what `Problem.from_sets` was given.

    Returns each set's members, the costs of the sets that carry their own, and all elements that
    have a mark, whether 0 or 1.
    """
    named = _named(given)
    tables = {name: table for name, own in named.items() if (table := _as_table(own)) is not None}
    sets, costs = {}, _costs_within(tables)
    cells = (x for table in tables.values() for x in table.values())
    only_keys = all(x is None or isinstance(x, Mapping) for x in cells)  # as in a graph
    mentioned: list[Hashable] = []
    for name, own in named.items():
        if name in tables and not only_keys:
            own = _members_within(name, tables[name], mentioned)
        sets[name] = listed(name, own)
    if not tables and are_marks(list(sets.values())):
        raise InputError("these look like the zeros and ones of a matrix; give that to Problem")
    return sets, costs, mentioned


def _is_mark(value: Any) -> bool:
    return isinstance(value, Real | np.bool_) and value in (0, 1)


def _is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _named(given: Any) -> dict[Hashable, Any]:
    """Return the sets by their names. Those in a list are named by their index."""
    if is_frame(given):
        raise InputError("a DataFrame goes to load, or to Problem if it has only zeros and ones")
    if (named := by_label(given, "sets")) is not None:
        return named
    if not _is_collection(given) or isinstance(given, set | frozenset):
        raise InputError("sets must be a mapping from names to their elements, or a list of lists")
    named = dict(enumerate(given))
    if len(named) > 1 and all(isinstance(own, tuple) and len(own) == 2 for own in named.values()):
        firsts, seconds = (set(map(repr, side)) for side in zip(*named.values(), strict=True))
        if len(firsts) < len(named) and not firsts & seconds:
            raise InputError("are these sets, or pairs of a set and an element? Use a mapping")
    return named


def _as_table(members: Any) -> dict[Hashable, Any] | None:
    """Return a set as a dict, if it is given as a record or as a mark for each element."""
    if is_series(members) and members.index.dtype.kind in "iu" and members.dtype != bool:
        return None
    return by_label(members, "elements")


def _costs_within(tables: dict[Hashable, dict[Hashable, Any]]) -> dict[Hashable, Any]:
    """Remove each set's cost from its dict, and return the costs.

    If the dicts hold marks and every cost is 0 or 1, "cost" may be an element, which is an error.
    """
    found = {name: keys[0] for name, own in tables.items() if (keys := _keys(own, vocabulary.COST))}
    costs = {name: tables[name][key] for name, key in found.items()}
    if not any(isinstance(cost, Real) for cost in costs.values()):
        return {}
    records = any(_is_collection(x) for own in tables.values() for x in own.values())
    if not records and all(map(_is_mark, costs.values())):
        raise InputError(f"is {next(iter(found.values()))!r} an element? Give costs separately")
    for name, key in found.items():
        del tables[name][key]
    return costs


def _keys(table: dict[Hashable, Any], words: Sequence[str]) -> list[Hashable]:
    return [key for key in table if isinstance(key, str) and key.lower() in words]


def _members_within(name: Hashable, table: dict[Hashable, Any], mentioned: list[Hashable]) -> Any:
    """Return the members in one set's dict. Elements that have a mark are added to `mentioned`."""
    if (keys := _keys(table, vocabulary.MEMBERS)) and _is_collection(table[keys[0]]):
        for key in table:
            if key not in (keys[0], "description", "note"):
                raise InputError(f"set {name!r} has the key {key!r}; expected elements and cost")
        return table[keys[0]]
    for key, value in table.items():
        if not (_is_mark(value) or is_missing(value)):
            raise InputError(f"set {name!r} has {value!r} for {key!r}; expected 0 or 1")
    mentioned += table
    return [key for key, value in table.items() if _is_mark(value) and value]


def listed(name: Hashable, members: Any) -> list[Hashable]:
    """Return the members of one set as a list, without missing values."""
    if not _is_collection(members) or is_frame(members):
        raise InputError(f"set {name!r} must be a list of elements, not {members!r}")
    if isinstance(members, tuple) and len(members) == 2 and sum(map(_is_collection, members)) == 1:
        raise InputError(f"set {name!r} is {members!r}; give its name and its cost separately")
    # The order of a Python set changes between processes.
    own = sorted(members, key=repr) if isinstance(members, set | frozenset) else list(members)
    try:
        hash(tuple(own))
    except TypeError as error:
        raise InputError(f"set {name!r} has a member that can't be a name ({error})") from None
    if {str, int}.issuperset(map(type, own)) and "" not in own:
        return own
    return [x for x in own if (type(x) in (str, int) and x) or not is_missing(x)]
