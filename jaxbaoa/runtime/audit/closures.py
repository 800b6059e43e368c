"""A problem's data that a user's code closes over, and so would use on any other problem too."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxbaoa._errors import InputError
from jaxbaoa.covering import layout
from jaxbaoa.covering.model import Problem
from jaxbaoa.covering.scale import Scale
from jaxbaoa.runtime.audit import jaxprs
from jaxbaoa.runtime.audit.trials import Trial

Arrays = list[NDArray[Any]]

_CURE = (
    "use the instance that it is given, or swarm.instance, with jb.cost, jb.coverage and jb.gains"
)


def data_of(trial: Trial, problem: Problem) -> list[str]:
    """Which of this problem's `instance`, `matrix` and `costs` the operator closes over."""
    arrays = _arrays(trial)
    found = {
        "instance": _has_instance_of(arrays, problem),
        "matrix": any(_is_matrix_of(array, problem) for array in arrays),
        "costs": any(_is_costs_of(array, problem) for array in arrays),
    }
    return [name for name, is_there in found.items() if is_there]


def refuse_foreign(trial: Trial, problem: Problem) -> None:
    """Refuse an instance, or a matrix of this problem's shape, that is not this problem's."""
    arrays, own = _arrays(trial), data_of(trial, problem)
    (m, n), padded = problem.shape, layout.padded_sizes(problem)
    shapes = set(itertools.product((m, padded[0]), (n, padded[1])))
    if all(eqn.primitive.name != "dot_general" for eqn in jaxprs.equations(trial.program)):
        shapes -= {(trial.params.population, width) for width in (n, padded[1])}  # a mere mask
    alike = any({a.shape, a.shape[::-1]} & shapes and _is_binary_table(a) for a in arrays)
    for what, is_there in (("instance", any(map(_is_starts, arrays))), ("matrix", alike)):
        if is_there and what not in own:
            raise InputError(f"{trial} closes over the {what} of another problem; {_CURE}")


def refuse_in_sweep(trial: Trial, problems: Sequence[Problem]) -> None:
    """Refuse the data of only some of a sweep's instances."""
    held = [(problem, data_of(trial, problem)) for problem in problems]
    for (one, its), (other, others) in itertools.permutations(held, 2):
        for what in its:
            if what not in others:
                raise InputError(
                    f"{trial} closes over the {what} of {one.name}, "
                    f"and would use that on {other.name} too; {_CURE}"
                )


def refuse_renumbered(trial: Trial, problem: Problem) -> None:
    """Refuse any of the problem's data, for a search that numbers its columns otherwise."""
    if held := data_of(trial, problem):
        raise InputError(
            f"{trial} closes over the problem's {held[0]}, but include, exclude, presolve or a "
            f"core leave other columns to search; {_CURE}"
        )


def _arrays(trial: Trial) -> Arrays:
    return [jaxprs.as_array(constant) for constant in jaxprs.constants(trial.program)]


def _has_instance_of(arrays: Arrays, problem: Problem) -> bool:
    if not any(map(_is_starts, arrays)):
        return False
    own = layout.lay_out(problem, Scale.of(problem.costs))
    parts = own.starts, own.rows, own.cost_limbs
    return all(any(np.array_equal(part, array) for array in arrays) for part in parts)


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
    return bool(0 < np.count_nonzero(array) == np.count_nonzero(array == 1) < array.size)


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
