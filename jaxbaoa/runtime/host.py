"""The cores and memory that this process may use, within its container's or job's limits."""

import contextlib
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

USABLE_SHARE = 0.7  # of the free memory; plans leave the rest alone

_TURN_SECONDS = 1e-4  # that a thread may keep Python's interpreter lock from the others
_ROOT = Path("/")


def cores() -> int:
    """Return the number of cores that this process may keep busy."""
    limits = [len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1]
    limits += _numbers(os.environ.get("SLURM_CPUS_PER_TASK", ""))
    for group in _control_groups("cpu"):
        quota = _read(group / "cpu.max") or [
            *_read(group / "cpu.cfs_quota_us"),
            *_read(group / "cpu.cfs_period_us"),
        ]
        if len(quota) == 2:  # an unlimited one says "max" or -1
            limits.append(math.ceil(quota[0] / quota[1]))
    return min(limits)


def free_memory() -> int:
    """Return the bytes that this process can still allocate."""
    own = psutil.Process().memory_info()
    limits = [psutil.virtual_memory().available]
    for group in _control_groups("memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            limits += [limit - max(_unreclaimable(group), own.rss) for limit in _read(group / name)]
    limits += [2**20 * megabytes - own.rss for megabytes in _slurm_megabytes()]
    if sys.platform == "linux":
        import resource

        # These two limit the address space that is taken, whether or not it is resident.
        for kind, taken in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
            if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                limits.append(cap - getattr(own, taken))
    return max(min(limits), 0)


@contextlib.contextmanager
def short_turns() -> Iterator[None]:
    """Keep a thread that traces a program from stalling the runs on the other threads.

    A run gives up the interpreter lock for each array that it passes to a device. At Python's usual
    5 ms a turn, getting it back that often can take all of a short time limit.
    """
    if (usual := sys.getswitchinterval()) <= _TURN_SECONDS:  # another call has seen to it
        yield
        return
    sys.setswitchinterval(_TURN_SECONDS)
    try:
        yield
    finally:
        sys.setswitchinterval(usual)


def _slurm_megabytes() -> list[int]:
    """Return the memory limits in Slurm's variables.

    Not every cluster also sets them in a cgroup.
    """
    given = os.environ.get
    cpus = _numbers(given("SLURM_CPUS_PER_TASK") or given("SLURM_CPUS_ON_NODE") or "1")
    each = _numbers(given("SLURM_MEM_PER_CPU", ""))
    return _numbers(given("SLURM_MEM_PER_NODE", "")) + [a * b for a in each for b in cpus]


def _control_groups(controller: str) -> Iterator[Path]:
    """Yield the folders of this process's cgroup and its ancestors, in versions 1 and 2."""
    for line in _text(_ROOT / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            own = Path(path.lstrip("/"))
            for mount in {controllers, controller if controllers else ""}:
                yield from (_ROOT / "sys/fs/cgroup" / mount / part for part in (own, *own.parents))


def _unreclaimable(group: Path) -> int:
    """Return what the group uses apart from cached files, which the kernel gives back on demand."""
    lines = (line.split() for line in _text(group / "memory.stat").splitlines())
    return max((int(words[1]) for words in lines if words[0] in ("anon", "total_rss")), default=0)


def _read(path: Path) -> list[int]:
    return _numbers(_text(path))


def _numbers(text: str) -> list[int]:
    return [int(word) for word in text.split() if word.isdecimal() and int(word)]


def _text(path: Path) -> str:
    with contextlib.suppress(OSError):
        return path.read_text()
    return ""
