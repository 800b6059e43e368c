"""The costs of a second sheet or file: a set and its cost on each line, or in each column."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

from jaxbaoa._errors import InputError
from jaxbaoa._wording import spell
from jaxbaoa.io.cells import headers
from jaxbaoa.io.cells.records import TableRecord, column_of
from jaxbaoa.io.reading import Usage
from jaxbaoa.io.source import Source
from jaxbaoa.io.text.json_syntax import unique
from jaxbaoa.vocabulary.numbers import is_amount
from jaxbaoa.vocabulary.titles import labels_costs, role


class CostList(NamedTuple):
    costs: dict[str, Any]  # by the sets' names
    usage: Usage | None = None  # if they stand in a table
    warnings: Sequence[str] = ()


def read(
    source: Source, known: Sequence[Hashable], noun: str = "cost", owner: str = "set"
) -> CostList:
    """With another `noun`, the numbers are the weights or the demands of each element.

    The `known` names show which column has them, where there is both a name and an id.
    """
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
        titles = first.cells if header else []
        columns = [column_of(body, k) for k in range(max((len(x.cells) for x in body), default=0))]
        costs = _numbers_index(titles, columns, noun, owner, bool(source.hints.radius))
        names = _names_index(titles, columns, costs, owner, set(map(str, known)))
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


def _numbers_index(
    titles: list[str], columns: list[list[str]], noun: str, owner: str, has_radius: bool
) -> int:
    width = len(columns)
    titled = list(enumerate(titles[:width]))
    if noun == "cost":
        costs = [k for k, title in titled if labels_costs(title, columns[k])]
        costs = [k for k in costs if role(titles[k]) == "cost"] or costs
    else:
        costs = [k for k, title in titled if title.lower().removesuffix("s") == noun]
    if not costs and width == 2:
        costs = [1]
    if len(costs) != 1 or width < 2:
        table, option = ("sites", "cost_column") if noun == "cost" else ("clients", f"{noun}s")
        raise InputError(
            f"expected a column of {owner}s and one of {noun}s; "
            + (
                f"give this table to {spell(table)}, and the column's title to {spell(option)}"
                if has_radius
                else f"title them {owner} and {noun}"
            )
        )
    return costs[0]


def _names_index(
    titles: list[str], columns: list[list[str]], numbers: int, owner: str, known: set[str]
) -> int:
    others = [k for k in range(len(columns)) if k != numbers]
    if len(others) > 1 and headers.is_index(titles[others[0]], columns[others[0]]):
        others = others[1:]
    titled = (k for k, title in enumerate(titles[: len(columns)]) if role(title) == owner)
    return max([*titled, *others], key=lambda k: len(known.intersection(columns[k])))
