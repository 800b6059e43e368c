"""Which backend runs, and where. That is decided before any of its tables is made."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, overload

import jax
import jax.numpy as jnp

from jaxbaoa._errors import InputError
from jaxbaoa.covering import layout
from jaxbaoa.covering.backends import AUTO, BACKENDS, PACKED, SLICED, portable_on
from jaxbaoa.covering.backends.base import Backend, Sizes
from jaxbaoa.covering.instance import Instance
from jaxbaoa.covering.model import Problem
from jaxbaoa.covering.scale import Scale
from jaxbaoa.options import check
from jaxbaoa.problems.model import BinaryProblem
from jaxbaoa.runtime import host, machine, trial

_SMALL_TABLES = 2**25  # bytes; a CPU gets these too, in case it is asked for the packed kernel


@overload
def prepare(problem: Problem, kernel: str | None = None) -> Instance: ...
@overload
def prepare(problem: BinaryProblem, kernel: None = None) -> Any: ...


def prepare(problem: Problem | BinaryProblem, kernel: str | None = None) -> Any:
    """Make a problem into the argument of `init`, `step` and `run`, and of the public operators.

    Set covering's shapes are rounded up, so that problems of about one size share their programs.

    Args:
        problem: A `Knapsack`, a `Binary`, or a problem whose only goal is to cover every row.
        kernel: The kernel whose tables it gets, by default the best for JAX's default device. Any
            kernel's can be made on any machine.
    """
    if isinstance(problem, BinaryProblem):
        if kernel is not None:
            raise InputError("kernel is an option for set covering; leave it out")
        return jax.tree.map(jnp.asarray, problem.lay_out())
    problem.goal.require_plain("prepare")
    wanted = BACKENDS[check("kernel", kernel or AUTO.name)]
    sizes, device = layout.padded_sizes(problem), jax.local_devices()[0]
    backend = wanted.on(device)
    if backend.serves(device) or backend.why_too_large(sizes):
        backend, (device, *_) = choose(backend, [sizes], [device])
    # Unless a kernel is named, one in plain JAX is chosen only when a program is compiled.
    stays_open = wanted is AUTO and backend is portable_on(device)
    if stays_open and PACKED.table_bytes(sizes) <= _SMALL_TABLES:
        backend = PACKED
    instance = layout.lay_out(problem, Scale.of(problem.costs), sizes, backend)
    instance = replace(instance, backend=None if stays_open else backend)
    if device == jax.local_devices()[0]:
        return jax.tree.map(jnp.asarray, instance)
    return jax.device_put(instance, device)


def choose(
    backend: Backend, sizes: Collection[Sizes], devices: list[Any]
) -> tuple[Backend, list[Any]]:
    """Choose the backend and devices for problems of these sizes, if possible the given ones.

    The user is told of any others.
    """
    if obstacle := _obstacle(backend, sizes, devices):
        other = PACKED if backend.serves(devices[0]) else portable_on(devices[0])
        machine.notify_once(
            f"the {backend.name} kernel {obstacle}; "
            f"running the {other.name} kernel instead, which gives the same covers"
        )
        backend = other
    if has_room(backend, sizes, devices[0]):
        return backend, devices
    machine.notify_once(
        f"the {backend.name} kernel's tables would take "
        f"{sum(map(backend.table_bytes, sizes)) / 1e9:.1f} GB, for which there is no room; "
        "running the sliced kernel on the CPU instead, which gives the same covers"
    )
    return SLICED, machine.devices_of_kind("cpu")


def _obstacle(backend: Backend, sizes: Collection[Sizes], devices: list[Any]) -> str | None:
    """Return what keeps a backend from running, as the rest of a sentence about it, or None."""
    for own in sizes:
        if limit := backend.why_too_large(own):
            return limit
    for device in devices:
        if not backend.serves(device):
            return f"can't run on {device.device_kind}"
        if backend.needs_trial and (fault := trial.fault(backend, device)):
            return f"{fault} (jaxbaoa doctor tries it again)"
    return None


def has_room(backend: Backend, sizes: Collection[Sizes], device: Any) -> bool:
    """Return whether the tables for these sizes can be made on the host, and then sent to `device`.

    Either place may have to hold them twice: while they are made or sent, and while they are used.
    """
    if not (need := 2 * sum(map(backend.table_bytes, sizes))):
        return True
    return need <= host.USABLE_SHARE * min(machine.free_memory(), machine.free_memory(device))
