"""Mistakes in a user's code that show before a run.

They are frozen randomness, a false `columnwise`, and a closure over one problem's data, which the
code would then use on any other problem too.
"""

import itertools
import pickle
import random
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from jaxbaoa._errors import InputError
from jaxbaoa.covering import layout
from jaxbaoa.covering.model import Problem
from jaxbaoa.covering.scale import Scale
from jaxbaoa.introspection import jaxprs, texts
from jaxbaoa.operators.params import Params
from jaxbaoa.operators.swarm import Swarm
from jaxbaoa.operators.traits import Move, Rule
from jaxbaoa.runtime.audit.traces import Trace, small_instance
from jaxbaoa.xla import with_standard_promotion

_RETRACES = 3
_RETRACES_IF_SUSPECT = 16  # enough to see both sides of a coin
_COLUMNS = 16  # on which a columnwise operator is tried

Arrays = list[NDArray[Any]]

_CURE = (
    "use the instance that it is given, or swarm.instance, with jb.cost, jb.coverage and jb.gains"
)


def global_random_state() -> Any:
    return pickle.dumps(np.random.get_state(legacy=False)), random.getstate()  # noqa: NPY002


def refuse_frozen_randomness(trace: Trace, suspect: bool) -> None:
    """Python runs only while JAX traces. So code that traces differently each time is at fault.

    `suspect` says that a global generator was used meanwhile, maybe behind a `jit` of the user's.
    """
    first = texts.written_out(trace.program)
    forget_traces = jax.clear_caches if suspect else lambda: None
    for _ in range(_RETRACES_IF_SUSPECT if suspect else _RETRACES):
        forget_traces()
        if texts.written_out(trace.again().program) != first:
            forget_traces()  # or the next call would find one trace, and pass
            raise InputError(
                f"{trace} gives another program each time it is traced, as if it drew from "
                "np.random or random. Such a draw is made once, and would be the same in every "
                "iteration and run; draw from its key instead, with jb.uniform or jax.random"
            )


@with_standard_promotion
def refuse_false_columnwise(trace: Trace) -> None:
    """Try a move or a rule on some columns together and on each alone. The two must agree."""
    operator, params, rng = trace.operator, trace.params, np.random.default_rng(0)
    size, width = params.population, min(_COLUMNS, trace.shape[1])
    instance = small_instance(trace.shape, width, trace.like)
    cells, verb = ("positions", "moved") if trace.role == "move" else ("bits", "drawn")
    complaint = (
        f"{trace} is marked columnwise, but a column's {cells} change when it is {verb} alone. "
        "Draw from swarm.uniform and swarm.uniform_each only, index any array of your own by "
        "swarm.columns, and use no other column; or else drop columnwise=True"
    )

    def both(seed: Any, bits: Any, costs: Any, instance: Any, params: Params) -> Any:
        key, swarm = jax.random.key(seed), Swarm.of(bits[1:], costs, bits[0], seed, 5, instance)
        draw = _moving if trace.role == "move" else _binarizing
        drawn = draw(operator, key, swarm, params)
        alone = jax.vmap(lambda *column: drawn(swarm.column(*column)), (0, 1, 0), 1)
        return drawn(swarm), alone(swarm.columns, swarm.bits, swarm.best_bits)

    def inputs(iteration: int) -> tuple[Any, ...]:
        bits, costs = rng.random((1 + size, width)) < 0.5, rng.uniform(1, 9, size)
        # An option of 0 could hide a fault that its next value, in the same program, would have.
        own = {k: x for k, x in params._asdict().items() if k in params._static.own}
        others = {k: x + x.dtype.type(1.5) * (x == 0) for k, x in own.items() if iteration > 2}
        costs = costs.astype(np.float32)
        return np.int32(iteration), bits, costs, instance, params._replace(**others)

    try:
        program = jax.jit(both).lower(*inputs(1)).compile()
    except Exception as error:
        raise InputError(complaint) from error
    for iteration in range(1, 5):
        together, alone = (np.ravel(x).astype(float) for x in program(*inputs(iteration)))
        if together.shape != alone.shape or not np.allclose(together, alone, 1e-3, 1e-5, True):
            raise InputError(complaint)


def _moving(move: Move, key: Any, swarm: Swarm, params: Params) -> Callable[[Swarm], Any]:
    return lambda some: move.step(key, some, params, None)[0]


