"""Whether there is room for the packed kernel's tables, asked before any of them is made."""

import logging
from collections.abc import Iterable
from typing import Any

import jax
import jax.numpy as jnp

from jaxbaoa.kernels import layout
from jaxbaoa.kernels.instance import Instance
from jaxbaoa.problem.model import Problem
from jaxbaoa.problem.scale import Scale
from jaxbaoa.runtime import host, machine

_SMALL_TABLES = 2**25  # bytes; a CPU gets these too, in case it is asked for the packed kernel

notices = logging.getLogger(__name__)


def prepare(problem: Problem) -> Instance:
    """The problem as the argument of `init`, `step` and `run`.

    Shapes are rounded up, so that problems of about one size share their compiled programs.
    """
    problem.goal.require_plain("prepare")
    sizes, device = layout.padded_sizes(problem), jax.local_devices()[0]
    on_cpu = device.platform == "cpu"
    packs = layout.packed_bytes(sizes) <= _SMALL_TABLES if on_cpu else can_pack([sizes], device)
    kernel = "packed" if packs else "sliced"
    instance = layout.lay_out(problem, Scale.of(problem.costs), sizes, kernel)
    if packs or on_cpu:
        return jax.tree.map(jnp.asarray, instance)
    return jax.device_put(instance, cpus_instead([sizes])[0])


def can_pack(sizes: Iterable[tuple[int, ...]], device: Any) -> bool:
    """Whether problems of these padded sizes can be packed on the host, and then sent to `device`.

    Either place may have to hold them twice: while they are made or sent, and while they are used.
    """
    room = host.USABLE_SHARE * min(machine.free_memory(), machine.free_memory(device))
    return 2 * _bytes_of(sizes) <= room


def cpus_instead(sizes: Iterable[tuple[int, ...]]) -> list[Any]:
    """The devices for problems that can't be packed. The user is told."""
    notices.warning(
        "the packed kernel's tables would take %.1f GB, for which there is no room; "
        "running the sliced kernel on the CPU instead, which gives the same covers",
        _bytes_of(sizes) / 1e9,
    )
    try:
        return jax.local_devices(backend="cpu")
    except RuntimeError:
        raise MemoryError("the problem needs the CPU, which JAX_PLATFORMS leaves out") from None


def _bytes_of(sizes: Iterable[tuple[int, ...]]) -> int:
    return sum(map(layout.packed_bytes, sizes))
