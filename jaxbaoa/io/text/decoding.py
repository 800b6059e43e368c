"""From bytes to text: the one place that knows about encodings and line endings."""

import logging
import re
from typing import IO

from jaxbaoa._errors import InputError
from jaxbaoa.io.text.unpacking import unpack

COMMENT = re.compile(r"^[ \t]*(?:#|%|//).*", re.MULTILINE)
_COMMENTS = re.compile(r"(?:[ \t]*(?:(?:#|%|//).*)?\n)++")

_ENCODINGS = "ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"
_END_OF_FILE = "\x1a"  # which old programs of DOS and Windows write last
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")

log = logging.getLogger(__name__)


def read_text(stream: IO[bytes]) -> str:
    """Unpack and decode a stream."""
    return decode(unpack(stream))


def decode(data: bytes) -> str:
    """Return the text of a file, in whatever encoding, with every line ending made a line feed."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or a locked workbook; save it as CSV or .xlsx")
    text = _in_its_encoding(data).replace("\r\n", "\n").replace("\r", "\n").rstrip(_END_OF_FILE)
    if control := _CONTROL.search(text):
        line = line_at(text, control.start())
        raise InputError(f"line {line} has the control character {control[0]!r}; is this text?")
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text


def below_comments(text: str) -> int:
    """Return the offset of the first line that is neither blank nor a comment."""
    return top.end() if (top := _COMMENTS.match(text)) else 0


def line_at(text: str, offset: int) -> int:
    """Return the line, counted from 1, that `offset` falls in."""
    return text.count("\n", 0, offset) + 1


def _in_its_encoding(data: bytes) -> str:
    import chardet

    content = data.removesuffix(_END_OF_FILE.encode())
    found = chardet.detect(content, include_encodings=_ENCODINGS, max_bytes=len(data) + 1)
    encoding = found["encoding"] or "utf-8"  # None means that it doesn't look like text
    try:
        text = data.decode(encoding).lstrip("\ufeff")
    except UnicodeError as error:
        raise InputError(
            f"this is not UTF-8, UTF-16 or Windows-1252 text ({error}); save it as UTF-8"
        ) from None
    if encoding == "Windows-1252":
        log.warning("the input is not UTF-8, so its names are read as Windows-1252")
    return text
