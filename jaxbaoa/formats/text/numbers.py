"""Single numbers as people write them, with a decimal point or a decimal comma."""

import re

from jaxbaoa._errors import InputError

NUMBER = r"(?ai:[+-]?(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?|nan|inf))"

_NUMBER = re.compile(NUMBER)
_COMMA_OR_GROUP = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def is_number(token: str) -> bool:
    """Whether `token` is a number, with a decimal point or a decimal comma."""
    return bool(_NUMBER.fullmatch(token))


def parse_number(token: str, line: int, *, decimal_comma: bool = False) -> float:
    """Read a number. Unless the file is known to use decimal commas, `1,234` is refused."""
    if not is_number(token):
        raise InputError(f"line {line}: {token[:40]!r} is not a plain number")
    if not decimal_comma and _COMMA_OR_GROUP.fullmatch(token):
        point, grouped = token.replace(",", "."), token.replace(",", "")
        raise InputError(f"line {line}: {token} is ambiguous; write {point} or {grouped}")
    return float(token.replace(",", "."))


def plain_number(value: float) -> int | float:
    """`value` as an int where that is exact, so that it prints as 429 and not as 429.0."""
    return int(value) if float(value).is_integer() and abs(value) < 2**53 else float(value)
