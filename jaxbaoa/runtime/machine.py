"""How many runs fit the machine at once, and where they go."""

import contextlib
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from jaxbaoa._errors import InputError, whole
from jaxbaoa.kernels.population import width
from jaxbaoa.methods.config import Plan

_SHARE = 0.7  # of the free memory
_PACKED_ON_CPU = 2**29  # bytes a batch; larger ones gain nothing there


class Placement(NamedTuple):
    """A thread for each entry of `devices`, each advancing `batch` runs at a time."""

    devices: list[Any]
    batch: int


def cores() -> int:
    """The cores that this process may use."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def slots(devices: Sequence[Any], workers: int | None) -> list[Any]:
    """A device for each thread. By default there is a thread for each device or CPU core."""
    if workers is None:
        workers = max(cores(), len(devices)) if devices[0].platform == "cpu" else len(devices)
    return [devices[k % len(devices)] for k in range(whole("workers", workers, 1, 4096))]


def free_memory(device: Any = None) -> float:
    """Bytes that can still be had on `device`, or on the host. Infinite if unknown."""
    if device is not None and device.platform != "cpu":
        stats = device.memory_stats() or {}
        return float(stats.get("bytes_limit", "inf")) - stats.get("bytes_in_use", 0)
    limits = [float("inf")]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(OSError, IndexError):
        limits.append(
            1024 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0])
        )
    with contextlib.suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    if sys.platform == "linux":
        import resource

        caps = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
        limits += [cap for cap in caps if cap != resource.RLIM_INFINITY]
    return min(limits)


def bytes_per_run(sizes: tuple[int, int, int], plan: Plan) -> int:
    """An estimate from the arrays that are alive at once."""
    (m, n, entries), size = sizes, plan.population
    need = 64 * n + 48 * entries
    need += (4 * n + 8 * m) * width(size) + 2048 * size
    if plan.kernel == "packed":
        return need + size * (12 * entries + n * (m // 8 + 32)) + n * m // 4
    return need if plan.method.one_thread(plan) else need + 32 * size * n


def place(
    runs: int, per_run: int, plan: Plan, devices: Sequence[Any], workers: int | None
) -> Placement:
    """Spread the runs over devices, and on a CPU over cores, within the free memory."""
    on_cpu = devices[0].platform == "cpu"
    budget = _SHARE * free_memory(devices[0])
    if per_run > budget:
        raise InputError(
            f"one run needs about {per_run / 1e9:,.1f} GB and {budget / 1e9:,.1f} GB can be had; "
            f"lower population (now {plan.population}), or use preset hybrid, which searches a core"
        )
    threads = min(len(slots(devices, workers)), runs)
    sharing = threads if on_cpu else -(-threads // len(devices))
    if per_run * sharing > budget:
        threads = int(budget // per_run) * (1 if on_cpu else len(devices))
        sharing = int(budget // per_run)
    room = min(budget / sharing, _PACKED_ON_CPU if on_cpu else 2**40)
    # The sliced kernel already fills the vector unit, so batching would only crowd the cache.
    most = max(int(room // per_run), 1) if plan.kernel == "packed" else 1
    waves = -(-runs // (threads * most))
    batch = -(-runs // (threads * waves))
    return Placement(slots(devices, threads), batch)


def check_results_fit(runs: int, columns: int, iterations: int) -> None:
    """Refuse a call whose covers and histories wouldn't fit on the host."""
    need = runs * (2 * columns + 48 * (iterations + 1) + 1000)
    if need > _SHARE * free_memory():
        raise InputError(
            f"the results of {runs:,} runs need about {need / 1e9:,.1f} GB, more than is free; "
            "lower runs or iterations, or use a sweep, which stores them in pieces"
        )
