"""Numbers as people write them: with a decimal comma, a currency, or their thousands set apart."""

import re
from collections.abc import Collection, Iterable
from typing import Any, Literal, NamedTuple

from jaxbaoa._errors import InputError

NUMBER = r"(?ai:[+-]?(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?|nan|inf))"

_NUMBER = re.compile(NUMBER)
_COMMA_OR_GROUP = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_CURRENCY = re.compile(
    r"(?:US|CA|AU|NZ|HK|R|A|C)?\$|[€£¥₹₩₽₺₪]|USD|EUR|GBP|CHF|JPY|CAD|AUD|INR|CNY|SEK|NOK|DKK|PLN|kr|zł"
)
# Groups of three, which can't be decimals: spaces part them, or more follows than the one group.
_GROUPS = re.compile(r"[1-9]\d{0,2}(?:([ '’\xa0\u202f])|([.,])(?=\d{3}[.,]))\d{3}.*")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # one group, or three decimals


class NumberError(InputError):
    """A `text` is no number, or can be two. A caller that knows its column can add that."""

    def __init__(self, message: str, text: str = "") -> None:
        super().__init__(message)
        self.text = text


def is_number(token: str) -> bool:
    """Return whether `token` is a number, with a decimal point or a decimal comma."""
    return bool(_NUMBER.fullmatch(token))


def parse_number(token: str, line: int, *, decimal_comma: bool = False) -> float:
    """Read a number. Unless the file is known to use decimal commas, `1,234` is refused."""
    if not is_number(token):
        raise NumberError(f"line {line}: {token[:40]!r} is not a plain number", token)
    if not decimal_comma and _COMMA_OR_GROUP.fullmatch(token):
        point, grouped = token.replace(",", "."), token.replace(",", "")
        raise NumberError(f"line {line}: {token} is ambiguous; write {point} or {grouped}", token)
    return float(token.replace(",", "."))


def plain_number(value: float) -> int | float:
    """Return `value` as an int where that is exact, so that it prints as 429 and not as 429.0."""
    return int(value) if float(value).is_integer() and abs(value) < 2**53 else float(value)


class Amounts(NamedTuple):
    values: list[float]
    warnings: list[str]


def is_amount(text: str) -> bool:
    return is_number(text) or is_number(_ungrouped(_bare(text)))


def is_currency(text: str) -> bool:
    return bool(_CURRENCY.fullmatch(text))


def currencies_in(text: str) -> list[str]:
    return _CURRENCY.findall(text)


def parse_amounts(cells: list[tuple[str, int]], delimiter: str | None) -> Amounts:
    """Read (text, line) pairs. The others must show what 1,250 or 1.250 means.

    `delimiter` parts the file's cells. It is None for a table of values, whose point is decimal.
    """
    lines = dict(reversed(cells))
    plain = {text: text if is_number(text) else _ungrouped(_bare(text)) for text in lines}
    dressed = [text for text in lines if plain[text] != text and is_number(plain[text])]
    currencies = sorted({sign for text in dressed for sign in currencies_in(text)})
    if len(currencies) > 1:
        raise InputError(f"the costs are in {' and in '.join(currencies)}; convert them to one")
    shown = {
        p for text in plain.values() for p in ".," if p in text and not _EITHER.fullmatch(text)
    }
    if currencies in (["$"], ["£"]) and not any("." in text for text in plain.values()):
        shown = shown or {"."}  # as in $1,200
    whole = [int(text) for text in plain.values() if text.isdecimal() and len(text) < 30]
    largest, values, warnings = max(whole, default=None), {}, list[str]()
    if not shown and delimiter in (",", None) and _has_thousands(plain.values(), largest):
        shown = {"."}
    comma = shown == {","} or (not shown and delimiter == ";")
    for text, line in reversed(lines.items()):
        number = plain[text] if is_number(plain[text]) else text
        is_either = _EITHER.fullmatch(number)
        doubt = _doubt(number, delimiter, largest) if is_either and not shown else None
        if is_either and len(shown) == 1 and not shown & set(number):
            number = re.sub("[.,]", "", number)
        elif comma and "." in number:
            raise NumberError(_ambiguity(line, text, number, number.replace(".", ",")), text)
        elif doubt == "grave":
            raise NumberError(_ambiguity(line, text, number, f"{number}0"), text)
        elif doubt and not warnings:
            warnings = [_ambiguity(line, text, number, f"{number}0") + "; it is read as the first"]
        values[text] = parse_number(number, line, decimal_comma=comma)
    return Amounts([values[text] for text, _ in cells], warnings)


def one_for_each(lines: Iterable[tuple[Any, float, int]], noun: str) -> dict[Any, float]:
    """Return each name's number, from (name, number, line) triples. A name's lines must agree."""
    found: dict[Any, float] = {}
    for name, value, line in lines:
        if found.setdefault(name, value) != value and value == value:
            raise InputError(
                f"line {line}: {name!r} has the {noun} {value:.15g}, but {found[name]:.15g} above"
            )
    return found


def _has_thousands(numbers: Collection[str], largest: int | None) -> bool:
    """Return whether commas part thousands, in a table whose decimals would have a point.

    They do beside a whole number such as 400, and beside any if one ends in 0, as `_doubt` says.
    """
    grouped = [number for number in numbers if _COMMA_OR_GROUP.fullmatch(number)]
    if not grouped or largest is None or any("." in number for number in numbers):
        return False
    return largest >= 100 or any(number[-1] == "0" for number in grouped)


def _doubt(
    number: str, delimiter: str | None, largest: int | None
) -> Literal["grave", "slight"] | None:
    """Return how much speaks against reading a number like 1.250 as decimals.

    Commas between cells go with a decimal point, and semicolons with a decimal comma. Against that
    speak a `largest` whole cost such as 400, and a last 0, which no program writes beside those.
    """
    if "," in number and delimiter != ";":
        return "grave"
    is_settled = delimiter in (",", ";", None)
    is_large, is_padded = (largest or 0) >= 100, largest is not None and number[-1] == "0"
    if is_large and (is_padded or not is_settled):
        return "grave"
    return "slight" if is_padded or not is_settled or (is_large and delimiter) else None


def _ambiguity(line: int, text: str, number: str, as_decimals: str) -> str:
    grouped = re.sub("[.,]", "", number)
    return f"line {line}: {text} is ambiguous here; write {as_decimals} or {grouped}"


def _bare(text: str) -> str:
    """Strip a currency at either end."""
    sign = _CURRENCY.search(text)
    at_an_end = sign and (sign.start() == 0 or sign.end() == len(text))
    return text.replace(sign[0], "", 1).strip() if sign and at_an_end else text


def _ungrouped(text: str) -> str:
    if not (found := _GROUPS.fullmatch(text)):
        return text
    between = re.escape(found[1] or found[2])
    is_regular = re.fullmatch(rf"\d+(?:{between}\d{{3}})+(?:(?!{between})[.,]\d+)?", text)
    return re.sub(between, "", text) if is_regular else text
