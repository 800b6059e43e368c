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
import weakref
from collections.abc import Callable, Container, Iterator
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jaxlib
import numpy as np
from jaxtyping import Array

from jaxbaoa import _jax_internals, _terminal
from jaxbaoa._signatures import name_of
from jaxbaoa.covering.backends import portable_on
from jaxbaoa.introspection.texts import UNSAVED
from jaxbaoa.options import OPERATORS, UNLIMITED
from jaxbaoa.runtime import cache, contexts, programs
from jaxbaoa.runtime.clock import Horizons
from jaxbaoa.runtime.programs import LONGEST_CHUNK, ChunkLog, RunSignature
from jaxbaoa.xla import with_standard_promotion

# JAX's settings that can't change a program.
_IRRELEVANT = re.compile("cache|log|dump|debug_|traceback|platform")


class FunctionSignature(NamedTuple):
    """Names a small program: one of our functions, for arguments of certain shapes.

    The function takes `backend` as a keyword. `structure` and `leaves` are those of its arguments.
    """

    function: Callable[..., Any]
    structure: Any
    leaves: tuple[tuple[tuple[int, ...], Any], ...]  # each one's shape and dtype

    @classmethod
    def of(cls, function: Callable[..., Any], *arguments: Any) -> "FunctionSignature":
        leaves, structure = jax.tree.flatten(arguments)
        return cls(function, structure, tuple((x.shape, x.dtype) for x in leaves))


class _Build(NamedTuple):
    """How a program is made, and under which `key` it is kept on the disk, if at all."""

    key: str | None
    compile: Callable[[], tuple[Any, bool]]  # gives the executable, and whether it can be saved


def _build_of(signature: RunSignature | FunctionSignature, device: Any) -> _Build:
    if isinstance(signature, FunctionSignature):
        key = _key(
            signature.function.__name__, (str(signature.structure), signature.leaves), device
        )
        lower = functools.partial(_lower_function, signature, device)
        return _Build(
            key, lambda: _jax_internals.compile_tuned(lower, _compile, device.platform, True)
        )
    plan = jax.tree.unflatten(signature.structure, signature.leaves).config.plan

    def build() -> tuple[Any, bool]:
        lower = functools.partial(programs.lower, signature, _jax_internals.sharding_on(device))
        with _terminal.compiling():
            return _jax_internals.compile_tuned(
                lower, _compile, device.platform, plan.algorithm.one_thread(plan)
            )

    if (signature.code or "").startswith(UNSAVED):
        return _Build(None, build)
    options = [(name, x and name_of(x) if name in OPERATORS else x) for name, x in plan.options]
    outline = re.sub(r"Plan\(.*?length=\d+\)", "", str(signature.structure), flags=re.DOTALL)
    name = "own" if plan.algorithm.source else plan.algorithm.name
    return _Build(_key(name, (options, plan.own_roles, outline, signature[1:]), device), build)


@with_standard_promotion
def _lower_function(signature: FunctionSignature, device: Any) -> Any:
    sharding = _jax_internals.sharding_on(device)
    specs = [jax.ShapeDtypeStruct(*leaf, sharding=sharding) for leaf in signature.leaves]
    function = functools.partial(signature.function, backend=portable_on(device))
    return jax.jit(function).lower(*jax.tree.unflatten(signature.structure, specs))


def _compile(lowered: Any, options: dict[str, Any]) -> tuple[Any, bool]:
    """Compile on a thread of its own, so that Ctrl-C need not wait for the compiler.

    Also returns whether the executable is new, and so can be saved.
    """
    outcome = Future[tuple[Any, bool]]()

    @contexts.carried
    def work() -> None:
        try:
            outcome.set_result(_jax_internals.compile_and_tell_if_new(lowered, options))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=work).start()
    while wait([outcome], 0.1).not_done:
        pass
    return outcome.result()


def _key(name: str, description: Any, device: Any) -> str:
    """Return a program's name in the disk cache: a hash of everything that it depends on."""
    settings = {k: v for k, v in jax.config.values.items() if not _IRRELEVANT.search(k)}
    where = device.platform, device.device_kind, device.id, device.client.platform_version
    parts = installation(), where, os.environ.get("XLA_FLAGS"), sorted(settings.items())
    text = repr((parts, name, description))
    return f"{name}-{hashlib.sha256(text.encode()).hexdigest()[:40]}"


@functools.cache
def installation() -> tuple[Any, ...]:
    """Return what every program depends on: our source, the libraries and the CPU's features."""
    source = hashlib.sha256()
    package = Path(__file__).parents[1]
    for path in sorted([*package.rglob("*.py"), *package.rglob("*.ptx")]):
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


class BadEntry(Exception):
    """A program out of the disk cache has failed to run. Asking for it again compiles it."""


