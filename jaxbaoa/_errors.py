"""The one error for bad input, and the checks that every layer shares."""

import contextlib
import math
from collections.abc import Iterable, Iterator
from numbers import Integral, Real


class InputError(ValueError):
    """A problem, file or option is at fault. The message names the cause."""


@contextlib.contextmanager
def blamed_on_input(cause: str) -> Iterator[None]:
    """Turn any exception into an `InputError`. For a library that decodes a user's bytes."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{cause} ({error or type(error).__name__})") from None


def choose(what: str, name: object, choices: Iterable[str]) -> str:
    """Return the choice that `name` spells in any letter case."""
    spellings = {choice.lower(): choice for choice in choices}
    if isinstance(name, str) and name.strip().lower() in spellings:
        return spellings[name.strip().lower()]
    raise InputError(f"unknown {what} {name!r}; choose from {', '.join(spellings.values())}")


def whole(what: str, value: object, least: int, most: int = 2**31 - 2) -> int:
    """Return `value` as an int, if it is a whole number from `least` to `most`."""
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    raise InputError(f"{what} must be a whole number from {least} to {most:,}, not {value!r}")


def number(what: str, value: object, least: float = -math.inf, most: float = math.inf) -> float:
    """Return `value` as a float, if it is a finite number from `least` to `most`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        with contextlib.suppress(OverflowError):
            if math.isfinite(result := float(value)) and least <= result <= most:
                return result
    raise InputError(f"{what} must be a finite number from {least:g} to {most:g}, not {value!r}")
