"""What several commands share: flags and the progress bar."""

import contextlib
import inspect
import sys
from collections.abc import Callable, Iterator
from typing import Annotated, Any, TypeVar

import typer

from jaxbaoa import _terminal

F = TypeVar("F", bound=Callable[..., Any])


def flag(text: str, *names: str, **settings: Any) -> Any:
    """A typer option. Its default isn't shown, so `text` should give it where it matters."""
    return typer.Option(*names, help=text, show_default=False, **settings)


Source = Annotated[
    str, typer.Argument(help="A file, - for standard input, or a name such as demo or scp41.")
]
CoverFormat = Annotated[
    str | None, flag("list, a name on each line, or pace, with their number first.")
]
Unicost = Annotated[bool, flag("Give every column the cost 1.", "--unicost")]


_WHICH = "by its title, or its number from 1"
READING_FLAGS = {
    "format": Annotated[
        str | None,
        flag("The layout, such as rows, pairs, lists or matrix. [told from the content]"),
    ],
    "sets": Annotated[str | None, flag("across if each column is a set, down if each line is.")],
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


def labelled(lines: dict[str, Any]) -> str:
    """Each label beside its text or its list of texts. Labels that have none are left out."""
    indent = "\n" + " " * 10
    return "\n".join(
        f"{label:<10}{indent.join(text) if isinstance(text, list) else text}"
        for label, text in lines.items()
        if text
    )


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


@contextlib.contextmanager
def progress_bar(text: str) -> Iterator[Callable[[float, str], None]]:
    """A context that yields `show(share_done, text)`. The bar is drawn only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda share, text: None
        return
    from rich import console, progress
    from rich.text import Text

    class Activity(progress.ProgressColumn):
        def render(self, task: progress.Task) -> Text:
            if not _terminal.compilers:
                return Text(task.description)
            is_news = task.description != text
            return Text(f"{task.description}, compiling" if is_news else _terminal.COMPILING)

    columns = (
        progress.SpinnerColumn(),
        Activity(),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left"),
    )
    terminal = console.Console(stderr=True)
    with progress.Progress(
        *columns, console=terminal, transient=True, speed_estimate_period=600
    ) as bar:
        task = bar.add_task(text, total=1)
        _terminal.watchers.add(id(bar))
        try:
            yield lambda share, text: bar.update(task, completed=share, description=text)
        finally:
            _terminal.watchers.discard(id(bar))
