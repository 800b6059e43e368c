"""Identifies a traced program by its text, its constants and the functions that it calls back."""

import hashlib
import re
from typing import Any

from jaxbaoa import _jax_internals
from jaxbaoa.introspection import callbacks, jaxprs

UNSAVED = "unsaved"  # starts the digest of a program that must stay out of the disk cache


def sha(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def written_out(program: Any) -> list[Any]:
    """Return a closed jaxpr's text and constants, which differ if it computes anything else.

    Stored studies know a user's operator by this value, so its form must not change.
    """
    values = [jaxprs.as_array(constant).tobytes() for constant in jaxprs.constants(program)]
    outer, inner = values[: len(program.consts)], values[len(program.consts) :]
    texts = [x.hex() for x in outer] + [hashlib.sha256(x).hexdigest() for x in inner]
    return [without_addresses(program), texts]


def callback_hashes(program: Any) -> list[str]:
    """Return a hash of each Python function that a program calls back."""
    return [x for equation in jaxprs.equations(program) for x in hashes_called_by(equation)]


def hashes_called_by(equation: Any) -> list[str]:
    functions = map(_jax_internals.callback_function, jaxprs.parts_of(equation))
    return [callbacks.hash_of(function) for function in functions if function is not None]


def without_addresses(value: Any) -> str:
    return re.sub(r"0x[0-9a-f]+", "", str(value))
