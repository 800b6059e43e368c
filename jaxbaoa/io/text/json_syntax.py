"""Recognizing and parsing JSON, which may have titles and comments above it."""

import json
import re
from typing import Any

from jaxbaoa._errors import InputError
from jaxbaoa.io.text import titles
from jaxbaoa.io.text.decoding import COMMENT, below_comments

_TOP = re.compile(r"""\s*[\[{]\s*([\[{}"'\d-]|$)""")
_START = re.compile(r'^[ \t]*(\{\s*["}]|\[\s*[\[{])', re.MULTILINE)  # stricter, for below titles
_NO_TITLES = re.compile("")  # it matches at the very start


def starts(lines: list[str]) -> bool:
    """Return whether a text starts like JSON.

    A printed Python list counts too, so that it gets JSON's error and isn't misread as a table.
    """
    return bool(lines) and bool(_TOP.match(lines[0]) or titles.count(lines, _START) is not None)


def start_of(text: str) -> re.Pattern[str]:
    """Return the pattern that matches where this text's JSON starts."""
    return _NO_TITLES if _TOP.match(text, below_comments(text)) else _START


def parse(text: str) -> Any:
    """Return one value, or a list if each line has an object or a list of its own."""
    text = COMMENT.sub("", titles.without(text, start_of(text)))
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
    """Return a dict of the pairs. A key that occurs twice is an error."""
    result = {}
    for key, value in pairs:
        if key in result:
            raise InputError(f"the name {key!r} is there twice")
        result[key] = value
    return result
