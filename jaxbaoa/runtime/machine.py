"""Where runs go, and how many of them fit a device at once."""

import contextlib
import functools
import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import jax

from jaxbaoa import _jax_internals
from jaxbaoa._errors import InputError
from jaxbaoa.engine.config import Algorithm, Plan
from jaxbaoa.runtime import cards, host
from jaxbaoa.runtime.resources import DeviceName

_BATCH_ON_CPU = 2**29  # bytes of one batch; on a CPU a larger one is no quicker

notices = logging.getLogger(__name__)


class Placement(NamedTuple):
    """A thread for each entry of `devices`, each advancing `batch` runs at a time."""

    devices: list[Any]
    batch: int


def devices_for(
    algorithm: Algorithm, chosen: Sequence[Any] | str | None = None, prefers_cpu: bool = False
) -> list[Any]:
    """Return the `chosen` devices, as `Resources` has them.

    By default they are all of JAX's default devices, or the CPU for a method that a GPU would slow,
    and for a problem that `prefers_cpu`.
    """
    if isinstance(chosen, str):
        devices = devices_of_kind(chosen)
    else:
        devices = [device_named(x) if isinstance(x, DeviceName) else x for x in chosen or ()]
    if not devices and (prefers_cpu or not algorithm.suits_gpu):
        with contextlib.suppress(RuntimeError):  # JAX_PLATFORMS may have left the CPU out
            return jax.local_devices(backend="cpu")
    devices = devices or jax.local_devices()
    if not algorithm.suits_gpu and devices[0].platform != "cpu":
        cure = "leave the choice of device to it" if chosen else "add cpu to JAX_PLATFORMS"
        notify_once(
            f"this preset takes tiny steps, which are far slower on a GPU than on a CPU; {cure}"
        )
    return devices


def devices_of_kind(kind: str) -> list[Any]:
    try:
        return jax.local_devices(backend=kind)
    except RuntimeError:
        why = "JAX_PLATFORMS leaves it out" if kind == "cpu" else "jaxbaoa doctor says why"
        raise InputError(f"JAX has no {kind.upper()} here; {why}") from None


def device_named(name: DeviceName) -> Any:
    return next(device for device in devices_of_kind(name.platform) if device.id == name.id)


@functools.cache  # once is enough, even in a sweep
def notify_once(text: str) -> None:
    notices.warning("%s", text)


def thread_devices(devices: Sequence[Any], workers: int | None) -> list[Any]:
    """Return the device of each thread.

    By default there is a thread for each device or CPU core.
    """
    if workers is None:
        workers = max(host.cores(), len(devices)) if devices[0].platform == "cpu" else len(devices)
    return [devices[k % len(devices)] for k in range(workers)]


def free_memory(device: Any = None) -> float:
    """Return the bytes that are free on `device`, or on the host. Infinite if unknown."""
    if device is None or device.platform == "cpu":
        return host.free_memory()
    stats = device.memory_stats() or {}
    # JAX's limit is a share of the whole card, whatever other processes hold of it.
    reachable = stats.get("pool_bytes", 0) + cards.unclaimed_bytes(device.local_hardware_id)
    return min(float(stats.get("bytes_limit", "inf")), reachable) - stats.get("bytes_in_use", 0)


def place(
    runs: int,
    columns: int,
    plan: Plan,
    devices: Sequence[Any],
    workers: int | None,
    bytes_for: Callable[[int], int],
) -> Placement:
    """Spread the runs over devices, and on a CPU over cores, in the largest batches that fit.

    `bytes_for(batch)` compiles the program, and returns what XLA says that it needs.
    """
    on_cpu, budget = devices[0].platform == "cpu", _pool_of(devices[0]).size()
    threads = thread_devices(devices, workers)[:runs]
    sharing = len(threads) if on_cpu else -(-len(threads) // len(devices))
    room = min(budget / sharing, _BATCH_ON_CPU if on_cpu else 2**40)
    # In bytes. It is a low guess, until XLA tells.
    per_run = 3.0 * plan.kernel.layout.bytes_for(plan.population, columns)
    while per_run <= budget:
        most = max(int(room // per_run), 1) if plan.kernel.fills_batches else 1
        waves = -(-runs // (len(threads) * most))
        batch = -(-runs // (len(threads) * waves))
        if plan.kernel.stays_on_device:  # in a batch of one, XLA would keep branches and launches
            batch = max(batch, min(most, 2))
        try:
            need: float = bytes_for(batch)
        except Exception as error:  # a GPU's compiler runs kernels to tune them
            if batch == 1 or not _jax_internals.is_out_of_memory(error):
                raise
            need = 2 * room
        if need <= (room if batch > 1 else budget):
            return Placement(threads[: max(int(budget // need), 1)] if on_cpu else threads, batch)
        per_run = need / batch
    raise InputError(
        f"one run needs at least {per_run / 1e9:,.1f} GB and {budget / 1e9:,.1f} GB can be had; "
        f"lower population (now {plan.population}), or use preset auto, which searches a core"
    )


def reserved(device: Any, need: int) -> contextlib.AbstractContextManager[None]:
    """Wait until `need` bytes are free, and hold them within the context. Threads share a pool."""
    return _pool_of(device).lend(need)


class _MemoryPool:
    """One device's memory. It is measured only while none of it is lent, so none counts twice."""

    def __init__(self, device: Any) -> None:
        self._device, self._size, self._lent = device, 0.0, 0
        self._changed = threading.Condition()

    def size(self) -> float:
        with self._changed:
            if not self._lent:
                self._size = host.USABLE_SHARE * free_memory(self._device)
            return self._size

    @contextlib.contextmanager
    def lend(self, need: int) -> Iterator[None]:
        with self._changed:
            self._changed.wait_for(lambda: not self._lent or self._lent + need <= self._size)
            self._lent += need
        try:
            yield
        finally:
            with self._changed:
                self._lent -= need
                self._changed.notify_all()


_pools: dict[Any, _MemoryPool] = {}


def _pool_of(device: Any) -> _MemoryPool:
    shared = None if device.platform == "cpu" else device  # all CPU devices are the one host
    return _pools.setdefault(shared, _MemoryPool(shared))