def _binarizing(rule: Rule, key: Any, swarm: Swarm, params: Params) -> Callable[[Swarm], Any]:
    """The rule's memory is made from a swarm of the instance's whole width, as in a run."""
    assert swarm.instance is not None
    padding = (0, swarm.instance.shape[1] - len(swarm.columns))
    bits, best = jnp.pad(swarm.bits, ((0, 0), padding)), jnp.pad(swarm.best_bits, padding)
    whole = Swarm.of(bits, swarm.costs, best, swarm.iteration, 5, swarm.instance)
    memory = rule.steering(key, whole, params, rule.settled_start(key, whole, params))[1]
    return lambda some: rule.step(key, some.uniform(key, 2**10), some, params, memory)[0]


def data_of(trace: Trace, problem: Problem) -> list[str]:
    """Return which of this problem's `instance`, `matrix` and `costs` the operator closes over."""
    arrays = _arrays(trace)
    found = {
        "instance": _has_instance_of(arrays, problem),
        "matrix": any(_is_matrix_of(array, problem) for array in arrays),
        "costs": any(_is_costs_of(array, problem) for array in arrays),
    }
    return [name for name, is_there in found.items() if is_there]


def refuse_foreign(trace: Trace, problem: Problem) -> None:
    """Refuse an instance, or a matrix of this problem's shape, that is not this problem's."""
    arrays, own = _arrays(trace), data_of(trace, problem)
    (m, n), padded = problem.shape, layout.padded_sizes(problem)
    shapes = set(itertools.product((m, padded[0]), (n, padded[1])))
    if all(eqn.primitive.name != "dot_general" for eqn in jaxprs.equations(trace.program)):
        shapes -= {(trace.params.population, width) for width in (n, padded[1])}  # a mere mask
    alike = any({a.shape, a.shape[::-1]} & shapes and _is_binary_table(a) for a in arrays)
    for what, is_there in (("instance", any(map(_is_starts, arrays))), ("matrix", alike)):
        if is_there and what not in own:
            raise InputError(f"{trace} closes over the {what} of another problem; {_CURE}")


def refuse_in_sweep(trace: Trace, problems: Sequence[Problem]) -> None:
    """Refuse the data of only some of a sweep's instances."""
    held = [(problem, data_of(trace, problem)) for problem in problems]
    for (one, its), (other, others) in itertools.permutations(held, 2):
        for what in its:
            if what not in others:
                raise InputError(
                    f"{trace} closes over the {what} of {one.name}, "
                    f"and would use that on {other.name} too; {_CURE}"
                )


def refuse_renumbered(trace: Trace, problem: Problem) -> None:
    """Refuse any of the problem's data, for a search that numbers its columns otherwise."""
    if held := data_of(trace, problem):
        raise InputError(
            f"{trace} closes over the problem's {held[0]}, but include, exclude, presolve or a "
            f"core leave other columns to search; {_CURE}"
        )


def _arrays(trace: Trace) -> Arrays:
    return [jaxprs.as_array(constant) for constant in jaxprs.constants(trace.program)]


def _has_instance_of(arrays: Arrays, problem: Problem) -> bool:
    if not any(map(_is_starts, arrays)):
        return False
    own = layout.lay_out(problem, Scale.of(problem.costs))
    parts = own.starts, own.rows, own.cost_limbs
    return all(any(np.array_equal(part, array) for array in arrays) for part in parts)


def _is_starts(array: NDArray[Any]) -> bool:
    """Return whether it is the field `starts` of some `Instance`."""
    if array.ndim != 1 or array.dtype != np.int32 or len(array) < 2:
        return False
    fits = layout.padded_columns(len(array) - 1) == len(array) - 1
    return fits and array[0] == 0 and bool((np.diff(array) >= 0).all())


def _is_binary_table(array: NDArray[Any]) -> bool:
    """Return whether it has two axes, and both zeros and ones but nothing else."""
    if array.ndim != 2 or min(array.shape) < 2:
        return False
    return bool(0 < np.count_nonzero(array) == np.count_nonzero(array == 1) < array.size)


def _is_matrix_of(array: NDArray[Any], problem: Problem) -> bool:
    """Return whether it is the problem's matrix, maybe transposed or padded with zeros."""
    if array.ndim != 2 or np.count_nonzero(array) != problem.matrix.nnz:
        return False
    fitting = (a for a in (array, array.T) if np.greater_equal(a.shape, problem.shape).all())
    return any(a[problem.matrix.nonzero()].all() for a in fitting)


def _is_costs_of(array: NDArray[Any], problem: Problem) -> bool:
    """Return whether it is the problem's costs, maybe padded. Equal costs could be any constant."""
    values, n = array.ravel(), problem.shape[1]
    if len(values) not in (n, layout.padded_columns(n)) or np.ptp(problem.costs) == 0:
        return False
    return bool(np.allclose(values[:n], problem.costs, 1e-6, 0))
