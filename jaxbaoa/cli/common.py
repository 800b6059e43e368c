"""What several commands share: their flags."""

import contextlib
import inspect
import itertools
import logging
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Annotated, Any, TypeVar

import typer

from jaxbaoa._errors import InputError

F = TypeVar("F", bound=Callable[..., Any])

log = logging.getLogger(__name__)


def flag(text: str, *names: str, **settings: Any) -> Any:
    """Return a typer option. Its default isn't shown, so `text` should give it where it matters."""
    return typer.Option(*names, help=text, show_default=False, **settings)


InstanceArgument = Annotated[
    str, typer.Argument(help="A file, - for standard input, or a name such as demo or scp41.")
]
CoverFormat = Annotated[
    str | None, flag("list, a name on each line, or pace, with their number first.")
]
Device = Annotated[
    str | None,
    flag("Where to run. [a GPU if there is one and the preset suits it]", metavar="cpu|gpu"),
]
Unicost = Annotated[bool, flag("Give every column the cost 1.", "--unicost")]


_WHICH = "by its title, or its number from 1"
READING_FLAGS = {
    "format": Annotated[
        str | None,
        flag("The layout, such as rows, pairs, matrix or knapsack. [told from the content]"),
    ],
    "index": Annotated[int | None, flag("Which of a file's knapsack problems, counted from 0.")],
    "sets": Annotated[
        str | None,
        flag("across if each column is a set, down if each line is, both for half a chart."),
    ],
    "header": Annotated[bool | None, flag("Whether a table's first line is a header.")],
    "set_column": Annotated[str | None, flag(f"The column of sets, {_WHICH}.")],
    "element_column": Annotated[str | None, flag(f"The column of elements, {_WHICH}.")],
    "cost_column": Annotated[str | None, flag(f"The column of costs, {_WHICH}, or none.")],
    "cost_row": Annotated[str | None, flag(f"A matrix's row of costs, {_WHICH}, or none.")],
    "sheet": Annotated[str | None, flag(f"A workbook's sheet, {_WHICH}.")],
    "costs": Annotated[str | None, flag("Another sheet or file, with each set and its cost.")],
    "skip": Annotated[
        list[str] | None, flag("A column, line, set or element to leave out, by name. Repeatable.")
    ],
    "split": Annotated[
        list[str] | None,
        flag("What else parts the elements in a list, such as /. ranges reads 1-3 as 1, 2, 3."),
    ],
    "literal": Annotated[
        bool | None, flag("Take every name as it stands, even Total or none.", "--literal")
    ],
    "strict": Annotated[bool | None, flag("Make warnings about the input errors.", "--strict")],
}


_FOR_ELEMENTS = "a number, a column's title, or a sheet or file with one for each element."
_SEVERAL = "Several, with commas between them, give a curve."
PLANNING_FLAGS = {
    "radius": Annotated[
        str | None,
        flag("Read points or distances: a site covers those this near, such as 5km or 15min."),
    ],
    "clients": Annotated[str | None, flag("A table of the clients, beside sites or distances.")],
    "sites": Annotated[str | None, flag("A table of the sites, beside clients or distances.")],
    "x": Annotated[str | None, flag(f"The column of x or the longitude, {_WHICH}.", "--x")],
    "y": Annotated[str | None, flag(f"The column of y or the latitude, {_WHICH}.", "--y")],
    "metric": Annotated[
        str | None, flag("euclidean or haversine. [told from the titles or the coordinate system]")
    ],
    "distance_column": Annotated[str | None, flag(f"The column of distances in pairs, {_WHICH}.")],
    "existing": Annotated[
        str | None,
        flag("Sets that are open and free: a column's title, a file, or names with commas."),
    ],
    "demands": Annotated[str | None, flag(f"How many sets an element needs: {_FOR_ELEMENTS}")],
    "weights": Annotated[str | None, flag(f"What an element counts for: {_FOR_ELEMENTS}")],
    "budget": Annotated[
        list[str] | None, flag(f"Cover the most weight at this cost or less. {_SEVERAL}")
    ],
    "max_sets": Annotated[
        list[str] | None, flag(f"Cover the most weight with this many sets. {_SEVERAL}")
    ],
    "share": Annotated[
        list[str] | None,
        flag(f"Cover this much of the weight, as 0.95 or 95%, at the least cost. {_SEVERAL}"),
    ],
}


def limits_in(flags: dict[str, Any]) -> list[dict[str, Any]]:
    """Take `--budget`, `--max-sets` and `--share` out of the flags. Each value makes a goal."""
    given = {name: flags.pop(name) for name in ("budget", "max_sets", "share")}
    for text in given["budget"] or []:
        if re.fullmatch(r"\d\d?(,[1-9]\d\d)+", text):
            log.warning("reading %s as several budgets; for one, leave out the commas", text)
    values = {
        name: sorted({_limit(name, x.strip()) for text in texts for x in text.split(",")})
        for name, texts in given.items()
        if texts
    }
    return [dict(zip(values, own, strict=True)) for own in itertools.product(*values.values())]


def _limit(name: str, text: str) -> float:
    with contextlib.suppress(ValueError, ArithmeticError):
        if re.match(r"0\d", text):  # as in 1,000
            raise ValueError
        if name == "share" and text.endswith("%"):
            return float(Decimal(text[:-1]) / 100)
        return int(text) if name == "max_sets" else float(text)
    kind = "whole numbers" if name == "max_sets" else "numbers, with no commas inside them"
    raise InputError(f"--{name.replace('_', '-')} takes {kind}, not {text!r}")


def one_limit_in(flags: dict[str, Any]) -> dict[str, Any]:
    """Work like `limits_in`, for a command that takes one value of each."""
    first, *others = limits_in(flags)
    if others and len(first) == 1:
        raise InputError("only solve takes several budgets or shares; give one")
    return first


def with_flags(annotations: dict[str, Any]) -> Callable[[F], F]:
    """Replace a command's `**options` by a flag for each of these, which defaults to None."""

    def decorate(command: F) -> F:
        signature = inspect.signature(command)
        *named, rest = signature.parameters.values()
        flags = [
            rest.replace(name=name, kind=rest.KEYWORD_ONLY, default=None, annotation=annotation)
            for name, annotation in annotations.items()
        ]
        command.__signature__ = signature.replace(parameters=named + flags)  # type: ignore[attr-defined]
        command.__annotations__ |= annotations
        return command

    return decorate
