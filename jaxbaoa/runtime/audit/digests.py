"""Identifies a user's code by what it computes, so that an edited operator counts as new."""

import hashlib
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from jaxbaoa.introspection import jaxprs
from jaxbaoa.introspection.texts import hashes_called_by, sha, without_addresses
from jaxbaoa.runtime.audit.traces import Trace, is_memory

# Parameters that only count an equation's inputs, which change with the fields of `Instance`.
_BOOKKEEPING = re.compile(r".*consts|linear|ft_in")


class TraceHash(NamedTuple):
    """How a value is computed, as a hash, and the names of the inputs that it depends on.

    Unlike a jaxpr's text, the hash leaves out unused inputs and the insides of public operators.
    So it stays the same when a release adds an option or improves a kernel.
    """

    digest: str
    inputs: frozenset[str] = frozenset()

    @classmethod
    def of(cls, trace: Trace, store_format: int | None = None) -> "TraceHash":
        """Hash all that an operator returns.

        With a `store_format` of 2 it is the hash that those stores have. That one doesn't tell
        apart the fields of a memory that start equal, and sees less of a callback.
        """
        inputs = [cls(name, frozenset([name])) for name in trace.inputs]
        return _made(trace.outline, _results(trace.program, inputs, store_format == 2))

    @property
    def is_part_of_instance(self) -> bool:
        return self.digest.startswith("instance.")


def _made(how: Any, sources: Iterable[TraceHash]) -> TraceHash:
    sources = list(sources)
    inputs = frozenset[str]().union(*(source.inputs for source in sources))
    return TraceHash(sha(how, [source.digest for source in sources]), inputs)


def _constant(value: Any) -> TraceHash:
    array = jaxprs.as_array(value)
    return TraceHash(sha(array.dtype.str, array.shape, hashlib.sha256(array.tobytes()).digest()))


def _results(program: Any, inputs: list[TraceHash], is_format_2: bool) -> list[TraceHash]:
    jaxpr = jaxprs.open_jaxpr(program)
    known = dict(zip(jaxpr.invars, inputs, strict=True))
    known |= zip(jaxpr.constvars, map(_constant, getattr(program, "consts", ())), strict=False)

    def of(atom: Any) -> TraceHash:
        return _made(str(atom.aval), [_constant(atom.val)]) if hasattr(atom, "val") else known[atom]

    for equation in jaxpr.eqns:
        results = _equation(equation, [of(atom) for atom in equation.invars], is_format_2)
        known |= zip(equation.outvars, results, strict=True)
    return [of(atom) for atom in jaxpr.outvars]


def _equation(equation: Any, operands: list[TraceHash], is_format_2: bool) -> list[TraceHash]:
    primitive, parts = equation.primitive.name, list(jaxprs.parts_of(equation))
    besides_instance = [operand for operand in operands if not operand.is_part_of_instance]
    if name := jaxprs.public_name(equation):
        whole = _made(name, besides_instance)
    elif primitive == "jit":
        results = _results(equation.params["jaxpr"], operands, is_format_2)
        if is_memory(equation) and not is_format_2:
            return [_made(["field", k], [first]) for k, first in enumerate(results)]
        return results
    elif primitive == "cond":
        branches = [_results(x, operands[1:], is_format_2) for x in equation.params["branches"]]
        return [_made(primitive, [operands[0], *each]) for each in zip(*branches, strict=True)]
    else:
        sources = besides_instance if any(map(jaxprs.is_program, parts)) else operands
        if is_format_2:
            called = [_constant(x) for part in parts for x in jaxprs.callback_state(part)]
        else:
            called = [TraceHash(x) for x in hashes_called_by(equation)]
        sources = sources + called
        for program, given in jaxprs.inner_programs(equation, operands):
            sources += _results(program, _by_position(given), is_format_2)
        whole = _made([primitive, _plain_params(equation)], sources)
    return [_made([k, str(out.aval)], [whole]) for k, out in enumerate(equation.outvars)]


def _by_position(operands: list[Any]) -> list[TraceHash]:
    """Name the inputs of a loop's body, which change from step to step, but for the instance."""
    inputs, position = [], 0
    for operand in operands:
        if operand is None or not operand.is_part_of_instance:
            operand, position = TraceHash(sha("input", position)), position + 1
        inputs.append(operand)
    return inputs


def _plain_params(equation: Any) -> list[tuple[str, str]]:
    return [
        (name, without_addresses(value))
        for name, value in sorted(equation.params.items())
        if not _BOOKKEEPING.fullmatch(name) and not jaxprs.is_program(value)
    ]
