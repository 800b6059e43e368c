"""XLA's undocumented attributes and compiler options, and the fallback if they are refused.

They affect only speed, so a JAX that refuses them gives the same covers, more slowly.
"""

import logging
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp

T = TypeVar("T")

_NEWEST_TRIED = (0, 11)

log = logging.getLogger(__name__)


class _Usable:
    """What this JAX is known to accept. `attributes` is None while a newer JAX is untried."""

    attributes: bool | None = True if jax.__version_info__[:2] <= _NEWEST_TRIED else None
    options = True


def annotate(value: T, **attributes: str) -> T:
    """Attach XLA frontend attributes to the operation that made `value`."""
    if _Usable.attributes is None:  # try now: under a user's own `jit`, `build` can't retry
        _try_attributes()
    if not _Usable.attributes:
        return value
    from jax.experimental.xla_metadata import set_xla_metadata

    return set_xla_metadata(value, **attributes)


def compiler_options(platform: str, one_thread: bool) -> dict[str, Any]:
    """Our options for XLA. `one_thread` keeps it from splitting small loops across threads."""
    if platform != "cpu" or not _Usable.options:
        return {}
    options: dict[str, Any] = {"xla_cpu_prefer_vector_width": 512}  # else 256, even with AVX-512
    return options | (
        {"xla_disable_hlo_passes": "cpu-parallel-task-assigner"} if one_thread else {}
    )


def are_usable() -> bool:
    return _Usable.options and _Usable.attributes is not False


def build(
    lower: Callable[[], Any],
    compile: Callable[[Any, dict[str, Any]], Any],
    platform: str,
    one_thread: bool,
) -> Any:
    """Compile what `lower` returns. If XLA fails, retry without our options or attributes.

    The retries drop the options, then the attributes, then both.
    """
    lowered, before = lower(), (_Usable.options, _Usable.attributes)
    try:
        return compile(lowered, compiler_options(platform, one_thread))
    except Exception as error:
        if platform != "cpu" or "RESOURCE_EXHAUSTED" in str(error):
            raise
        failure = error
    retries = (False, before[1]), (before[0], False), (False, False)
    for _Usable.options, _Usable.attributes in retries:
        jax.clear_caches()  # JAX's caches hold traces that have the attributes
        try:
            executable = compile(lower(), compiler_options(platform, one_thread))
        except Exception:
            continue
        if all(before):
            _notice(failure)
        return executable
    _Usable.options, _Usable.attributes = before
    jax.clear_caches()
    raise failure


def _try_attributes() -> None:
    """Compile a tiny program with the attributes, to learn whether this JAX accepts them."""

    def doubled(x: Any) -> Any:
        looped = jax.jit(lambda x: jax.lax.while_loop(lambda y: y < 9, lambda y: 2 * y, x))(x)
        return annotate(looped, xla_cpu_small_call="true", inlineable="false")

    _Usable.attributes = True
    try:
        jax.jit(doubled).lower(jax.ShapeDtypeStruct((), jnp.int32)).compile()
    except Exception as error:
        _Usable.attributes = False
        _notice(error)


def _notice(error: Exception) -> None:
    reason = (str(error) or type(error).__name__).splitlines()[0][:200]
    log.warning(
        "JAX %s refuses jaxbaoa's tuning for CPUs (%s), so plain JAX is used: "
        "the covers are the same, but may take much longer",
        jax.__version__,
        reason,
    )
