"""Tables with a column of sets and a column of elements. A cell has one name, or a list of them."""

import functools
import itertools
from collections.abc import Iterator
from operator import attrgetter

from jaxbaoa._errors import InputError
from jaxbaoa._wording import spell
from jaxbaoa.io.cells import headers
from jaxbaoa.io.cells.records import all_numbers, column_of, filled_down
from jaxbaoa.io.reading import AmbiguityError, Format, Reading, all_readings
from jaxbaoa.io.source import Source
from jaxbaoa.io.tables import cell_lists, column_roles
from jaxbaoa.io.tables.column_roles import ColumnRoles, Member, advice_to_name_columns
from jaxbaoa.vocabulary.numbers import is_amount, is_number
from jaxbaoa.vocabulary.titles import is_plural, role


def read(source: Source, view: ColumnRoles, lists: bool | None) -> list[Reading]:
    """Read one view of the table. `lists` says whether cells hold lists, or is None if unknown."""
    view = _complete(source, view)
    sets, elements = _names(view, "set"), _names(view, "element")
    if lists is not False and _lists_the_sets(view, sets, elements):
        return [_sets_of_each_element(view, sets, elements)]
    sets = _continued(view, sets)
    if lists is None:
        lists = _holds_lists(view, "element", elements, sets)
    if not view.header and source.hints.header is None and not source.forced:
        _check_data(view, sets, elements, lists)
    parts = cell_lists.split_all(elements) if lists else zip(elements)
    skipped = _skipped_sets(view)

    def members() -> Iterator[Member]:
        for name, cell, own, record in zip(sets, elements, parts, view.body, strict=True):
            if not name or (not cell and record.width == 1):
                raise InputError(
                    f"line {record.line} needs a set and an element; a comment starts with '# '"
                )
            if name not in skipped:
                yield name, own, record

    where = view.called(view.indices["element"])
    layout = f"a set on each line, with its elements listed in {where}"
    if not lists:
        layout = f"sets in {view.called(view.indices['set'])} and elements in {where}"
    format = "lists" if lists else "pairs"
    return [view.reading(format, layout, members(), [view.indices["element"]])]


def _continued(view: ColumnRoles, sets: list[str]) -> list[str]:
    """Where the sets come first and each is named once, a blank continues the one above.

    A blank on the last line alone may be a total, and one after its element may mean no set.
    A skipped line can be continued too, unless it lacks the element that the sets' lines have.
    """
    if "" not in sets[:-1] or view.indices["set"] > view.indices["element"]:
        return sets
    if len(set(sets)) - 1 < len(sets) - sets.count(""):
        return sets
    index = view.indices["element"]
    are_headings = not any(record.at(index) for record in itertools.compress(view.body, sets))
    skipped = [record for record in view.skipped_lines if are_headings or record.at(index)]
    lines = sorted([*view.body, *skipped], key=attrgetter("line"))
    names = filled_down(column_of(lines, view.indices["set"]))
    name_on = {record.line: name for record, name in zip(lines, names, strict=True)}
    return [name_on[record.line] for record in view.body]


def _skipped_sets(view: ColumnRoles) -> set[str]:
    """Return the sets that `--skip` took a line of. Any lines that continue them must go too."""
    names = column_of(view.skipped_lines, view.indices["set"]) if "set" in view.indices else []
    return {name for name in names if name.lower() in view.source.hints.skipped}


def _names(view: ColumnRoles, role: str) -> list[str]:
    numbers = [str(k) for k in range(1, len(view.body) + 1)] if role not in view.indices else None
    return numbers or view.column(view.indices[role])


