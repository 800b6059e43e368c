"""Shows progress in a terminal or a notebook, and that a program is being compiled."""

import contextlib
import html
import sys
import threading
from collections.abc import Callable, Iterator

from jaxbaoa._wording import printable

Show = Callable[[float, str], None]  # takes the share that is done, and a text

COMPILING = "compiling for problems of this size"

compilers: set[int] = set()  # the threads that are compiling
watchers: set[int] = set()  # the progress bars on show, which display the message themselves


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Within this context a terminal shows the message, unless something else already does."""
    shown = not watchers and not compilers and bool(sys.stderr and sys.stderr.isatty())
    compilers.add(threading.get_ident())
    if shown:
        print(f"{COMPILING}...", end="\r", file=sys.stderr, flush=True)
    try:
        yield
    finally:
        compilers.discard(threading.get_ident())
        if shown:
            print(" " * (len(COMPILING) + 3), end="\r", file=sys.stderr, flush=True)


def progress_bar(text: str) -> contextlib.AbstractContextManager[Show]:
    """Return a context that yields `show`. The bar is drawn only in a notebook or on a terminal."""
    shell = "IPython" in sys.modules and sys.modules["IPython"].get_ipython()
    if hasattr(shell, "kernel"):
        return _in_notebook(text)
    if sys.stderr and sys.stderr.isatty():
        return _on_terminal(text)
    return contextlib.nullcontext(lambda share, text: None)


@contextlib.contextmanager
def _in_notebook(text: str) -> Iterator[Show]:
    """The browser's own bar needs no widgets. It is removed at the end."""
    from IPython.display import HTML, display

    def bar(share: float, text: str) -> HTML:
        return HTML(f'<progress value="{share:.3f}"></progress> {share:.0%} {html.escape(text)}')

    handle = display(bar(0, text), display_id=True)
    try:
        yield lambda share, text: handle.update(bar(share, text))
    finally:
        handle.update(HTML(""))


@contextlib.contextmanager
def _on_terminal(text: str) -> Iterator[Show]:
    from rich import console, progress
    from rich.text import Text

    class Activity(progress.ProgressColumn):
        def render(self, task: progress.Task) -> Text:
            if not compilers:
                return Text(task.description)
            is_news = task.description != text
            return Text(f"{task.description}, compiling" if is_news else COMPILING)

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
        watchers.add(id(bar))
        try:
            yield lambda share, text: bar.update(task, completed=share, description=printable(text))
        finally:
            watchers.discard(id(bar))
