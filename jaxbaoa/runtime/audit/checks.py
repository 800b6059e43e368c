"""Mistakes that show before a run: frozen randomness, a false `columnwise`, a foreign matrix."""

import itertools
import random
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from jaxbaoa._errors import InputError
from jaxbaoa._signatures import HasFunctions
from jaxbaoa.kernels import layout
from jaxbaoa.kernels.xla import with_standard_promotion
from jaxbaoa.ops.params import Params
from jaxbaoa.ops.swarm import Swarm
from jaxbaoa.problem.model import Problem
from jaxbaoa.problem.scale import Scale
from jaxbaoa.runtime.audit import digests, jaxprs
from jaxbaoa.runtime.audit.trials import Trial, small_instance

_RETRACES = 3
_RETRACES_IF_SUSPECT = 16  # enough to see both sides of a coin
_COLUMNS = 16  # on which a columnwise move is tried
_USE_THE_INSTANCE = (
    "use the instance that it is given, or swarm.instance, with jb.cost, jb.coverage and jb.gains"
)


def global_random_state() -> Any:
    return repr(np.random.get_bit_generator().state["state"]), random.getstate()


def refuse_frozen_randomness(trial: Trial, suspect: bool) -> None:
    """Python runs only while JAX traces. So code that traces differently each time is at fault.

    `suspect` says that a global generator was used meanwhile, maybe behind a `jit` of the user's.
    """
    own, first = trial.operator, digests.written_out(trial.program)

    def forget_traces() -> None:
        if suspect:
            jax.clear_caches()
        for function in own.functions if isinstance(own, HasFunctions) else [own]:
            getattr(function, "clear_cache", lambda: None)()

    for _ in range(_RETRACES_IF_SUSPECT if suspect else _RETRACES):
        forget_traces()
        if digests.written_out(trial.again().program) != first:
            forget_traces()
            raise InputError(
                f"{trial} gives another program each time it is traced, as if it drew from "
                "np.random or random. Such a draw is made once, and would be the same in every "
                "iteration and run; draw from its key instead, with jb.uniform or jax.random"
            )


@with_standard_promotion
def refuse_false_columnwise(trial: Trial) -> None:
    """Try a move on some columns together and on each alone. The two must agree."""
    move, params, rng = trial.operator, trial.params, np.random.default_rng(0)
    size, instance = params.population, small_instance(trial.shape, _COLUMNS)
    complaint = (
        f"{trial} is marked columnwise, but a column's positions change when it is moved alone. "
        "Draw from swarm.uniform and swarm.uniform_each only, index any array of your own by "
        "swarm.columns, and use no other column; or else drop columnwise=True"
    )

    def both(seed: Any, bits: Any, costs: Any, instance: Any, params: Params) -> Any:
        key, swarm = jax.random.key(seed), Swarm.of(bits[1:], costs, bits[0], seed, 5, instance)

        def moved(swarm: Swarm) -> Any:
            return move.step(key, swarm, params, None)[0]

        alone = jax.vmap(lambda *column: moved(swarm.column(*column)), (0, 1, 0), 1)
        return moved(swarm), alone(swarm.columns, swarm.bits, swarm.best_bits)

    def inputs(iteration: int) -> tuple[Any, ...]:
        bits, costs = rng.random((1 + size, _COLUMNS)) < 0.5, rng.uniform(1, 9, size)
        return np.int32(iteration), bits, costs.astype(np.float32), instance, params

    try:
        lowered = jax.jit(both).lower(*inputs(1))
    except Exception as error:
        raise InputError(complaint) from error
    program = lowered.compile({"xla_backend_optimization_level": 0})
    for iteration in range(1, 5):
        together, alone = (np.ravel(x).astype(float) for x in program(*inputs(iteration)))
        if together.shape != alone.shape or not np.allclose(together, alone, 1e-3, 1e-5, True):
            raise InputError(complaint)


def holds_matrix(trial: Trial, problem: Problem) -> bool:
    """Whether the operator closes over this problem's matrix.

    Raises `InputError` if it closes over an instance or a matrix that can't be this problem's.
    """
    arrays = _arrays(trial)
    if any(map(_is_starts, arrays)):
        own = layout.lay_out(problem, Scale.of(problem.costs), kernel="sliced")
        parts = own.starts, own.rows, own.cost_limbs
        if not all(any(np.array_equal(part, array) for array in arrays) for part in parts):
            raise _foreign(trial, "an instance")
    (m, n), padded = problem.shape, layout.padded_sizes(problem)
    shapes = set(itertools.product((m, padded[0]), (n, padded[1])))
    if all(
        equation.primitive.name != "dot_general" for equation in jaxprs.equations(trial.program)
    ):
        shapes -= {(trial.params.population, width) for width in (n, padded[1])}  # a mere mask
    alike = [a for a in arrays if _is_binary_table(a) and {a.shape, a.shape[::-1]} & shapes]
    if alike and not any(_is_matrix_of(array, problem) for array in alike):
        raise _foreign(trial, "a matrix")
    return bool(alike)


def refuse_one_problems_data(trial: Trial, problems: Sequence[Problem]) -> None:
    """In a sweep, an operator can't close over the matrix or the costs of only some instances."""
    for array in _arrays(trial):
        for what, test in (("the matrix", _is_matrix_of), ("the costs", _is_costs_of)):
            fits = [test(array, problem) for problem in problems]
            if any(fits) and not all(fits):
                own, other = (problems[fits.index(side)].name for side in (True, False))
                raise InputError(
                    f"{trial} closes over {what} of {own}, and would use that on {other} too; "
                    + _USE_THE_INSTANCE
                )


def _foreign(trial: Trial, what: str) -> InputError:
    return InputError(
        f"{trial} closes over {what} that is not this problem's, or not what include, exclude "
        f"and presolve leave of it; {_USE_THE_INSTANCE}"
    )


def _arrays(trial: Trial) -> list[NDArray[Any]]:
    return [jaxprs.as_array(constant) for constant in jaxprs.constants(trial.program)]


def _is_starts(array: NDArray[Any]) -> bool:
    """Whether it is the field `starts` of some `Instance`."""
    if array.ndim != 1 or array.dtype != np.int32 or len(array) < 2:
        return False
    fits = layout.padded_columns(len(array) - 1) == len(array) - 1
    return fits and array[0] == 0 and bool((np.diff(array) >= 0).all())


def _is_binary_table(array: NDArray[Any]) -> bool:
    """Whether it has two axes, and both zeros and ones but nothing else."""
    if array.ndim != 2 or min(array.shape) < 2:
        return False
    return 0 < np.count_nonzero(array) == np.count_nonzero(array == 1) < array.size


def _is_matrix_of(array: NDArray[Any], problem: Problem) -> bool:
    """Whether it is the problem's matrix, maybe transposed or padded with zeros."""
    if array.ndim != 2 or np.count_nonzero(array) != problem.matrix.nnz:
        return False
    fitting = (a for a in (array, array.T) if np.greater_equal(a.shape, problem.shape).all())
    return any(a[problem.matrix.nonzero()].all() for a in fitting)


def _is_costs_of(array: NDArray[Any], problem: Problem) -> bool:
    """Whether it is the problem's costs, maybe padded. Equal costs could be any constant."""
    values, n = array.ravel(), problem.shape[1]
    if len(values) not in (n, layout.padded_columns(n)) or np.ptp(problem.costs) == 0:
        return False
    return bool(np.allclose(values[:n], problem.costs, 1e-6, 0))
