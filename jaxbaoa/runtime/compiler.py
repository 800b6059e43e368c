"""From a signature to a compiled program: found in memory, read from the disk, or compiled."""

import contextlib
import functools
import hashlib
import os
import pickle
import platform
import re
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np
from jax.experimental import serialize_executable
from jaxtyping import Array

from jaxbaoa import _terminal
from jaxbaoa._signatures import name_of
from jaxbaoa.kernels import attributes
from jaxbaoa.options import OPERATORS
from jaxbaoa.runtime import cache, contexts, machine, programs
from jaxbaoa.runtime.audit.examination import UNSAVED
from jaxbaoa.runtime.programs import ChunkLog, Signature

# JAX's settings that can't change a program.
_IRRELEVANT = re.compile("cache|log|dump|debug_|traceback|platform")


class BadEntry(Exception):
    """A program out of the disk cache has failed to run. Asking for it again compiles it."""


class Program:
    """The compiled `advance` of `programs.lower`, with the `bytes` of memory that a call needs.

    The states of a batch are a flat list of arrays, which only the program itself reads. A
    program that came from the disk has `drop`, which removes it from there and from memory.
    """

    def __init__(self, executable: Any, device: Any, need: int) -> None:
        self._executable, self._device = executable, device
        self.bytes = need
        self.drop: Callable[[], None] | None = None

    def placed(self, inputs: list[Any], scalars: bool) -> list[Any]:
        """The inputs with their arrays on the device, and with `scalars` the others too."""
        which = [
            k for k, x in enumerate(inputs) if not isinstance(x, Array) and (scalars or x.ndim)
        ]
        moved = jax.device_put({k: inputs[k] for k in which}, self._device)
        return [moved.get(k, x) for k, x in enumerate(inputs)]

    def start(self, inputs: list[Any]) -> tuple[list[Array], ChunkLog]:
        """Make the first populations."""
        blanks = [np.zeros(x.shape, x.dtype) for x in self._executable.args_info[0][0]]
        return self._call(blanks, inputs, 0)

    def advance(
        self, states: list[Array], inputs: list[Any], count: int
    ) -> tuple[list[Array], ChunkLog]:
        """Take up to `count` iterations. The given states are donated, and can't be used again."""
        return self._call(states, inputs, count)

    def _call(
        self, states: list[Any], inputs: list[Any], count: int
    ) -> tuple[list[Array], ChunkLog]:
        try:
            states, log = self._executable(states, inputs, np.int32(count))
            return states, ChunkLog(*jax.device_get(log))
        except Exception as error:
            if not self.drop or machine.is_out_of_memory(error):
                raise
            self.drop()
            raise BadEntry from error


def bytes_of(executable: Any) -> int:
    """The memory that a call needs, by XLA's own analysis, and a tenth more for the allocator."""
    memory = executable.memory_analysis()
    parts = memory.argument_size_in_bytes, memory.temp_size_in_bytes, memory.output_size_in_bytes
    return int(1.1 * sum(parts))


def compiled(signature: Signature, device: Any) -> Program:
    """The program for a signature on a device.

    Threads that want the same program wait for one compilation. Different ones compile side by
    side.
    """
    slot = _slot(signature, device, contexts.current())
    with slot.lock:
        slot.program = slot.program or _obtain(signature, device, slot)
        return slot.program


class _Slot:
    """Where one program is kept in memory."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.program: Program | None = None
        self.trusts_disk = True  # an entry can't always be deleted

    def drop(self, key: str) -> None:
        with self.lock:
            self.program, self.trusts_disk = None, False
        cache.delete(key)


@functools.lru_cache(maxsize=64)
def _slot(*_: Any) -> _Slot:
    return _Slot()


def _obtain(signature: Signature, device: Any, slot: _Slot) -> Program:
    """Load the program from the disk cache, or else compile it and store it there."""
    plan = jax.tree.unflatten(signature.structure, signature.leaves).config.plan
    key = None if (signature.code or "").startswith(UNSAVED) else _key(signature, plan, device)
    if key and slot.trusts_disk and (content := cache.read(key)):
        with contextlib.suppress(Exception):  # an entry that won't load is compiled anew
            need, *parts = pickle.loads(content)
            where = {"backend": device.client, "execution_devices": [device]}
            loaded = serialize_executable.deserialize_and_load(*parts, **where)
            program = Program(loaded, device, need)
            program.drop = functools.partial(slot.drop, key)
            return program
    lowering = functools.partial(programs.lower, signature, _sharding(device))
    with _terminal.compiling():
        executable, is_new = attributes.build(
            lowering, _compile, device.platform, plan.algorithm.one_thread(plan)
        )
    program = Program(executable, device, bytes_of(executable))
    if key and is_new and attributes.are_usable():
        with contextlib.suppress(Exception):  # XLA serializes only before the first run, if at all
            cache.write(
                key, pickle.dumps((program.bytes, *serialize_executable.serialize(executable)))
            )
    return program


def _sharding(device: Any) -> Any:
    newer = getattr(jax.sharding, "make_single_device_sharding", None)
    return (newer or jax.sharding.SingleDeviceSharding)(device)


def _compile(lowered: Any, options: dict[str, Any]) -> tuple[Any, bool]:
    """Compile on a thread of its own, so that Ctrl-C need not wait for the compiler.

    Also returns whether the executable is new. One out of JAX's own cache runs well, but it loses
    its machine code when it is serialized again.
    """
    outcome = Future[tuple[Any, bool]]()

    @contexts.carried
    def work() -> None:
        try:
            outcome.set_result((lowered.compile(options), not hasattr(_this_thread, "cache_hit")))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=work).start()
    while wait([outcome], 0.1).not_done:
        pass
    return outcome.result()


def _note_cache_hit(event: str, **_: Any) -> None:
    if event == "/jax/compilation_cache/cache_hits":
        _this_thread.cache_hit = True


_this_thread = threading.local()
jax.monitoring.register_event_listener(_note_cache_hit)


def _key(signature: Signature, plan: Any, device: Any) -> str:
    """A program's name in the disk cache: a hash of everything that it depends on."""
    options = [(name, x and name_of(x) if name in OPERATORS else x) for name, x in plan.options]
    outline = re.sub(r"Plan\(.*?length=\d+\)", "", str(signature.structure), flags=re.DOTALL)
    settings = {k: v for k, v in jax.config.values.items() if not _IRRELEVANT.search(k)}
    where = device.platform, device.device_kind, device.id, device.client.platform_version
    parts = _installation(), where, os.environ.get("XLA_FLAGS"), sorted(settings.items())
    name = "own" if plan.algorithm.source else plan.algorithm.name
    text = repr((parts, name, options, plan.own_roles, outline, signature[1:]))
    return f"{name}-{hashlib.sha256(text.encode()).hexdigest()[:40]}"


@functools.cache
def _installation() -> tuple[Any, ...]:
    """What every program depends on: our source, the libraries and the CPU's features."""
    source = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source.update(path.read_bytes())
    processor: Any = platform.machine()
    try:
        first = Path("/proc/cpuinfo").read_text().split("\n\n")[0]
        processor = (
            processor,
            re.findall(r"(?im)^(?:model name|flags|features|cpu part)\b.*", first),
        )
    except OSError:  # the features are unknown, so the program stays on this machine
        processor = processor, platform.processor(), platform.node()
    return source.hexdigest(), jax.__version__, jaxlib.__version__, sys.version, processor
