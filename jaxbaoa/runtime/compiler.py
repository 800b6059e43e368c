"""From a signature to a compiled program: found in memory, read from the disk, or compiled."""

import contextlib
import functools
import pickle
import threading
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np
from jaxtyping import Array

from jaxbaoa import _jax_internals
from jaxbaoa.runtime import cache, contexts
from jaxbaoa.runtime.programs import ChunkLog, Signature
from jaxbaoa.runtime.recipes import Recipe, Routine, recipe_of


class BadEntry(Exception):
    """A program out of the disk cache has failed to run. Asking for it again compiles it."""


class Program:
    """A compiled program, with the `bytes` of memory that a call needs.

    That of a `Signature` is the `advance` of `programs.lower`, and is used through `start` and
    `advance`. Its states are a flat list of arrays, which only the program itself reads. A program
    that came from the disk has `drop`, which removes it from there and from memory.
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
        states = _jax_internals.argument_types(self._executable)[0]
        blanks = [np.zeros(x.shape, x.dtype) for x in states]
        return self._call(blanks, inputs, 0)

    def advance(
        self, states: list[Array], inputs: list[Any], count: int
    ) -> tuple[list[Array], ChunkLog]:
        """Take up to `count` iterations. The given states are donated, and can't be used again."""
        return self._call(states, inputs, count)

    def _call(
        self, states: list[Any], inputs: list[Any], count: int
    ) -> tuple[list[Array], ChunkLog]:
        with self._distrusting():
            states, log = self._executable(states, inputs, np.int32(count))
            return states, ChunkLog(*jax.device_get(log))

    def __call__(self, *arguments: Any) -> Any:
        """The results of a `Routine`, as NumPy arrays."""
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


def bytes_of(executable: Any) -> int:
    """The memory that a call needs, by XLA's own analysis, and a tenth more for the allocator."""
    memory = executable.memory_analysis()
    parts = memory.argument_size_in_bytes, memory.temp_size_in_bytes, memory.output_size_in_bytes
    return int(1.1 * sum(parts))


def compiled(signature: Signature | Routine, device: Any) -> Program:
    """The program for a signature on a device.

    Threads that want the same program wait for one compilation. Different ones compile side by
    side.
    """
    slot = _slot(signature, device, contexts.current())
    with slot.lock:
        slot.program = slot.program or _obtain(recipe_of(signature, device), device, slot)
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


def _obtain(recipe: Recipe, device: Any, slot: _Slot) -> Program:
    """Load the program from the disk cache, or else compile it and store it there."""
    key = recipe.key
    if key and slot.trusts_disk and (content := cache.read(key)):
        with contextlib.suppress(Exception):  # an entry that won't load is compiled anew
            need, *parts = pickle.loads(content)
            program = Program(_jax_internals.deserialized(parts, device), device, need)
            program.drop = functools.partial(slot.drop, key)
            return program
    executable, is_new = recipe.build()
    program = Program(executable, device, bytes_of(executable))
    if key and is_new and _jax_internals.accepts_tuning():
        with contextlib.suppress(Exception):  # XLA serializes only before the first run, if at all
            cache.write(key, pickle.dumps((program.bytes, *_jax_internals.serialized(executable))))
    return program
