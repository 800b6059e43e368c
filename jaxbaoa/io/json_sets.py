"""Named sets in JSON.

    {"sets": {"north": ["a", "b"]}, "costs": {"north": 3}, "elements": ["a", "b"]}

Only "sets" is needed, and it may stand alone. A set may also be {"elements": [...], "cost": 3},
and the sets may be a list, in which those without a "name" are numbered from 1.
"""

from typing import Any

from jaxbaoa import vocabulary
from jaxbaoa._errors import InputError
from jaxbaoa._wording import spell
from jaxbaoa.covering.model import Draft
from jaxbaoa.io.reading import UNIT_COSTS, AmbiguityError, Evidence, Format, Reading
from jaxbaoa.io.source import Source
from jaxbaoa.io.text.json_syntax import unique

_NOTES = ("name", "comment", "description", "format_version")
_SYNONYMS = {
    "subsets": "sets",
    **dict.fromkeys(vocabulary.COST, "cost"),
    **{f"{word}s": "costs" for word in vocabulary.COST},
    **dict.fromkeys((*vocabulary.MEMBERS, "universe", "u"), "elements"),
}
_WRAP = 'if it is a set, put all the sets under the key "sets"'


def _recognizes(source: Source) -> Evidence:
    return Evidence.SIGNATURE if source.is_json and source.table is None else Evidence.NONE


def _read(source: Source) -> list[Reading]:
    fields = _top_fields(source.json)
    named = _named(fields["sets"], source.forced)
    sets, costs = {}, _costs(fields.get("costs", {}), list(named))
    for name, members in named.items():
        if isinstance(members, dict):
            parts = _fields(members, f"set {name!r}", ("elements", "cost", *_NOTES))
            if "cost" in parts and costs.setdefault(name, parts["cost"]) not in [parts["cost"]]:
                raise InputError(
                    f"set {name!r} has two costs, {costs[name]!r} and {parts['cost']!r}"
                )
            members = parts.get("elements")
        sets[name] = _elements(members, f"set {name!r}")
    for name, cost in costs.items():
        if type(cost) not in (int, float):
            raise InputError(f"set {name!r} costs {cost!r}; a cost is a number, without quotes")
    elements = _elements(fields.get("elements", []), '"elements"')
    problem = Draft.from_sets(sets, costs or None, elements=elements)
    layout = "a list of elements for each set"
    if "elements" in fields:
        layout += ", and one of all"
        if strangers := problem.row_names[len(set(elements)) :]:
            raise InputError(f'a set has {strangers[0]!r}, which is not among the "elements"')
    return [Reading(problem, "json", layout, "a cost for each" if costs else UNIT_COSTS)]


def _word(key: str) -> str:
    return _SYNONYMS.get(key.lower(), key.lower())


def _top_fields(top: Any) -> dict[str, Any]:
    """Find the file's sets, costs and elements. The sets may be under a key "sets"."""
    if not isinstance(top, dict):
        return {"sets": top}
    if any(_word(key) == "sets" and _holds_sets(value) for key, value in top.items()):
        return _fields(top, "the file", ("sets", "costs", "elements", *_NOTES))
    sets = {k: v for k, v in top.items() if k.lower() not in _NOTES or isinstance(v, list | dict)}
    fields = {"sets": sets}
    for field, words, test in (
        ("costs", ("cost", "costs"), _is_costs),
        ("elements", ("elements",), _is_all),
    ):
        keys = [key for key in sets if _word(key) in words]
        if keys and len(sets) > 1 and test(keys[0], sets):
            fields[field] = sets.pop(keys[0])
    return fields


def _holds_sets(value: Any) -> bool:
    """Return whether the value of a key "sets" is all the sets, and not one set of that name."""
    return isinstance(value, dict) or (
        isinstance(value, list) and any(isinstance(v, dict | list) for v in value)
    )


def _members_beside(key: str, sets: dict[str, Any]) -> list[Any]:
    lists = [_members(own) for name, own in sets.items() if name != key]
    return [x for own in lists if isinstance(own, list) for x in own if isinstance(x, str | int)]