def _complete(source: Source, view: ColumnRoles) -> ColumnRoles:
    """Give roles to the columns that neither the header nor the user named."""
    indices, width = dict(view.indices), len(view.header) or (3 if not view.indices else None)
    for record in view.body:
        if width and len(record.cells) > width:
            raise InputError(
                f"line {record.line} has {len(record.cells)} cells, not {width}; "
                f"quote cells that contain {view.table.delimiter!r}"
                + (f", or {advice_to_name_columns()}" if not view.header else "")
            )
    hints = source.hints
    no_costs = "cost" not in indices and (hints.cost_column is not None or hints.costs is not None)
    missing = [role for role in ("set", "element") if role not in indices]
    if not view.header:
        free = [k for k in range(5) if k not in indices.values()]
        roles = [*missing, *(["cost"] if not indices and not no_costs else [])]
        return view._replace(indices=indices | dict(zip(roles, free, strict=False)))
    free = [k for k in view.unclaimed() if view.title(k) or any(view.column(k))]
    if missing == ["set"] and not free and is_plural(view.title(indices["element"])):
        return view  # the lines' numbers name the sets
    if len(missing) == 2 == len(free) and "cost" in indices:
        may_be_sets = {
            k: _sets_the_cost(view, k) and not cell_lists.are_lists(view.column(k)) for k in free
        }
        free.sort(key=lambda k: not may_be_sets[k])
        if may_be_sets[free[1]]:
            raise AmbiguityError(
                f"either of the columns could hold the sets; {advice_to_name_columns()}"
            )
    elif missing and (len(missing) == 2 or len(free) != 1):
        raise InputError(
            f"cannot tell which column holds the {missing[0]}s; {advice_to_name_columns()}"
        )
    elif missing == ["set"] and hints.element_column is None and _is_swapped(view, free[0]):
        # As in `Member, Skills, Cost`: a cost goes with a single name, whatever its title is.
        if "cost" not in indices:
            raise AmbiguityError(
                f"{view.called(free[0])} may list sets or elements; name the columns with "
                f"{spell('set_column')} and {spell('element_column')}"
            )
        return view._replace(indices=indices | {"set": indices["element"], "element": free[0]})
    for k in free[len(missing) :] if "cost" not in indices and not no_costs else ():
        if view.title(k) and any(map(is_amount, view.column(k))):
            raise InputError(
                f"the header has the column {view.title(k)!r}; name it cost, or say where the "
                f"costs are with {spell('cost_column')}, which may be none"
            )
    return view._replace(indices=indices | dict(zip(missing, free, strict=False)))


def _is_swapped(view: ColumnRoles, index: int) -> bool:
    """Return whether the supposed elements have a line each, and the other column has lists."""
    names = view.column(view.indices["element"])
    return len(set(names)) == len(names) and _lists_names(view, index)


def _lists_names(view: ColumnRoles, index: int) -> bool:
    """Judge by its cells or title whether a column with no usual title lists several names."""
    cells = view.column(index)
    if not view.title(index).endswith("s") or not (separator := cell_lists.separator_in(cells)):
        return cell_lists.are_lists(cells)
    return separator not in ", " or cell_lists.are_mixed(cell_lists.split_all(cells))


def _sets_the_cost(view: ColumnRoles, index: int) -> bool:
    """Return whether each name in a column has just one cost, as a set does."""
    pairs = {(record.at(index), record.at(view.indices["cost"])) for record in view.body}
    with_costs = [name for name, cost in pairs if cost]
    return len(with_costs) == len(set(with_costs))


def _lists_the_sets(view: ColumnRoles, sets: list[str], elements: list[str]) -> bool:
    """Return whether each line has one element, and a list of the sets that cover it."""
    title = view.title(view.indices["set"]) if "set" in view.indices else ""
    if role(title) == "set" and is_plural(title):
        return _holds_lists(view, "set", sets, elements)
    once = len(set(elements)) == len(elements) and "cost" not in view.indices
    return (
        bool(title) and once and cell_lists.are_lists(sets) and not cell_lists.are_lists(elements)
    )


