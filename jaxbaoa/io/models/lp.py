"""LP files, as CPLEX, Gurobi and PuLP write them."""

import re

from jaxbaoa._errors import InputError
from jaxbaoa.io.models import highs
from jaxbaoa.io.reading import Evidence, Format, Reading
from jaxbaoa.io.source import Source
from jaxbaoa.io.text.decoding import line_at

_FLAGS = re.IGNORECASE | re.MULTILINE
_START = re.compile(
    r"^[ \t]*(min|max)(imi[sz]e|imum)?([ \t]*$|[ \t]+\S+[ \t]*:|[ \t]+[\w+-].* [+-] )", _FLAGS
)
_BODY = re.compile(r"^[ \t]*(subject[ \t]+to|such[ \t]+that|s\.?t\.?)([ \t]|$)", _FLAGS)

_LETTER = r"[^\s:<>=+*^\[\]-]"
_LIST_WORD = rf"(?:bin(?:ary|aries)?|gen(?:erals?)?|integers?|semis?|sos|end)(?!{_LETTER}|\[)"
_KEYWORD = (
    rf"{_LIST_WORD}|(?:(?:min|max)(?:imi[sz]e|imum)?|s\.?t\.?|subject|such|bounds?|free)"
    rf"(?!{_LETTER}|\[)"
)
_LIST = re.compile(rf"^[ \t]*{_LIST_WORD}", _FLAGS)  # the title above a list of variables
# HiGHS takes brackets for a quadratic term, and the start of `infra` or `nancy` for a number.
_ODD_NAME = re.compile(
    rf"(?<!{_LETTER})([\d.]*+)((?:{_LETTER}++\[[^\]\n]*\])+{_LETTER}*"
    rf"|(?!inf(?:inity)?(?!{_LETTER}))(?:inf|nan){_LETTER}*)",
    _FLAGS,
)
_KEYWORD_AS_NAME = re.compile(
    rf"[:+-][ \t]*(?:[\d.]+(?:e[+-]?\d+)?[ \t]+)?({_KEYWORD})|^[ \t]+({_KEYWORD})[ \t]*:"
    rf"|^[ \t]*({_LIST_WORD})[ \t]*[<>=+-]",
    _FLAGS,
)


def _recognizes(source: Source) -> Evidence:
    start = source.is_text and _START.search(source.text, 0, 1 << 16)
    return Evidence.SIGNATURE if start and _BODY.search(source.text) else Evidence.NONE


def _read(source: Source) -> list[Reading]:
    text = re.sub(r"\\.*", "", highs.from_first(_START, source.text)).replace("\t", " ")
    if not re.search(r"(^|\s)end\s*\Z", text[-10_000:], re.IGNORECASE):
        raise InputError(
            "the LP file doesn't finish with End; it is truncated, or has more after it"
        )
    aliases = highs.Aliases()
    if re.search(r"\[|inf|nan", text, re.IGNORECASE):
        text = _ODD_NAME.sub(lambda name: f"{name[1]} {aliases[name[2]]}", text)
    for word in {"".join(found) for found in _KEYWORD_AS_NAME.findall(text)}:
        text = _renamed(text, word, aliases[word])
    if comma := "," in text and re.search(r"(?:^|[\s:<>=+-])(\d+,\d+)", text):
        line = line_at(text, comma.start(1))
        raise InputError(f"line {line}: an LP file needs a decimal point in {comma[1]}")
    return highs.read(text, "lp", aliases)


def _renamed(text: str, keyword: str, alias: str) -> str:
    """Replace a keyword where it is a name. At the very start of a line it may begin a section."""
    word = rf"{re.escape(keyword)}(?!{_LETTER})"
    text = re.sub(
        rf"(?<=[ :+-]){word}|^(?=(?i:{_LIST_WORD})){word}(?= *[<>=+-])", alias, text, flags=re.M
    )
    if (title := _LIST.search(text)) and alias not in text[title.end() :]:
        # The variable must be in some list, so it is the last one, unless that ends the file.
        listed = re.sub(rf"(?s)\A(.*\n){word}(?!\s*\Z)", rf"\g<1>{alias}", text[title.end() :])
        return text[: title.end()] + listed
    return text


LP = Format(_recognizes, _read, start=_START)
