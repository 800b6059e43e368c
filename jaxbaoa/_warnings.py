"""Silences a library's warnings, safely among threads."""

import contextlib
import re
import warnings
from collections.abc import Iterator
from typing import Any


@contextlib.contextmanager
def ignoring(message: str = "", module: str = "") -> Iterator[None]:
    """Ignore the warnings whose text and module start with these patterns.

    `warnings.catch_warnings` swaps the process's whole list of filters, so two threads can leave
    each other's list in place for good. This adds one filter, and takes the same one out again.
    """
    entry = ("ignore", re.compile(message), Warning, re.compile(module), 0)
    filters: Any = warnings.filters
    filters.insert(0, entry)
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):  # the user has reset the filters meanwhile
            filters.remove(entry)
