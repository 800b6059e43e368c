"""Identifies a user's operators by their traced program, so that an edited one counts as new."""

import functools
import hashlib
import re
from collections.abc import Iterator
from numbers import Number
from typing import Any

import jax
import numpy as np

from jaxbaoa.kernels.xla import with_standard_promotion
from jaxbaoa.methods.protocol import Config, Method
from jaxbaoa.ops.swarm import Swarm
from jaxbaoa.options import OPERATORS, Values

UNTRACEABLE = "untraceable"  # running it will fail too, and give the real error
UNSAVED = "unsaved"  # starts a digest if the program calls back into Python, and so can't be cached

_WIDTH = 256  # columns


def digest(method: Method, options: Values, width: int) -> str | None:
    """A hash of the user's operators at `width` padded columns, or None if all are built in."""
    if (text := describe(method, options, [width], first=width)) is None:
        return None
    own = (options.get(name) for name in OPERATORS)
    traits = [(getattr(x, "columnwise", None), getattr(x, "init", None) is None) for x in own]
    calls_back = text == UNTRACEABLE or "callback" in text[0]
    return UNSAVED * calls_back + hashlib.sha256(repr((text, traits)).encode()).hexdigest()


@with_standard_promotion
def describe(method: Method, options: Values, widths: list[int], first: int = _WIDTH) -> Any:
    """The operators' jaxpr and constants as a JSON value, or None if all are built in.

    They are traced at `first` columns, and if that fails at each of `widths`: an operator that
    closes over an array with an entry for each column fits only one width. Stored studies know a
    user's operator by this value, so it must not change between releases.
    """
    if all(isinstance(options.get(name, ""), str) for name in OPERATORS):
        return None
    plan, params = Config.of(method, options)

    def use(key: jax.Array, swarm: Swarm, params: Any) -> list[Any]:
        cheaper, x = swarm.bits[:, 0], swarm.positions
        return [
            plan.move.step(key, swarm, params, plan.move.start(key, swarm, params)),
            plan.move.accept and plan.move.accept(key, swarm, cheaper),
            plan.transfer and plan.transfer(x),
            plan.rule(key, x, swarm, params),
        ]

    for width in dict.fromkeys([first, *widths]):
        swarm = jax.eval_shape(functools.partial(Swarm.blank, plan.population, width))
        try:
            program = jax.make_jaxpr(use)(jax.random.key(0), swarm, params)
        except Exception:
            continue
        return written_out(program)
    return UNTRACEABLE


def written_out(program: Any) -> list[Any]:
    """A closed jaxpr's text and constants, which differ if it computes anything else."""
    outer = [_bytes(constant).hex() for constant in program.consts]
    inner = [hashlib.sha256(_bytes(value)).hexdigest() for value in _unprinted(program.jaxpr)]
    return [re.sub(r"0x[0-9a-f]+", "", str(program)), outer + inner]


def _unprinted(jaxpr: Any) -> Iterator[Any]:
    """The values that a jaxpr's text leaves out: nested programs' arrays, and callbacks' state."""
    atoms = [*jaxpr.outvars, *(atom for equation in jaxpr.eqns for atom in equation.invars)]
    yield from (atom.val for atom in atoms if hasattr(atom, "val") and np.ndim(atom.val))
    for equation in jaxpr.eqns:
        for value in equation.params.values():
            for part in value if isinstance(value, tuple | list) else [value]:
                yield from getattr(part, "consts", ())
                if hasattr(inner := getattr(part, "jaxpr", part), "eqns"):
                    yield from _unprinted(inner)
                if hasattr(function := getattr(part, "callback_func", None), "__code__"):
                    yield from _callback_state(function)


def _callback_state(function: Any) -> Iterator[Any]:
    """A Python callback's bytecode, and the numbers and arrays that it can reach."""
    code = function.__code__
    yield np.frombuffer(code.co_code + " ".join(code.co_names).encode(), np.uint8)
    reached = [*code.co_consts, *(cell.cell_contents for cell in function.__closure__ or ())]
    reached += [function.__globals__.get(name) for name in code.co_names]
    yield from (value for value in reached if isinstance(value, Number | np.ndarray | jax.Array))


def _bytes(value: Any) -> bytes:
    is_key = hasattr(value, "dtype") and jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key)
    return np.asarray(jax.random.key_data(value) if is_key else value).tobytes()
