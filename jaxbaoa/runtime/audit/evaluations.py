"""Counts the covers that a user's code evaluates: one for each cost that `jb.cost` returns."""

import dataclasses
import math
from typing import Any

from jaxbaoa.introspection import jaxprs
from jaxbaoa.options import Evaluations
from jaxbaoa.runtime.audit.traces import Trace

# Through these, the columns' costs stay costs, of which a sum would be an evaluation.
_KEEP_COSTS = {"broadcast_in_dim", "convert_element_type", "reshape", "slice", "squeeze"}
_KEEP_COSTS |= {"transpose", "mul", "select_n", "copy"}


class _Uncounted(Exception):
    """Its message says what an operator does, and the cure."""


def count(trace: Trace) -> Evaluations:
    """Return the evaluations that the operator makes, or why they can't be counted."""
    try:
        total = _calls(trace.program)
        at_start = total and _calls(trace.again(steps=False).program)
        steering = total and _steering_calls(trace, at_start)
        _follow_costs(trace.program, [False] * len(trace.inputs))
        if trace.role == "improve" and not _evaluates_by_cost_alone(trace, total):
            raise _Uncounted("weighs its changes in a way of its own; let it use jb.cost alone")
    except _Uncounted as reason:
        return Evaluations(uncounted=f"{trace} {reason}")
    # Moves and rules make no step for the first population, though a rule steers. All else does.
    first = at_start + steering if trace.role in ("move", "rule") else total
    return Evaluations(first, total - at_start)


def _steering_calls(trace: Trace, at_start: int) -> int:
    if not getattr(trace.operator, "steer", None):
        return 0
    never_drawing = dataclasses.replace(trace.operator, function=lambda key, chance, *_: chance)
    return _calls(trace._replace(operator=never_drawing).again().program) - at_start


def _calls(program: Any) -> int:
    total = 0
    for equation in jaxprs.open_jaxpr(program).eqns:
        if name := jaxprs.public_name(equation):
            total += math.prod(equation.outvars[0].aval.shape) if name == "cost" else 0
            continue
        inner = [_calls(part) for part in jaxprs.parts_of(equation) if jaxprs.is_program(part)]
        if equation.primitive.name == "while" and any(inner):
            raise _Uncounted("calls jb.cost in a loop of unknown length; give it a fixed length")
        if equation.primitive.name == "cond" and len(set(inner)) > 1:
            raise _Uncounted("calls jb.cost only in some cases; call it in all, or in none")
        total += max(inner, default=0) * equation.params.get("length", 1) if inner else 0
    return total


def _follow_costs(program: Any, given: list[Any]) -> list[bool]:
    """Return which results hold `instance.costs`, given which inputs do.

    Objects to sums of them.
    """
    jaxpr = jaxprs.open_jaxpr(program)
    costs = {id(var) for var, is_costs in zip(jaxpr.invars, given, strict=True) if is_costs}
    for equation in jaxpr.eqns:
        primitive, operands = equation.primitive.name, [id(x) in costs for x in equation.invars]
        results = [primitive in _KEEP_COSTS and any(operands)]
        if name := jaxprs.public_name(equation):
            results = [name == "costs"]
        elif primitive in ("dot_general", "reduce_sum") and any(operands):
            if max(atom.aval.ndim for atom in equation.invars) > 1:
                raise _Uncounted("adds up instance.costs itself; let it use jb.cost")
        else:
            for inner, inputs in jaxprs.inner_programs(equation, operands):
                results = _follow_costs(inner, inputs)
        costs |= {id(var) for var, holds in zip(equation.outvars, results, strict=False) if holds}
    return [id(atom) in costs for atom in jaxpr.outvars]


def _evaluates_by_cost_alone(trace: Trace, calls: int) -> bool:
    """A local search that reads the columns' costs judges any number of neighbours by them."""
    names = map(jaxprs.public_name, jaxprs.equations(trace.program))
    return calls > 0 and "costs" not in names