def _holds_lists(view: ColumnRoles, side: str, cells: list[str], owners: list[str]) -> bool:
    """Return whether the `cells` of the column of this side are lists, rather than single names.

    `owners` are the cells of the other column. The signs of lists are a plural title, brackets,
    owners that have just one line each, and names that occur at different indices.
    """
    title, filled = view.title(index := view.indices[side]), set(cells) - {""}
    usual, once = role(title) == side, len(set(owners)) == len(owners)
    plural = usual and is_plural(title)
    wrapped = [cell for cell in filled if cell_lists.is_wrapped(cell)]
    if wrapped and len(wrapped) == len(filled) and (once or plural):
        # A pair in round brackets may be one element, such as a point.
        points = all(cell[0] == "(" for cell in wrapped) and not (plural and once)
        if not points:
            return True
    separator = cell_lists.separator_in(filled)
    if separator is None or not (once or plural):
        return "set" not in view.indices
    if once and plural and separator != " ":
        return True
    mixed = cell_lists.are_mixed(cell_lists.split_all(list(filled))) or (
        separator == " " and all_numbers(" ".join(filled).split())
    )
    if once and ((mixed and (plural or not usual)) or (not usual and _lists_names(view, index))):
        return True
    if mixed or (once and side == "element" and (plural or (not usual and separator != " "))):
        example = max(filled, key=lambda cell: (cell.count(separator), cell))
        raise AmbiguityError(
            f"is {example[:40]!r} one {side} or a list? Say which with {spell('format', 'pairs')} "
            f"or {spell('format', 'lists')}"
        )
    return False


def _sets_of_each_element(view: ColumnRoles, cells: list[str], elements: list[str]) -> Reading:
    if "cost" in view.indices:
        raise InputError("each line lists several sets, so whose is its cost? Write a set a line")
    lists = cell_lists.split_all(cells)
    lone = [element for own, element in zip(lists, elements, strict=True) if not own]
    lines = zip(lists, elements, view.body, strict=True)
    members = ((name, [element], record) for own, element, record in lines for name in own)
    layout = "an element on each line, with a list of its sets"
    return view.reading("lists", layout, members, [view.indices["element"]], lone)


def _check_data(view: ColumnRoles, sets: list[str], elements: list[str], lists: bool) -> None:
    """Refuse a table without a header if it could be another layout, or its first line a header."""
    first = view.body[0]
    cost = first.at(view.indices["cost"]) if "cost" in view.indices else ""
    costs = [record.at(2) for record in view.body]
    if any(costs[1:]) and not any(map(is_amount, costs)):
        raise InputError(
            f"line {first.line}: found no costs in the third column; {advice_to_name_columns()}"
        )
    if lists:
        own, *others = map(set, cell_lists.split_all(elements))
        alone = len(own) == 1 and not any(own & other for other in others)
    else:
        alone = sets.count(sets[0]) == 1 == elements.count(elements[0])
    alone = alone and len(sets) > 1 and not is_number(elements[0])
    words = [(k, cell) for k, cell in enumerate(first.cells) if role(cell) in ("set", "element")]
    usual = any(view.column(k).count(word) == 1 for k, word in words)
    if not is_amount(cost) and (cost or alone or usual):
        raise AmbiguityError(
            f"line {first.line} may be a header, a title or data; use {spell('header', True)} or "
            f"{spell('header', False)}, or {advice_to_name_columns()}"
        )
    once = len(set(sets)) == len(sets) and any(costs) and not lists
    if once and (all_numbers(elements) or headers.counts_up(sets, 0)):
        raise AmbiguityError(
            f"line {first.line} may be a set, an element and a cost ({spell('format', 'pairs')}), "
            f"a set and its elements ({spell('format', 'lists')}) or only elements "
            f"({spell('format', 'lines')}); say which"
        )


def _read(source: Source) -> list[Reading]:
    lists = False if source.forced else None
    return all_readings(
        functools.partial(read, source, view, lists) for view in column_roles.of(source)
    )


PAIRS = Format(column_roles.recognizes, _read, headers.HINTS)
