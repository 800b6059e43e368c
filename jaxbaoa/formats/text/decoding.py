"""From bytes to text: the one place that knows about encodings and line endings."""

import codecs
import logging
import re
from typing import IO

from jaxbaoa._errors import InputError
from jaxbaoa.formats.text.unpacking import unpack

COMMENT = re.compile(r"^[ \t]*(?:#|%|//).*", re.MULTILINE)
_COMMENTS = re.compile(r"(?:[ \t]*(?:(?:#|%|//).*)?\n)++")

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5\xd0\xd1][\x80-\xbf]|[\xe2-\xe9][\x80-\xbf]{2}")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")

log = logging.getLogger(__name__)


def read_text(stream: IO[bytes]) -> str:
    """Unpack and decode a stream."""
    return decode(unpack(stream))


def decode(data: bytes) -> str:
    """The text of a file, in whatever encoding, with every line ending made a line feed."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or a locked workbook; save it as CSV or .xlsx")
    text = _in_its_encoding(data).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if control := _CONTROL.search(text):
        line = line_at(text, control.start())
        raise InputError(f"line {line} has the control character {control[0]!r}; is this text?")
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text


def below_comments(text: str) -> int:
    """The offset of the first line that is neither blank nor a comment."""
    return top.end() if (top := _COMMENTS.match(text)) else 0


def line_at(text: str, offset: int) -> int:
    """The line, counted from 1, that `offset` falls in."""
    return text.count("\n", 0, offset) + 1


def _in_its_encoding(data: bytes) -> str:
    encodings = [name for bom, name in _BYTE_ORDER_MARKS.items() if data.startswith(bom)][:1]
    if not encodings and b"\0" in data[:2]:  # UTF-16 with no byte-order mark
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    # UTF-8 with a stray byte must not pass as Windows-1252, which would garble every accent.
    legacy = (
        [] if encodings or (not data.isascii() and _UTF8_LETTER.search(data)) else ["windows-1252"]
    )
    for encoding in (encodings or ["utf-8"]) + legacy:
        try:
            text = data.decode(encoding).lstrip("\ufeff")
        except UnicodeError as error:
            reason = error
            continue
        if encoding in legacy:
            log.warning("the input is not UTF-8, so its names are read as Windows-1252")
        return text
    raise InputError(f"this is not UTF-8, UTF-16 or Windows-1252 text ({reason}); save it as UTF-8")
