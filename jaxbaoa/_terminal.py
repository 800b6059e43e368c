"""Tells a terminal that a program is being compiled."""

import contextlib
import sys
import threading
from collections.abc import Iterator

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
