"""Runs the PTX that ships on a CPU, in place of a card. It needs a C++ compiler.

A launch fails on an access that is out of bounds or misaligned, on a read of memory that nothing
has written, and on a race between lanes or blocks, in shared memory as in global memory.
"""

import ctypes
import dataclasses
import functools
import hashlib
import shutil
import subprocess
import tempfile
from pathlib import Path

import jax
import numpy as np

from jaxbaoa.covering.backends import AUTO
from jaxbaoa.covering.backends.fused import Fused, calls
from tests.emulator.decoding import decode

COMPILER = shutil.which("c++")
COST = np.dtype([(name, np.uint64) for name in ("instructions", "cycles", "requests", "sectors")])


class Fault(Exception):
    """What would be undefined behaviour on a card."""


@dataclasses.dataclass(frozen=True, repr=False)
class Emulator(calls.Launcher):
    """A launcher for which the CPU is the card."""

    def __repr__(self):
        return f"Emulator({hashlib.sha256(self.ptx.encode()).hexdigest()})"

    def serves(self, device):
        return device.platform == "cpu"

    def where_served(self, launching, otherwise):
        return launching()

    def __call__(self, launch, *operands):
        return jax.pure_callback(functools.partial(self.run, launch), launch.results, *operands)

    def run(self, launch, *operands, costs=None):
        """The results as NumPy arrays. `costs` gets a `COST` for each block."""
        kernel, message = decode(self.ptx, launch.kernel), ctypes.create_string_buffer(100)
        results = [np.full(x.shape, 0x5A, x.dtype) for x in launch.results]
        scratch = [np.empty(x.shape, x.dtype) for x in launch.scratch]
        buffers = [*(np.array(x, order="C") for x in operands), *results, *scratch]
        assert len(buffers) == kernel.parameters
        assert launch.shared_bytes <= 48 * 1024
        addresses = np.array([buffer.ctypes.data for buffer in buffers], np.uint64)
        sizes = np.array([buffer.nbytes for buffer in buffers], np.uint64)
        failed = _library().launch(
            *(kernel.instructions.ctypes, kernel.first_values.ctypes, len(kernel.first_values)),
            *(addresses.ctypes, sizes.ctypes, len(operands), len(buffers)),
            *(launch.blocks, launch.shared_bytes, None if costs is None else costs.ctypes, message),
        )
        if failed >= 0:
            raise Fault(f"{message.value.decode()}, in {launch.kernel} at {kernel.lines[failed]}")
        return tuple(results)


def emulated(ptx=None):
    """The fused backend on the emulator, with other PTX if that is given."""
    return Fused(AUTO, launcher=Emulator(ptx or calls.shipped_ptx()))


@functools.cache
def _library():
    with tempfile.TemporaryDirectory() as folder:
        flags = ["-std=c++17", "-O2", "-shared", "-fPIC", "-o", f"{folder}/warp.so"]
        subprocess.run([COMPILER, *flags, Path(__file__).with_name("warp.cpp")], check=True)
        return ctypes.CDLL(f"{folder}/warp.so")
