"""Lengths and times as people write them: `5km`, `12 mins`, `1 hour 5 min` or `0:04:00`."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from jaxbaoa._errors import InputError, number
from jaxbaoa.vocabulary.numbers import is_number, parse_number


class Unit(NamedTuple):
    name: str
    kind: str
    size: Fraction  # in metres or in seconds


METRE, MINUTE = Unit("m", "length", Fraction(1)), Unit("min", "time", Fraction(60))
_SECOND, _HOUR = Unit("s", "time", Fraction(1)), Unit("h", "time", Fraction(3600))
# 4:30 may be hours or minutes, so it can be compared only with a time that is written alike.
CLOCK = Unit("", "time like 4:30", Fraction(60))
_SPELLINGS = {
    "m|met(re|er)s?": METRE,
    "kms?|kilomet(re|er)s?": Unit("km", "length", Fraction(1000)),
    "mi|miles?": Unit("mi", "length", Fraction("1609.344")),
    "ft|foot|feet": Unit("ft", "length", Fraction("0.3048")),
    "s|sec(ond)?s?": _SECOND,
    "min(ute)?s?": MINUTE,
    "h|hrs?|hours?": _HOUR,
    "days?": Unit("days", "time", Fraction(86400)),
}
_TERM = r"([\d.,]*\d) ?([a-z]+)[.,]? ?"
_QUANTITY = re.compile(rf"(?P<terms>(?:{_TERM})*+)(?P<clock>\d+(?::\d\d){{1,2}}(?:\.\d+)?)?")


def unit_named(word: str) -> Unit | None:
    return next((unit for words, unit in _SPELLINGS.items() if re.fullmatch(words, word)), None)


def terms_of(text: str) -> list[tuple[str, Unit]]:
    """Return each number of a length or a time, with its unit. Any other text has none."""
    if not (found := _QUANTITY.fullmatch(" ".join(text.lower().split()))):
        return []
    terms: list[Any] = [(x, unit_named(word)) for x, word in re.findall(_TERM, found["terms"])]
    if terms and terms[0][1] == _HOUR:  # as in 1h 5m
        terms = [(x, MINUTE if unit == METRE else unit) for x, unit in terms]
    if found["clock"]:
        parts = found["clock"].split(":")
        sixtieth = CLOCK._replace(size=Fraction(1))
        units = (_HOUR, MINUTE, _SECOND) if len(parts) == 3 else (CLOCK, sixtieth)
        terms += zip(parts, units, strict=True)
    kinds = {unit and unit.kind for _, unit in terms}
    return terms if len(kinds) == 1 and None not in kinds else []


def main_unit(units: Sequence[Unit]) -> Unit:
    """Return the unit in which to state a sum of such terms: for a time in several, minutes."""
    return MINUTE if len(units) > 1 and units[0].kind == "time" else units[0]


def converted(terms: Sequence[tuple[float, Unit]], unit: Unit) -> float:
    """Return the sum of some terms in one unit. It is rounded once, so 0.3 km is exactly 300 m."""
    return float(sum(Fraction(repr(amount)) * own.size for amount, own in terms) / unit.size)


class Radius(NamedTuple):
    amount: float
    unit: Unit | None = None  # None for a plain number, which is in the unit of the data

    @classmethod
    def of(cls, given: Any) -> "Radius":
        """Read a number, or a text such as "5km"."""
        if isinstance(given, Radius):
            return given
        if not isinstance(given, str):
            return cls(number("radius", given, 0))
        texts = [(given.strip(), None)] if is_number(given.strip()) else terms_of(given)
        try:
            terms: list[Any] = [(number("", parse_number(x, 0), 0), unit) for x, unit in texts]
        except InputError:
            terms = []
        if not terms:
            raise InputError(
                "the radius must be a number from 0, with no thousands set apart, and perhaps a "
                f"unit: m, km, mi, ft, s, min or h; not {given!r}"
            )
        if len(terms) == 1:
            return cls(*terms[0])
        unit = main_unit([own for _, own in terms])
        return cls(converted(terms, unit), unit)

    def to(self, unit: Unit | None) -> "Radius":
        """Return the same radius in the unit of the data, if both have one."""
        if self.unit is None or unit is None:
            return Radius(self.amount, self.unit or unit)
        if self.unit.kind != unit.kind:
            raise InputError(
                f"the radius is a {self.unit.kind}, but each distance is a {unit.kind}"
            )
        return Radius(converted([(self.amount, self.unit)], unit), unit)

    def __str__(self) -> str:
        if self.unit == CLOCK:
            return "{}:{:02}".format(*divmod(round(60 * self.amount), 60))
        return f"{self.amount:.12g} {self.unit.name if self.unit else ''}".strip()
