"""Recognizing and parsing JSON, which may have titles and comments above it."""

import json
import re
from typing import Any

from jaxbaoa._errors import InputError
from jaxbaoa.formats.text.decoding import COMMENT, below_comments, line_at

_START = re.compile(r'^[ \t]*(\{\s*["}]|\[\s*[\[{])', re.MULTILINE)
_FIRST_LINE = re.compile(r"""\s*[\[{]\s*([\[{}"'\d-]|$)""")
_MOST_TITLES = 20


def starts(lines: list[str]) -> bool:
    """Whether a text starts like JSON.

    A printed Python list counts too, so that it gets JSON's error and isn't misread as a table.
    """
    below_titles = _START.search("\n".join(lines[:_MOST_TITLES]))
    return bool(lines and (_FIRST_LINE.match(lines[0]) or below_titles))


def first_line(text: str) -> int:
    """The line below any titles."""
    has_titles = not _FIRST_LINE.match(text, below_comments(text))
    return line_at(text, found.start()) if has_titles and (found := _START.search(text)) else 1


def parse(text: str) -> Any:
    """One value, or a list if each line has an object or a list of its own."""
    titles = first_line(text) - 1
    text = "\n" * titles + COMMENT.sub("", text).split("\n", titles)[-1]
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    if len(lines) > 1 and all(line[0] + line[-1] in ("{}", "[]") for line in lines):
        text = "[" + re.sub(r"(?<=[\]}])(?=[ \t]*\n\s*[\[{])", ",", text) + "]"
    try:
        return json.loads(text, object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON ({error.msg})") from None
    except (RecursionError, ValueError) as error:
        raise InputError(str(error)) from None


def unique(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    """A dict of the pairs. A key that occurs twice is an error."""
    result = {}
    for key, value in pairs:
        if key in result:
            raise InputError(f"the name {key!r} is there twice")
        result[key] = value
    return result