def _members(own: Any) -> Any:
    if not isinstance(own, dict):
        return own
    return next((value for key, value in own.items() if _word(key) == "elements"), None)


def _is_costs(key: str, sets: dict[str, Any]) -> bool:
    """Return whether a key that stands among the sets' names holds their costs instead."""
    value = sets[key]
    if not isinstance(value, list):
        return not isinstance(_members(value), list)
    if not value or any(isinstance(x, str) for x in value):
        return False
    if any(isinstance(x, float) for x in value) or int not in map(type, _members_beside(key, sets)):
        return True
    if len(value) == sum(name != key and _word(name) != "elements" for name in sets):
        raise AmbiguityError(
            f'{key!r} may be a set or the costs; put the sets under the key "sets"'
        )
    return False


def _is_all(key: str, sets: dict[str, Any]) -> bool:
    """Return whether a key that stands among the sets' names lists all the elements instead."""
    if not isinstance(sets[key], list):
        return False
    lacking = set(_members_beside(key, sets)) - set(_elements(sets[key], repr(key)))
    if lacking and key.lower() in ("elements", "universe"):
        raise InputError(f"{key!r} lacks the element {min(lacking, key=repr)!r}; {_WRAP}")
    return not lacking


def _fields(record: dict[str, Any], owner: str, known: tuple[str, ...]) -> dict[str, Any]:
    fields = unique([(_word(key), value) for key, value in record.items()])
    for key in fields:
        if key not in known:
            raise InputError(f"{owner} has the unknown key {key!r}; choose from {', '.join(known)}")
    return fields


def _costs(costs: Any, names: list[Any]) -> dict[Any, Any]:
    if isinstance(costs, list) and len(costs) == len(names):
        return dict(zip(names, costs, strict=True))
    if not isinstance(costs, dict):
        raise InputError('"costs" must have the sets\' names as keys, or a number for each set')
    spelled = {str(name): name for name in names}
    return {spelled.get(key, key): cost for key, cost in costs.items()}


def _named(sets: Any, forced: bool) -> dict[Any, Any]:
    if isinstance(sets, dict):
        return sets
    if not isinstance(sets, list) or not all(isinstance(entry, dict | list) for entry in sets):
        raise InputError('expected named sets, as in {"north": ["a", "b"], "south": ["b", "c"]}')
    records = [entry if isinstance(entry, dict) else {} for entry in sets]
    names = [{key.lower(): value for key, value in own.items()}.get("name") for own in records]
    if any(name is not None for name in names):
        if not all(type(name) in (str, int) for name in names):
            raise InputError('give every set a "name", as a string or a whole number, or none')
        return unique(list(zip(names, sets, strict=True)))
    if not forced and _may_be_a_table(sets):
        raise AmbiguityError(
            f"each list may be a set ({spell('format', 'json')}), or a line of a table "
            f"({spell('format', 'pairs')}, lists or matrix); say which"
        )
    return dict(enumerate(sets, 1))


def _may_be_a_table(lists: list[Any]) -> bool:
    """Return whether a list of lists could be a table's lines, rather than sets.

    That needs equal lengths, and either a value twice in one list, or first values that appear
    nowhere else.
    """
    if len(lists) < 2 or not all(isinstance(own, list) for own in lists):
        return False
    if len(set(map(len, lists))) > 1 or len(lists[0]) < 2:
        return all(own == [1] for own in lists)
    firsts, rest = {repr(own[0]) for own in lists}, {repr(x) for own in lists for x in own[1:]}
    repeats = any(len(set(map(repr, own))) < len(own) for own in lists)
    return repeats or not firsts & rest


def _elements(members: Any, owner: str) -> list[Any]:
    """Read a JSON list of elements. pandas pads short lists with null, and writes 3 as 3.0."""
    if isinstance(members, list):
        if {str, int}.issuperset(map(type, members)):
            return members
        own = [int(x) if isinstance(x, float) and x.is_integer() else x for x in members]
        if all(type(member) in (str, int) for member in own if member is not None):
            return [member for member in own if member is not None]
    raise InputError(f"{owner} must be a list of strings or whole numbers")


JSON = Format(_recognizes, _read)
