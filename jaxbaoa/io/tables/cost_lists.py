"""The costs of a second sheet or file: a set and its cost on each line, or in each column."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from jaxbaoa._errors import InputError
from jaxbaoa.io.cells import headers
from jaxbaoa.io.cells.records import TableRecord
from jaxbaoa.io.reading import Usage
from jaxbaoa.io.source import Source
from jaxbaoa.io.text.json_syntax import unique
from jaxbaoa.vocabulary.numbers import is_amount
from jaxbaoa.vocabulary.titles import labels_costs, role


class CostList(NamedTuple):
    costs: dict[str, Any]  # by the sets' names
    usage: Usage | None = None  # if they stand in a table
    warnings: Sequence[str] = ()


def read(source: Source, noun: str = "cost", owner: str = "set") -> CostList:
    """With another `noun`, the numbers are the weights or the demands of each element."""
    if source.is_json and source.table is None and isinstance(source.json, dict):
        return CostList(source.json)
    table = source.cells()
    first, *rest = table.records
    if len(rest) == 1 and len(first.cells) > 2 and all(map(is_amount, rest[0].cells[1:])):
        start = int(not is_amount(rest[0].at(0)))
        across = range(start, len(first.cells))
        lines = [(first.at(k), rest[0].at(k), rest[0].line) for k in across]
        usage = Usage(
            table.records, first, rest, f"{noun}s", {"labels": range(start), f"{owner}s": across}
        )
    else:
        header, body = headers.split(table.records, None, _is_unlike_costs)
        names, costs = _columns(
            first.cells if header else [], [row.cells for row in body], noun, owner
        )
        lines = [(row.at(names), row.at(costs), row.line) for row in body]
        usage = Usage(
            table.records,
            header,
            body,
            f"a {noun} for each {owner}",
            {f"{owner}s": [names], f"{noun}s": [costs]},
        )
    for name, cell, line in lines:
        if not cell and owner == "element":
            raise InputError(f"line {line}: {name!r} has no {noun}")
    values, warnings = table.costs([(cost, line) for _, cost, line in lines])
    priced = dict.fromkeys(zip((line[0] for line in lines), values, strict=True))
    return CostList(unique(list(priced)), usage, warnings)


def _is_unlike_costs(first: TableRecord, rest: list[TableRecord]) -> bool:
    return not is_amount(first.cells[-1]) or not first.cells[0]


def _columns(titles: list[str], rows: list[list[str]], noun: str, owner: str) -> tuple[int, int]:
    """Return the indices of the sets' names and of their costs."""
    width = max(map(len, rows), default=0)
    columns = [[row[k] for row in rows if k < len(row)] for k in range(width)]
    titled = list(enumerate(titles[:width]))
    if noun == "cost":
        costs = [k for k, title in titled if labels_costs(title, columns[k])]
        costs = [k for k in costs if role(titles[k]) == "cost"] or costs
    else:
        costs = [k for k, title in titled if title.lower().removesuffix("s") == noun]
    if not costs and width == 2:
        costs = [1]
    if len(costs) != 1 or width < 2:
        raise InputError(
            f"expected a column of {owner}s and one of {noun}s; title them {owner} and {noun}"
        )
    others = [k for k in range(width) if k != costs[0]]
    if len(others) > 1 and headers.is_index(titles[others[0]], columns[others[0]]):
        others = others[1:]
    return next((k for k, title in titled if role(title) == owner), others[0]), costs[0]
