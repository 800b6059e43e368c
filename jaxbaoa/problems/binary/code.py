"""A user's objective and repair as a program calls them: traced by JAX, or on the host."""

import functools
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Int, PRNGKeyArray
from numpy.typing import NDArray

from jaxbaoa._errors import InputError
from jaxbaoa._signatures import name_of
from jaxbaoa.introspection import texts
from jaxbaoa.operators.error_flags import ErrorFlag, as_bits, check_shape, raise_first, split_flags
from jaxbaoa.problems.binary.limbs import limbs_of

Bits = Bool[Array, "P n"]
Flags = Int[Array, ""]

OWN_FLAGS = ErrorFlag.OBJECTIVE_NOT_FINITE.flag | ErrorFlag.REPAIR_NOT_BITS.flag

_LARGEST = float(np.finfo(np.float32).max)
_NEEDS_VALUES = (
    jax.errors.ConcretizationTypeError,
    jax.errors.NonConcreteBooleanIndexError,
    jax.errors.TracerArrayConversionError,
    jax.errors.TracerIntegerConversionError,
)

_one_at_a_time = threading.Lock()  # objectives may share an estimator, which each of them fits


@dataclass(frozen=True)
class TracedCode:
    """JAX code. Two that compute the same are equal, and so share a compiled program."""

    objective: Callable[..., Any] = field(compare=False, repr=False)
    repair: Callable[..., Any] | None = field(compare=False, repr=False)
    sign: int
    digest: str
    dtype: np.dtype[Any]  # of its costs

    @classmethod
    def of(cls, objective: Any, repair: Any, sign: int, size: int, data: Any) -> "TracedCode":
        """Trace the functions as they are now, and raise `InputError` for a mistake."""
        bits, key = jax.ShapeDtypeStruct((size,), bool), jax.eval_shape(jax.random.key, 0)
        program, value = _traced("objective", objective, bits, data)
        _check_number(objective, value)
        programs = [program]
        if repair:
            program, repaired = _traced("repair", repair, key, bits, data)
            check_shape("repair", repair, repaired, (size,))
            programs.append(program)
        calls = [x for program in programs for x in texts.callback_hashes(program)]
        written = [texts.written_out(program) for program in programs]
        calls_back = any("callback" in text for text, _ in written)
        digest = texts.UNSAVED * calls_back + texts.sha(written, calls)
        return cls(objective, repair, sign, digest, jax.eval_shape(_widened, value).dtype)

    def repaired(self, key: PRNGKeyArray, bits: Bits, data: Any) -> tuple[Bits, Flags]:
        if not self.repair:
            return bits, jnp.int32(0)
        cells = jax.vmap(self.repair, (0, 0, None))(jax.random.split(key, len(bits)), bits, data)
        return split_flags(as_bits(cells, ErrorFlag.REPAIR_NOT_BITS))

    def fitness(self, bits: Bits, data: Any) -> tuple[Int[Array, "P 2"], Flags]:
        values = _widened(jax.vmap(self.objective, (0, None))(bits, data))
        is_finite = jnp.isfinite(values.astype(jnp.float32)).all()
        flags = ErrorFlag.OBJECTIVE_NOT_FINITE.where(~is_finite).astype(jnp.int32)
        return self.sign * limbs_of(values, jnp), flags

    def values(self, solutions: NDArray[np.bool_], data: Any) -> NDArray[np.float64]:
        """Evaluate each solution by itself, in a program that shares nothing with the search."""
        values = np.array(_each_alone(self)(solutions, data), np.float64)
        self.raise_error(0 if np.isfinite(values).all() else ErrorFlag.OBJECTIVE_NOT_FINITE.flag)
        return values

    def raise_error(self, flags: int) -> None:
        raise_first(flags, {"objective": self.objective, "repair": self.repair})


@functools.lru_cache(maxsize=64)
def _each_alone(code: TracedCode) -> Callable[..., Any]:
    return jax.jit(lambda some, data: lax.map(lambda bits: code.objective(bits, data), some))


