"""Everything that we rely on in JAX and XLA which is private, experimental or undocumented.

Most of it would fail silently if JAX changed it, so `tests/test_jax_internals.py` tests each piece.
Importing this module doesn't import JAX.
"""

import functools
import logging
import re
import sys
import threading
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

T = TypeVar("T")

_NEWEST_TRIED = (0, 11)

log = logging.getLogger(__name__)


# Tuning for CPUs. It affects only speed, so a JAX that refuses it gives the same covers.


class _Usable:
    """What this JAX is known to accept. `attributes` is None until they are first needed."""

    attributes: bool | None = None
    options = True


def as_native_call(results: T) -> T:
    """Have a CPU compile the `jit` call that made these results into one native function."""
    return _annotate(results, xla_cpu_small_call="true", inlineable="false")


def as_separate_call(results: T) -> T:
    """Keep XLA from inlining the `jit` call that made these results."""
    return _annotate(results, inlineable="false")


def compiles_native_calls() -> bool:
    """Return whether XLA heeds `as_native_call`. If it doesn't, a CPU may run 8 times slower."""
    return has_native_function(_compile_a_native_loop(), "count_up")


def has_native_function(executable: Any, name: str) -> bool:
    """Return whether the `jit` call of the function with this name has become one native function.

    XLA ignores an attribute that it doesn't know, so only the machine code can tell.
    """
    return bool(re.search(rf"jit_{name}_[\d.]*_kernel".encode(), serialized(executable)[0]))


def compiler_options(platform: str, one_thread: bool) -> dict[str, Any]:
    """Return our options for XLA. `one_thread` keeps each small loop on one thread."""
    if platform != "cpu" or not _Usable.options:
        return {}
    options: dict[str, Any] = {"xla_cpu_prefer_vector_width": 512}  # else 256, even with AVX-512
    if one_thread:
        options["xla_disable_hlo_passes"] = "cpu-parallel-task-assigner"
    return options


def accepts_tuning() -> bool:
    """Return whether JAX has refused neither our options nor our attributes so far."""
    return _Usable.options and _Usable.attributes is not False


def compile_tuned(
    lower: Callable[[], Any],
    compile: Callable[[Any, dict[str, Any]], Any],
    platform: str,
    one_thread: bool,
) -> Any:
    """Compile what `lower` returns. If XLA fails, retry without our options or attributes.

    The retries drop the options, then the attributes, then both.
    """
    import jax

    lowered, before = lower(), (_Usable.options, _Usable.attributes)
    try:
        return compile(lowered, compiler_options(platform, one_thread))
    except Exception as error:
        if platform != "cpu" or is_out_of_memory(error):
            raise
        failure = error
    was_tuned, retries = accepts_tuning(), [(False, before[1]), (before[0], False), (False, False)]
    for _Usable.options, _Usable.attributes in retries:
        jax.clear_caches()  # JAX's caches hold traces that have the attributes
        try:
            executable = compile(lower(), compiler_options(platform, one_thread))
        except Exception:
            continue
        if was_tuned:
            _notify_of_refusal(failure)
        return executable
    _Usable.options, _Usable.attributes = before
    jax.clear_caches()
    raise failure


def _annotate(value: T, **attributes: str) -> T:
    """Attach XLA's frontend attributes to the operation that made `value`."""
    if _Usable.attributes is None:
        _try_attributes()
    if not _Usable.attributes:
        return value
    from jax.experimental.xla_metadata import set_xla_metadata

    return set_xla_metadata(value, **attributes)


def _try_attributes() -> None:
    """Learn whether a newer JAX accepts them. Under a user's own `jit`, nothing could retry."""
    import jax

    _Usable.attributes = True
    if jax.__version_info__[:2] > _NEWEST_TRIED:
        try:
            _compile_a_native_loop()
        except Exception as error:
            _Usable.attributes = False
            _notify_of_refusal(error)


def _compile_a_native_loop() -> Any:
    import jax

    @jax.jit
    def count_up(start: Any) -> Any:
        return jax.lax.while_loop(lambda x: x[0] < 9, lambda x: x + 1, start)

    program = jax.jit(lambda start: as_native_call(count_up(start)))
    return program.lower(jax.ShapeDtypeStruct((4096,), "int32")).compile()


