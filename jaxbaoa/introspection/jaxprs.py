"""Reading a jaxpr: the programs and the constants inside it."""

from collections.abc import Iterator
from numbers import Number
from typing import Any

import jax
import numpy as np

from jaxbaoa import _jax_internals
from jaxbaoa.xla import PUBLIC, is_key


def public_name(equation: Any) -> str | None:
    """Return the public operator that an equation calls, such as `cost`, or None."""
    name = str(equation.params.get("name"))
    return name.removeprefix(PUBLIC) if name.startswith(PUBLIC) else None


def inner_programs(equation: Any, operands: list[Any]) -> Iterator[tuple[Any, list[Any]]]:
    """Yield each program inside an equation, with those of `operands` that stand for its inputs.

    `operands` has any value for each of the equation's own inputs. An input that none of them
    stands for, as in the comparison of a sort, may get the wrong one, or None.
    """
    params = equation.params
    if equation.primitive.name == "while":
        first, second = params["cond_nconsts"], params["cond_nconsts"] + params["body_nconsts"]
        yield params["cond_jaxpr"], operands[:first] + operands[second:]
        yield params["body_jaxpr"], operands[first:]
        return
    for part in filter(is_program, parts_of(equation)):
        count = len(open_jaxpr(part).invars)
        yield part, ([None] * count + operands)[len(operands) :]


def parts_of(equation: Any) -> Iterator[Any]:
    """Yield an equation's parameters, with those in a tuple one by one."""
    for value in equation.params.values():
        yield from value if isinstance(value, tuple | list) else [value]


def is_program(part: Any) -> bool:
    return hasattr(open_jaxpr(part), "eqns")


def open_jaxpr(program: Any) -> Any:
    return getattr(program, "jaxpr", program)


def equations(program: Any) -> Iterator[Any]:
    """Yield all equations at any depth, but for those within a public operator."""
    for equation in open_jaxpr(program).eqns:
        yield equation
        if not public_name(equation):
            for part in filter(is_program, parts_of(equation)):
                yield from equations(part)


def constants(program: Any) -> list[Any]:
    """Return the arrays that a closed jaxpr holds, at any depth, and the state of its callbacks."""
    return [*program.consts, *_inner_constants(program.jaxpr)]


def _inner_constants(jaxpr: Any) -> Iterator[Any]:
    atoms = [*jaxpr.outvars, *(atom for equation in jaxpr.eqns for atom in equation.invars)]
    yield from (atom.val for atom in atoms if hasattr(atom, "val") and np.ndim(atom.val))
    for equation in jaxpr.eqns:
        for part in parts_of(equation):
            yield from getattr(part, "consts", ())
            if is_program(part):
                yield from _inner_constants(open_jaxpr(part))
            yield from callback_state(part)


def callback_state(part: Any) -> Iterator[Any]:
    """If a parameter is a Python callback, yield its bytecode, and the values that it can reach."""
    function = _jax_internals.callback_function(part)
    if not (code := getattr(function, "__code__", None)):
        return
    yield np.frombuffer(code.co_code + " ".join(code.co_names).encode(), np.uint8)
    reached = [*code.co_consts, *(cell.cell_contents for cell in function.__closure__ or ())]
    reached += [function.__globals__.get(name) for name in code.co_names]
    yield from (value for value in reached if isinstance(value, Number | np.ndarray | jax.Array))


def as_array(constant: Any) -> np.ndarray:
    """Return a constant's numbers. One that an outer `jit` or `vmap` is tracing has none."""
    if isinstance(constant, jax.core.Tracer):
        return np.zeros(0)
    return np.asarray(jax.random.key_data(constant) if is_key(constant) else constant)