def _traced(role: str, function: Callable[..., Any], *arguments: Any) -> tuple[Any, Any]:
    """Return a function's program, and the shape of its result."""

    def trace() -> tuple[Any, Any]:  # of a new function, since JAX keeps the trace of a known one
        getattr(function, "clear_cache", lambda: None)()
        return jax.make_jaxpr(lambda *given: function(*given), return_shape=True)(*arguments)

    try:
        program, result = trace()
    except _NEEDS_VALUES as error:
        raise InputError(
            f"{role} {name_of(function)} is no JAX code, since it needs the values of its bits or "
            "its data while it is traced; for NumPy or scikit-learn, give host=True "
            f"({str(error).splitlines()[0]})"
        ) from error
    if texts.written_out(trace()[0]) != texts.written_out(program):
        raise InputError(
            f"{role} {name_of(function)} gives another program each time it is traced, as if it "
            "drew from np.random or random; let a repair draw from its key, or give host=True"
        )
    return program, result


def _check_number(objective: Any, value: Any) -> None:
    dtype, shape = getattr(value, "dtype", np.dtype(object)), getattr(value, "shape", None)
    kinds = jnp.integer, jnp.floating, jnp.bool_
    if shape != () or not any(jnp.issubdtype(dtype, kind) for kind in kinds):
        found = f"an array of shape {shape}" if shape else f"{value!r}"[:80]
        raise InputError(f"objective {name_of(objective)} must return one number, not {found}")


def _widened(values: Array) -> Array:
    """Keep whole numbers of 32 bits and float64, which float32 would round."""
    is_wide = values.dtype in (jnp.int32, jnp.uint32, jnp.float64)
    return values if is_wide else values.astype(float if values.dtype.itemsize > 4 else jnp.float32)


@dataclass(eq=False)
class HostCode:
    """Python code with its data. A program calls it back with a whole population.

    An exception can't pass through a program. So it is kept here, and a flag ends the run.
    """

    objective: Callable[..., Any]
    repair: Callable[..., Any] | None
    sign: int
    data: Any = field(repr=False)
    failure: Exception | None = None

    digest, dtype = texts.UNSAVED, np.dtype(np.float64)

    def repaired(self, key: PRNGKeyArray, bits: Bits, data: None) -> tuple[Bits, Flags]:
        if not self.repair:
            return bits, jnp.int32(0)
        like = jax.ShapeDtypeStruct(bits.shape, bool)
        return self._called_back(self._repair_each, like, jax.random.key_data(key), bits)

    def fitness(self, bits: Bits, data: None) -> tuple[Int[Array, "P 2"], Flags]:
        like = jax.ShapeDtypeStruct((len(bits), 2), jnp.int32)
        return self._called_back(lambda x: self.sign * limbs_of(self.values(x, None)), like, bits)

    def values(self, solutions: NDArray[np.bool_], data: None) -> NDArray[np.float64]:
        with _one_at_a_time:
            return np.array([self._value(bits.copy()) for bits in solutions])

    def raise_error(self, flags: int) -> None:
        if flags & ErrorFlag.OBJECTIVE_NOT_FINITE.flag and self.failure:
            raise self.failure

    def _value(self, bits: NDArray[np.bool_]) -> float:
        value = self.objective(bits, self.data)
        _check_number(self.objective, np.asarray(value) if _is_numeric(value) else value)
        if not abs(float(value)) <= _LARGEST:
            raise_first(ErrorFlag.OBJECTIVE_NOT_FINITE.flag, {"objective": self.objective})
        return float(value)

    def _repair_each(self, words: NDArray[np.uint32], bits: NDArray[np.bool_]) -> NDArray[np.bool_]:
        assert self.repair
        repaired, generator = np.empty_like(bits), np.random.default_rng(words)
        with _one_at_a_time:
            for k, own in enumerate(bits):
                cells = self.repair(generator, own.copy(), self.data)
                cells = np.asarray(cells) if _is_numeric(cells) else cells
                check_shape("repair", self.repair, cells, own.shape)
                if not ((cells == 0) | (cells == 1)).all():
                    raise_first(ErrorFlag.REPAIR_NOT_BITS.flag, {"repair": self.repair})
                repaired[k] = cells
        return repaired

    def _called_back(self, function: Callable[..., Any], like: Any, *arrays: Array) -> Any:
        def guarded(*arrays: Any) -> tuple[Any, np.int32]:
            try:
                return function(*map(np.asarray, arrays)), np.int32(0)
            except Exception as error:
                self.failure = error
                flag = np.int32(ErrorFlag.OBJECTIVE_NOT_FINITE.flag)
                return np.zeros(like.shape, like.dtype), flag

        results = like, jax.ShapeDtypeStruct((), jnp.int32)
        return jax.pure_callback(guarded, results, *arrays, vmap_method="sequential")


def _is_numeric(value: Any) -> bool:
    return value is not None and not isinstance(value, str | tuple)