def _notify_of_refusal(error: Exception) -> None:
    log.warning(
        "JAX %s refuses jaxbaoa's tuning for CPUs (%s), so plain JAX is used: "
        "the covers are the same, but may take much longer",
        sys.modules["jax"].__version__,
        (str(error) or type(error).__name__).splitlines()[0][:200],
    )


# Compiled programs.

_this_thread = threading.local()


def compile_and_tell_if_new(lowered: Any, options: dict[str, Any]) -> tuple[Any, bool]:
    """Return the executable, and whether it is new. Otherwise it came out of JAX's own cache.

    Such a one runs well, but it loses its machine code when it is serialized again.
    """
    _listen_for_cache_hits()
    _this_thread.has_hit_cache = False
    executable = lowered.compile(options)
    return executable, not _this_thread.has_hit_cache


@functools.cache
def _listen_for_cache_hits() -> None:
    import jax

    def note(event: str, **_: Any) -> None:
        if event == "/jax/compilation_cache/cache_hits":
            _this_thread.has_hit_cache = True

    jax.monitoring.register_event_listener(note)


def serialized(executable: Any) -> tuple[Any, ...]:
    """Return parts that can be pickled, of which the first is the machine code.

    XLA may refuse an executable that has already run.
    """
    from jax.experimental import serialize_executable

    return serialize_executable.serialize(executable)


def deserialized(parts: Sequence[Any], device: Any) -> Any:
    from jax.experimental import serialize_executable

    where = {"backend": device.client, "execution_devices": [device]}
    return serialize_executable.deserialize_and_load(*parts, **where)


def argument_types(executable: Any) -> tuple[Any, ...]:
    """Return the positional arguments, as pytrees whose leaves have a `shape` and `dtype`."""
    return executable.args_info[0]


def sharding_on(device: Any) -> Any:
    """Return the sharding for one device.

    Newer JAX makes it by a function, and older by a class.
    """
    import jax

    newer = getattr(jax.sharding, "make_single_device_sharding", None)
    return (newer or jax.sharding.SingleDeviceSharding)(device)


def is_out_of_memory(error: Exception) -> bool:
    """Only the text tells: JAX raises a `JaxRuntimeError` at first, and later a `ValueError`."""
    return "RESOURCE_EXHAUSTED" in str(error) or "out of memory" in str(error).lower()


# The rest.

PTX_CALL = "__gpu$xla.gpu.ptx"


def launch_ptx(
    ptx: str,
    kernel: str,
    operands: Sequence[Any],
    results: Sequence[Any],
    *,
    blocks: int,
    threads: int,
    shared_bytes: int,
) -> Sequence[Any]:
    """Launch a kernel on a CUDA device. It gets the addresses of its operands and its results."""
    import jax
    import numpy as np

    sizes = {"grid_x": blocks, "block_x": threads, "shared_mem_bytes": shared_bytes}
    sizes |= dict.fromkeys(["grid_y", "grid_z", "block_y", "block_z"], 1)
    return jax.ffi.ffi_call(PTX_CALL, results)(
        *operands,
        name=kernel,
        kernel_type="ptx",
        kernel_data=ptx,
        **{name: np.int32(size) for name, size in sizes.items()},
    )


def traced(
    function: Callable[..., Any], *arrays: Any
) -> tuple[set[str], list[Any], Callable[..., Any]]:
    """Trace a function of some arrays that returns a tuple of arrays.

    Returns the names of its primitives, the other arrays that it refers to, and the same function
    with a list of those as a first argument.
    """
    import jax
    from jax.extend import core

    def primitives(jaxpr: Any) -> set[str]:
        own = {equation.primitive.name for equation in jaxpr.eqns}
        return own.union(*map(primitives, core.subjaxprs(jaxpr)))

    program = jax.make_jaxpr(function)(*arrays)
    evaluate = functools.partial(jax.core.eval_jaxpr, program.jaxpr)
    return primitives(program.jaxpr), list(program.consts), evaluate


def erf_is_one_from() -> float | None:
    """Return the |x| from which this JAX's usual code, but not native code, rounds erf x to ±1."""
    import jax

    return 3.7439213 if jax.__version_info__ < (0, 12) else None


def callback_function(parameter: Any) -> Any:
    """Return the user's function, if this parameter of an equation is a callback, or None."""
    return getattr(parameter, "callback_func", None)


def has_started_a_backend() -> bool:
    """JAX's own test for this takes a lock, which after a fork a lost thread may hold."""
    return bool(getattr(sys.modules.get("jax._src.xla_bridge"), "_backends", None))
