"""Named sets in JSON.

    {"sets": {"north": ["a", "b"]}, "costs": {"north": 3}, "elements": ["a", "b"]}

Only "sets" is needed, and it may stand alone. A set may also be {"elements": [...], "cost": 3},
and "sets" may be a list of those, each with a "name".
"""

import json
import re
from typing import Any

from jaxbaoa._errors import InputError
from jaxbaoa.formats.text import COMMENT
from jaxbaoa.problem.model import Problem

START = re.compile(r'^[ \t]*(\{\s*["}]|\[\s*\{)', re.MULTILINE)

_NOTES = ("name", "comment", "description", "format_version")


def read_json(text: str) -> Problem:
    text = COMMENT.sub("", text)
    start = match.start() if (match := START.search(text)) else 0
    try:
        top = json.loads(
            "\n" * text.count("\n", 0, start) + text[start:], object_pairs_hook=_unique
        )
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON ({error.msg})") from None
    except (RecursionError, ValueError) as error:
        raise InputError(str(error)) from None
    wrapped = isinstance(top, dict) and any(
        key.lower() == "sets" and _holds_sets(v) for key, v in top.items()
    )
    fields = (
        _fields(top, "the file", ("sets", "costs", "elements", *_NOTES))
        if wrapped
        else {"sets": top}
    )
    if not isinstance(fields.get("costs", {}), dict):
        raise InputError('"costs" must be an object with the names of the sets as keys')
    sets, costs = {}, dict(fields.get("costs", {}))
    for name, members in _named(fields["sets"]).items():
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
    problem = Problem.from_sets(sets, costs or None, elements=elements)
    for stranger in problem.row_names[len(set(elements)) :] if "elements" in fields else ():
        raise InputError(f'a set has {stranger!r}, which is not among the "elements"')
    return problem


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise InputError(f"the name {key!r} is there twice")
        result[key] = value
    return result


def _holds_sets(value: Any) -> bool:
    """Tells the wrapper from a set that happens to be named "sets"."""
    return isinstance(value, dict) or (
        isinstance(value, list) and any(isinstance(v, dict | list) for v in value)
    )


def _fields(record: dict[str, Any], owner: str, known: tuple[str, ...]) -> dict[str, Any]:
    fields = _unique([(key.lower(), value) for key, value in record.items()])
    for key in (key for key in fields if key not in known):
        raise InputError(f"{owner} has the unknown key {key!r}; choose from {', '.join(known)}")
    return fields


def _named(sets: Any) -> dict[str, Any]:
    if isinstance(sets, dict):
        return sets
    if not isinstance(sets, list) or not all(isinstance(entry, dict) for entry in sets):
        raise InputError('expected named sets, as in {"north": ["a", "b"], "south": ["b", "c"]}')
    names = [{key.lower(): value for key, value in entry.items()}.get("name") for entry in sets]
    return _unique(list(zip(_elements(names, 'the sets\' "name"s'), sets, strict=True)))


def _elements(members: Any, owner: str) -> list[Any]:
    if not isinstance(members, list) or not all(type(member) in (str, int) for member in members):
        raise InputError(f"{owner} must be a list of strings or whole numbers")
    return members
