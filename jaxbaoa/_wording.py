"""The pieces that many messages have: an option, a count, and the start of a list."""

import itertools
import re
from collections.abc import Iterable
from contextvars import ContextVar

on_command_line = ContextVar("on_command_line", default=False)

_TAKE_USERS_TEXT = re.compile(r"skip|costs|x|y|\w+_(column|row)")
# Characters that a terminal obeys: controls other than the tab, and those that reverse the text.
_CONTROLS = re.compile("[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def printable(text: object) -> str:
    """Return a user's text as one line, in which a character such as ESC is written `\\x1b`."""
    return _CONTROLS.sub(lambda found: repr(found[0])[1:-1], str(text))


def printable_lines(text: object) -> str:
    """Work like `printable`, for a message that has line breaks of its own."""
    return "\n".join(map(printable, str(text).split("\n")))


def no_formula(text: str) -> str:
    """Return a user's text for CSV, with a leading quote if a spreadsheet would run it."""
    is_formula = text.startswith(("\t", "\r")) or text.lstrip().startswith(tuple("=+-@"))
    return f"'{text}" if is_formula else text


def spell(name: str, value: object = None) -> str:
    """Spell an option of `load` as a flag on the command line, and as an argument in Python.

    So it gives `--sets down` or `sets='down'`, and with no value `--sets` or `sets=...`.
    """
    if not on_command_line.get():
        return f"{name}=..." if value is None else f"{name}={value!r}"
    flag = name.replace("_", "-")
    if value is False:
        return f"--no-{flag}"
    if value is None or value is True:
        return f"--{flag}"
    is_users_text = _TAKE_USERS_TEXT.fullmatch(name) and value != "none"
    return f"--{flag} {value!r}" if is_users_text else f"--{flag} {value}"


def counted(count: int, noun: str) -> str:
    """Return a text such as `1 set` or `1,200 sets`."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def first_few(items: Iterable[object], most: int) -> str:
    """Return the items with commas between them. Dots stand for any past the first `most`."""
    texts = [printable(item) for item in itertools.islice(items, most + 1)]
    return ", ".join([*texts[:most], "..."] if len(texts) > most else texts)
