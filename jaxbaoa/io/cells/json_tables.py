"""The ways in which pandas and others write a table in JSON."""

import itertools
from typing import Any

from jaxbaoa.covering.sets import are_marks
from jaxbaoa.io.cells.headers import counts_up
from jaxbaoa.io.hints import Hints
from jaxbaoa.vocabulary.titles import role

Rows = list[list[Any]]


def as_rows(top: Any, hints: Hints) -> Rows | None:
    """Return the table that a value holds, header first.

    None if it holds sets, or anything else.
    """
    if hints.format == "json" or not isinstance(top, list | dict) or not top:
        return None
    if isinstance(top, list):
        return _from_list(top, asked=bool(hints.format or hints.given))
    if top.keys() == {"schema", "data"} and _all(top["data"], dict):
        return _from_records([{k: v for k, v in r.items() if k != "index"} for r in top["data"]])
    if top.keys() - {"index"} == {"columns", "data"} and _all(top["data"], list):
        return _from_split(top["columns"], top.get("index"), top["data"])
    parts = list(top.values())
    if _all(parts, list) and len(set(map(len, parts))) == 1:
        named = [own for key, own in top.items() if role(key) == "set" and not _nests(own)]
        usual = named and any(role(key) == "element" for key in top)
        marks = [own for key, own in top.items() if role(key) not in ("cost", "set", "element")]
        if usual or hints.given or are_marks(marks):
            return [list(top), *map(list, zip(*parts, strict=True))]
    return _from_nested(top) if _all(parts, dict) else None


def _all(values: Any, kind: type) -> bool:
    return isinstance(values, list) and bool(values) and all(isinstance(x, kind) for x in values)


def _nests(values: Any) -> bool:
    return any(isinstance(value, list | dict) for value in values)


def _is_set(record: dict[str, Any]) -> bool:
    fields = {key.lower(): value for key, value in record.items()}
    return isinstance(fields.get("elements"), list) and not any(role(k) == "set" for k in fields)


def _from_list(top: list[Any], asked: bool) -> Rows | None:
    if _all(top, dict):
        return None if not asked and any(map(_is_set, top)) else _from_records(top)
    if not _all(top, list):
        return None
    headed = {"set", "element"} <= {role(cell) for cell in top[0] if isinstance(cell, str)}
    return top if asked or headed or are_marks(top) else None


def _from_records(records: list[dict[str, Any]]) -> Rows:
    keys = list(dict.fromkeys(itertools.chain.from_iterable(records)))
    return [keys, *([record.get(key) for key in keys] for record in records)]


def _from_split(columns: Any, index: Any, data: Rows) -> Rows | None:
    if not isinstance(columns, list) or any(len(row) != len(columns) for row in data):
        return None
    if index is None or index == list(range(len(data))):
        return [columns, *data]
    if not isinstance(index, list) or len(index) != len(data):
        return None
    return [["", *columns], *([name, *row] for name, row in zip(index, data, strict=True))]


def _from_nested(top: dict[str, dict[str, Any]]) -> Rows | None:
    """Read a table that is an object of objects, one for each column or for each line."""
    wrapper = any(role(key) == "set" and _nests(own.values()) for key, own in top.items())
    if wrapper or any(map(_is_set, top.values())):
        return None
    inner, *columns = _from_records(list(top.values()))
    if "set" in map(role, inner) and all(map(str.isdecimal, top)) and not are_marks(columns):
        return [inner, *columns]
    roles, lines = set(map(role, top)), [list(row) for row in zip(*columns, strict=True)]
    if counts_up(inner, 0) and roles & {"set", "element", "cost"}:
        return [list(top), *lines]
    corner = "set" if "element" in roles and "set" not in roles and any(map(_nests, lines)) else ""
    return [[corner, *top], *([name, *row] for name, row in zip(inner, lines, strict=True))]
