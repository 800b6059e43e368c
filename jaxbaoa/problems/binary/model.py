"""`Binary`: a user's objective with its data."""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import jax
import numpy as np
from numpy.typing import NDArray

from jaxbaoa._errors import InputError, number, whole
from jaxbaoa._signatures import accepts, name_of
from jaxbaoa._wording import counted
from jaxbaoa.covering.incidence import UNREACHED
from jaxbaoa.covering.limits import SIZE_LIMITS
from jaxbaoa.covering.model import Mask
from jaxbaoa.introspection import callbacks, texts
from jaxbaoa.problems.binary.code import HostCode, TracedCode
from jaxbaoa.problems.binary.instance import ObjectiveInstance
from jaxbaoa.problems.binary.limbs import FloatLimbs, limbs_of
from jaxbaoa.problems.model import BinaryProblem, Reference


class Binary(BinaryProblem):
    """Find the bits at which a function is least, or largest.

    Args:
        objective: `objective(bits, data)` returns the value of one solution, a finite number.
            `bits` are booleans, (size,).
        size: The number of bits.
        data: Whatever the functions need. For JAX code it is a pytree of arrays, which is traced,
            so other data of the same shapes compile nothing anew.
        repair: `repair(key, bits, data)` returns the feasible bits that take the place of `bits`.
        maximize: Whether a larger value is better.
        host: Whether the functions are plain Python, such as NumPy or scikit-learn. They then get
            NumPy arrays and `data` as it is, and `key` is a `numpy.random.Generator`.
        name: The problem's name in results and reports, by default that of the objective.
        best_known: The value that RPD is measured against. The search never reads it.
    """

    kind, noun, has_own_code = "binary", "bit", True

    def __init__(
        self,
        objective: Callable[[Any, Any], Any],
        size: int,
        data: Any = None,
        repair: Callable[[Any, Any, Any], Any] | None = None,
        maximize: bool = False,
        host: bool = False,
        name: str | None = None,
        best_known: float | None = None,
    ) -> None:
        _check_function("objective", objective, "bits", "data")
        if repair is not None:
            _check_function("repair", repair, "key", "bits", "data")
        for option, flag in (("maximize", maximize), ("host", host)):
            if flag not in (True, False):
                raise InputError(f"{option} must be true or false, not {flag!r}")
        self.objective, self.repair = objective, repair
        self.maximize, self.host = bool(maximize), bool(host)
        self.size = whole("size", size, 1, SIZE_LIMITS["columns"])
        self.column_names = range(self.size)
        self.data = data if host else jax.tree.map(_as_array, data)
        self.name = name_of(objective).strip("<>") if name is None else str(name)
        self.best_known = None if best_known is None else number("best_known", best_known)
        self._on_host = HostCode(objective, repair, self.sign, data) if host else None
        self._as_given = callbacks.hash_of(self._parts if host else self.data, lambda _: True)

    @cached_property
    def fingerprint(self) -> str:
        return self._hashed()

    def _hashed(self) -> str:
        """A model that has `fit` counts only as it was given, since the objective may fit it."""
        if self.host:
            now = callbacks.hash_of(self._parts, lambda part: not hasattr(part, "fit"))
        else:
            now = self._code().digest
        return texts.sha(self.size, self.sign, self._as_given, now)

    def afresh(self) -> Self:
        """A global that the functions read, or data on the host, may have been changed since."""
        problem = copy.copy(self)
        problem.fingerprint = self._hashed()
        return problem

    @property
    def reference(self) -> Reference | None:
        return None if self.best_known is None else Reference(self.best_known, "best known")

    @property
    def has_repair(self) -> bool:
        return self.repair is not None

    @property
    def scale(self) -> FloatLimbs:
        return FloatLimbs(self._code().dtype)

    def lay_out(self, initial: Mask | None = None) -> ObjectiveInstance:
        start: Any = np.zeros(self.size, bool) if initial is None else initial
        fitness: Any = np.full(2, UNREACHED, np.int32)
        if initial is not None:
            fitness = self.sign * limbs_of(self.values_of(start[None]))[0]
        return ObjectiveInstance(start, fitness, self._traced_data(), self._code())

    def values_of(self, solutions: NDArray[np.bool_]) -> NDArray[np.float64]:
        return self._code().values(solutions, self._traced_data())

    def start_from(self, initial: Mask) -> Mask:
        """Only repair can tell what is feasible, so it starts from what repair makes of it."""
        code = self._code()
        given: Any = initial[None]
        repaired, flags = code.repaired(jax.random.key(0), given, self._traced_data())
        code.raise_error(int(flags))
        return np.array(repaired[0])

    @property
    def outline(self) -> str:
        return f"{'maximize' if self.maximize else 'minimize'} over {counted(self.size, 'bit')}"

    @property
    def _parts(self) -> tuple[Any, ...]:
        return self.objective, self.repair, self.data

    def _code(self) -> TracedCode | HostCode:
        """JAX code is traced anew each time, so that no program outlives an edit."""
        parts = self.objective, self.repair, self.sign, self.size
        return self._on_host or TracedCode.of(*parts, self._traced_data())

    def _traced_data(self) -> Any:
        return None if self.host else jax.tree.map(_in_jax_s_type, self.data)


def _check_function(role: str, given: Any, *arguments: str) -> None:
    if not callable(given):
        raise InputError(f"{role} must be a function, not {given!r}")
    if not accepts(given, len(arguments)):
        raise InputError(
            f"{role} {name_of(given)} must take the arguments ({', '.join(arguments)}), "
            "even if it doesn't use them all"
        )


def _as_array(leaf: Any) -> NDArray[Any]:
    """Return a copy, which the caller can't change later."""
    array = np.array(leaf)
    if array.dtype.kind in "OUSMm":
        raise InputError(
            f"data for JAX code must be arrays of numbers, not {type(leaf).__name__} of "
            f"{array.dtype}; let the function close over anything else, or give host=True"
        )
    array.flags.writeable = False
    return array


def _in_jax_s_type(array: NDArray[Any]) -> NDArray[Any]:
    narrow = array.astype(jax.dtypes.canonicalize_dtype(array.dtype), copy=False)
    if array.dtype.kind in "iu" and not np.array_equal(narrow, array):
        raise InputError(
            "data has whole numbers that don't fit JAX's 32 bits; give host=True, "
            'or call jax.config.update("jax_enable_x64", True) first'
        )
    return narrow
