"""Accounts for every line, column and sheet of an input, whatever its layout is.

A reader says what it used. All else is named as skipped, with a warning if it could have changed
the problem.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from jaxbaoa._wording import spell
from jaxbaoa.covering.places.titles import WEIGHT
from jaxbaoa.io.cells import headers
from jaxbaoa.io.cells.records import Aside, TableRecord, column_of, filled_down
from jaxbaoa.io.reading import UNIT_COSTS, Reading, Usage
from jaxbaoa.io.source import Source
from jaxbaoa.vocabulary.marks import are_marks
from jaxbaoa.vocabulary.numbers import is_amount, is_currency
from jaxbaoa.vocabulary.titles import labels_costs, role

_STATES = {"open", "closed", "active", "inactive", "on", "off", "covered", "uncovered", "existing"}
_STATES |= {"required", "optional", "available", "unavailable", "pass", "fail", "passed", "failed"}
_QUANTITY = re.compile(r"[-+]?\d[\d.,]* ?[^\d\s]{1,7}")  # such as 12 km


class Account(NamedTuple):
    roles: Sequence[str] = ()  # of the lines and columns that were used
    skipped: Sequence[str] = ()
    warnings: Sequence[str] = ()
    found: Collection[str] = ()  # the names of `--skip` that stood for a line or a column

    def joined(self, other: "Account") -> "Account":
        return Account(*([*own, *more] for own, more in zip(self, other, strict=True)))


def account(source: Source | None, reading: Reading) -> Account:
    comments = ["comments"] if source and source.has_comments else []
    told = Account(skipped=[*comments, *reading.skipped], warnings=reading.warnings)
    if source is None or reading.usage is None:
        return told
    audit = _Audit(source, reading, reading.usage)
    remedy = (
        f"keep only the lines that count, or give them a role ({spell('cost_column')}, "
        f"{spell('weights')}, {spell('existing')})"
    )
    strays = Account(warnings=[*audit.stray_lines(), *audit.descriptions()])
    return told.joined(audit.account(remedy)).joined(strays)


def account_of_another(source: Source, reading: Reading, origin: str) -> Account:
    """Account for a second table, such as that of `--costs`, which is called `origin`."""
    if reading.usage is None:
        return Account()
    audit = _Audit(source, reading, reading.usage)
    options = ["weights"] if reading.usage.lines == "elements" else ["cost_column", "existing"]
    remedy = f"give them a role ({', '.join(map(spell, options))})"
    is_listed = reading.format == "points"  # as the clients and the sites are
    own = audit.account(
        remedy if is_listed else f"leave out the sets that don't count ({spell('skip')})"
    )
    return own._replace(
        roles=[f"in {origin}, {role}" for role in own.roles],
        skipped=[f"{part} of {origin}" for part in own.skipped],
        warnings=[f"in {origin}, {warning}" for warning in [*reading.warnings, *own.warnings]],
    )


def _roles(usage: Usage) -> list[str]:
    roles = [f"line {usage.header.line}: the header"] if usage.header else []
    lines = f"lines {usage.body[0].line} to {usage.body[-1].line}"
    roles += [f"{lines}: {usage.lines}"]
    roles += [f"line {usage.cost_line.line}: costs"] if usage.cost_line else []
    for content, indices in usage.columns.items():
        ends = dict.fromkeys(usage.called(k) for k in [*indices[:1], *indices[-1:]])
        roles += [f"{' to '.join(ends)}: {content}"] if ends else []
    return roles


class _Audit:
    """Compares a table with what a reader used of it."""

    def __init__(self, source: Source, reading: Reading, usage: Usage) -> None:
        self._table, self._hints = source.cells(), source.hints
        self._reading, self._usage = reading, usage

    def account(self, remedy: str) -> Account:
        """Report what was used and what wasn't.

        The `remedy` is for a skipped column that matters.
        """
        crop = self._table.crop
        asides = [*crop.asides, *self._lines(), *self._columns(remedy), *self._sheets()]
        warnings = [*self._table.whole.warnings, *(x.warning for x in asides if x.warning)]
        warnings += [warning for aside in asides if (warning := self._data_in(aside))][:1]
        return Account(_roles(self._usage), [aside.what for aside in asides], warnings, crop.found)

    def stray_lines(self) -> Iterator[str]:
        """Warn of lines at either end that are read as data, but share nothing with it."""
        body = self._usage.body
        if self._hints.literal or len(body) < 3:
            return
        if not self._usage.header and self._hints.header is None and _strangers(body[:1], body[1:]):
            yield (
                f"line {body[0].line}, {body[0].excerpt}, is read as data, but shares no name "
                f"with the others; use {spell('header', True)} or {spell('header', False)}"
            )
        last = body[-1]
        if len(last.cells) == 1 < len(body[0].cells) and self._reading.format != "lines":
            yield (
                f"line {last.line} is read as a set that has no elements; if it is a note, use "
                f"{spell('skip', last.at(0)[:60])}, and if not, {spell('literal', True)}"
            )
        for k in (k for k in range(max(len(body) - 5, 2), len(body)) if body[k].after_gap):
            if not any(record.after_gap for record in body[1:k]) and _strangers(body[k:], body[:k]):
                yield (
                    f"line {body[k].line}, {body[k].excerpt}, is read as data, but stands apart; "
                    f"use {spell('skip', body[k].at(0)[:60])}, or {spell('literal', True)}"
                )

    def descriptions(self) -> Iterator[str]:
        """Warn of a first column of elements that, unlike the rest, has a new name on each line."""
        usage = self._usage
        indices = usage.columns.get("elements", ())
        if usage.lines != "lists" or len(indices) < 3 or len(usage.body) < 3 or self._hints.literal:
            return
        firsts = {record.at(indices[0]) for record in usage.body}
        if len(firsts) < len(usage.body) or any(map(str.isdecimal, firsts)):
            return
        others = [cell for record in usage.body for cell in record.cells[indices[1] :] if cell]
        if firsts.isdisjoint(others) and len(set(others)) < len(others):
            yield (
                f"{usage.called(indices[0])} gives each set an element of its own, such as "
                f"{usage.body[0].at(indices[0])[:40]!r}; if that is a description, use "
                f"{spell('format', 'gmt')} or {spell('element_column')}, and if not, "
                f"{spell('literal', True)}"
            )

    def _lines(self) -> Iterator[Aside]:
        usage = self._usage
        others = [record for record in (usage.header, usage.cost_line) if record]
        if len(usage.body) + len(others) < len(usage.records):
            used = {record.line for record in [*usage.body, *others]}
            for record in (record for record in usage.records if record.line not in used):
                is_header = bool(usage.header) and record.cells == usage.titles
                yield record.aside(settled=is_header)

    def _columns(self, remedy: str) -> Iterator[Aside]:
        usage = self._usage
        used = {k for indices in usage.columns.values() for k in indices}
        width = max(len(usage.titles), max(map(len, map(attrgetter("cells"), usage.body))))
        for k in (k for k in range(width) if k not in used):
            cells = column_of(usage.body, k)
            if not any(cells) and not usage.title(k):
                continue
            found = self._matter_in(k, cells)
            option = (
                spell("skip", usage.title(k))
                if usage.title(k)
                else f"{spell('skip')}, with a title"
            )
            warning = (
                f"{usage.called(k)} is skipped, though it has {found}; "
                f"if they matter, {remedy}; if not, use {option}"
            )
            yield Aside(usage.called(k), warning=warning if found else "")

    def _sheets(self) -> Iterator[Aside]:
        hints = self._hints
        wants_costs = self._reading.costs == UNIT_COSTS and hints.costs is None
        for name, cells in self._table.whole.other_sheets.items():
            labels = [x for x in [name, *cells] if labels_costs(x, cells)]
            warning = ""
            if labels and wants_costs and "none" not in hints.named:
                warning = (
                    f"every set costs 1, though sheet {name!r} has {labels[0][:40]!r}; use "
                    f"{spell('costs', name)}, or {spell('cost_column', 'none')}"
                )
            yield Aside(f"sheet {name!r}", warning=warning)

    def _data_in(self, aside: Aside) -> str:
        """Warn if skipped cells have a name of the problem, or a number beside a label."""
        figures = [x for x in aside.cells if is_amount(x)] if len(aside.cells) > 1 else []
        if data := figures or [cell for cell in aside.cells if cell in self._names]:
            cell = data[0]
            return (
                f"{aside.what} is skipped, though it has {cell[:40]!r}; if that is data, move it "
                f"into the table; if not, use {spell('skip', aside.cells[0][:60])}"
            )
        return ""

    @cached_property
    def _names(self) -> set[str]:
        """The names of the sets and the elements, unless they are only numbered."""
        problem = self._reading.problem
        sides = (problem.row_names, problem.column_names)
        return {str(name) for names in sides if not isinstance(names, range) for name in names}

    def _matter_in(self, index: int, cells: list[str]) -> str:
        """Return what a skipped column has that could change the problem, with examples."""
        distinct = list(dict.fromkeys(cells))
        filled = [cell for cell in distinct if cell]
        examples = " and ".join(repr(cell[:30]) for cell in distinct[:2])
        is_index = len(filled) == len(cells) and (
            (index == 0 and headers.is_index(self._usage.title(0), cells))
            or any(headers.counts_up(cells, start) for start in (0, 1))
        )
        if is_index and (len(cells) > 2 or index == 0):
            return ""
        if len(distinct) > 1 and (
            are_marks(filled) or _STATES.intersection(map(str.lower, filled))
        ):
            return f"flags, such as {examples}"
        if len(filled) > 1 and all(map(is_currency, filled)):
            return f"several currencies, such as {filled[0]!r} and {filled[1]!r}"
        numbers = [cell for cell in filled if is_amount(cell) or _QUANTITY.fullmatch(cell)]
        if 2 * len(numbers) > len(filled):
            if self._reading.format in ("points", "distances"):
                return f"numbers, such as {examples}" if self._may_count(index) else ""
            if self._varies_within("sets", cells):
                return f"numbers that vary within a set, such as {examples}"
            is_told = self._hints.named or self._hints.titles or self._hints.costs is not None
            is_titled = labels_costs(self._usage.title(index), filled)
            may_be_costs = is_titled or self._reading.costs == UNIT_COSTS
            return f"numbers, such as {examples}" if may_be_costs and not is_told else ""
        parts = [part.strip() for cell in filled for part in re.split("[;|,]", cell)]
        names = [part for part in parts if part in self._names]
        if 2 * len(names) >= len(parts) > 0 and not self._is_copy(cells):
            return f"names of sets or elements, such as {names[0][:30]!r}"
        is_note = role(self._usage.title(index)) == "note"
        if len(distinct) <= 3 and not is_note:
            varies = all(self._varies_within(role, cells) for role in ("sets", "elements"))
            return f"values that vary within a set, such as {examples}" if varies else ""
        return ""

    def _may_count(self, index: int) -> bool:
        """Return whether numbers beside places may be their weights or costs, and none are given.

        Those beside distances have had their warning from `roles_of`.
        """
        hints, title, sides = self._hints, self._usage.title(index), self._usage.lines.split()
        if self._reading.format == "distances" or hints.titles or hints.cost_column is not None:
            return False
        has_limit = any(limit is not None for limit in hints.limits.values())
        may_be_weights = "elements" in sides and has_limit and hints.weights is None
        may_be_costs = "sets" in sides and hints.costs is None and not WEIGHT.fullmatch(title)
        return self._reading.costs == UNIT_COSTS and (may_be_weights or may_be_costs)

    def _is_copy(self, cells: list[str]) -> bool:
        firsts = (indices[0] for indices in self._usage.columns.values() if indices)
        return any(cells == column_of(self._usage.body, k) for k in firsts)

    def _varies_within(self, role: str, cells: list[str]) -> bool:
        """Return whether the lines of one set, or of one element, differ in these cells."""
        if len(indices := self._usage.columns.get(role, ())) != 1:
            return False
        owners = filled_down(column_of(self._usage.body, indices[0]))
        pairs = {pair for pair in set(zip(owners, cells, strict=True)) if pair[1]}
        return len(pairs) > len({owner for owner, _ in pairs})


def _strangers(some: Sequence[TableRecord], others: Sequence[TableRecord]) -> bool:
    """Return whether some lines have words, and none of those occurs in the other lines."""
    cells = [cell for record in some for cell in record.cells]
    words = {word for cell in cells if not is_amount(cell) for word in re.findall(r"\w+", cell)}
    if not words or any(are_marks(record.cells[1:] or ["?"]) for record in some):
        return False
    words |= {cell for record in some for cell in record.cells[1:2] if cell.isdecimal()}
    found = (re.findall(r"\w+", " ".join(record.cells)) for record in others)
    return not any(words.intersection(own) for own in found)