class Program:
    """A compiled program, with the `bytes` of memory that a call needs.

    A program for a `RunSignature` is used through `start` and `advance`. Its states are a flat list
    of arrays, which only the program itself reads. A program that came from the disk has `drop`,
    which removes it from there and from memory.
    """

    def __init__(self, executable: Any, device: Any, need: int) -> None:
        self._executable, self._device = executable, device
        self.bytes = need
        self.drop: Callable[[], None] | None = None

    def placed(self, inputs: list[Any], lasting: Container[int]) -> list[Any]:
        """Return the inputs, with those at the `lasting` indices on the device.

        Placing one takes longer than passing it to a few calls, unless it is an array for a card.
        """
        on_card = self._device.platform != "cpu"
        which = {
            k: x
            for k, x in enumerate(inputs)
            if not isinstance(x, Array) and (k in lasting or (on_card and x.ndim))
        }
        moved = jax.device_put(which, self._device) if which else {}
        return [moved.get(k, x) for k, x in enumerate(inputs)]

    def start(self, inputs: list[Any]) -> tuple[list[Array], ChunkLog]:
        """Make the first populations."""
        states = _jax_internals.argument_types(self._executable)[0]
        blanks = [np.zeros(x.shape, x.dtype) for x in states]
        return self.advance(blanks, inputs, 0)

    def advance(
        self, states: list[Any], inputs: list[Any], count: int, horizons: Horizons | None = None
    ) -> tuple[list[Array], ChunkLog]:
        """Take up to `count` iterations. The given states are donated, and can't be used again."""
        padded = self._no_horizons if horizons is None else _padded(horizons)
        with self._distrusting():
            states, log = self._executable(states, inputs, np.int32(count), padded)
            for array in jax.tree.leaves(log):  # `jax.device_get` does the same, but more slowly
                array.copy_to_host_async()
            return states, ChunkLog(*jax.tree.map(np.asarray, log))

    @functools.cached_property
    def _no_horizons(self) -> Any:
        return jax.device_put(_padded(np.zeros(0, np.int32)), self._device)

    def __call__(self, *arguments: Any) -> Any:
        """Return the results of a `FunctionSignature`, as NumPy arrays."""
        with self._distrusting():
            return jax.tree.map(np.asarray, self._executable(*arguments))

    @contextlib.contextmanager
    def _distrusting(self) -> Iterator[None]:
        """If a program from the disk fails, drop it and raise `BadEntry`."""
        try:
            yield
        except Exception as error:
            if not self.drop or _jax_internals.is_out_of_memory(error):
                raise
            self.drop()
            raise BadEntry from error


def _padded(horizons: Horizons) -> Horizons:
    return np.r_[horizons, np.full(LONGEST_CHUNK - len(horizons), UNLIMITED, np.int32)]


def bytes_of(executable: Any) -> int:
    """Return the memory that XLA says a call needs, and a tenth more for the allocator."""
    memory = executable.memory_analysis()
    parts = memory.argument_size_in_bytes, memory.temp_size_in_bytes, memory.output_size_in_bytes
    return int(1.1 * sum(parts))


def compiled(signature: RunSignature | FunctionSignature, device: Any) -> Program:
    """Return the program for a signature on a device.

    Threads that want the same program wait for one compilation. Different ones compile side by
    side.
    """
    slot = _slot(signature, device, contexts.current())
    with slot.lock:
        slot.program = slot.program or _obtain(_build_of(signature, device), device, slot)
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


_slots_by_key, _sharing = weakref.WeakValueDictionary[Any, _Slot](), threading.Lock()


@functools.lru_cache(maxsize=64)
def _slot(signature: RunSignature | FunctionSignature, device: Any, context: Any) -> _Slot:
    """Signatures with one key share a slot, as do those of new functions with the same code."""
    key = _build_of(signature, device).key
    with _sharing:
        return _slots_by_key.setdefault((key, device, context), _Slot()) if key else _Slot()


def _obtain(build: _Build, device: Any, slot: _Slot) -> Program:
    """Load the program from the disk cache, or else compile it and store it there."""
    key = build.key
    if key and slot.trusts_disk and (content := cache.read(key)):
        with contextlib.suppress(Exception):  # an entry that won't load is compiled anew
            need, *parts = pickle.loads(content)
            program = Program(_jax_internals.deserialized(parts, device), device, need)
            program.drop = functools.partial(slot.drop, key)
            return program
    executable, is_new = build.compile()
    program = Program(executable, device, bytes_of(executable))
    if key and is_new and _jax_internals.accepts_tuning():
        with contextlib.suppress(Exception):  # XLA serializes only before the first run, if at all
            cache.write(key, pickle.dumps((program.bytes, *_jax_internals.serialized(executable))))
    return program
