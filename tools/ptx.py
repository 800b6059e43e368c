"""Compile the fused kernel's CUDA source to the PTX that ships, or check that PTX.

    pip install -e ".[ptx]"
    python -m tools.ptx            write kernels.ptx
    python -m tools.ptx --check    fail unless it matches its source, and assembles without spills

Neither needs a GPU. XLA passes PTX on unread, so only `ptxas` shows that a driver will accept it.
"""

import argparse
import ctypes
import hashlib
import importlib.util
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

FOLDER = Path(__file__).parents[1] / "jaxbaoa/covering/backends/fused/cuda"
SHIPPED = FOLDER / "kernels.ptx"
ARCHITECTURES = ("sm_75", "sm_80", "sm_90")


class Assembled(NamedTuple):
    """What `ptxas` makes of one kernel."""

    registers: int
    spilled_bytes: int  # with those of any stack frame


def heading() -> str:
    """The first line of the PTX, which has a digest of the source that it was made from."""
    source = "".join(path.read_text("utf-8") for path in sorted(FOLDER.glob("*.cu*")))
    return (
        f"// Made by tools/ptx.py from the source {hashlib.sha256(source.encode()).hexdigest()}\n"
    )


def toolkit_file(pattern: str) -> Path:
    """A file of NVIDIA's packages for CUDA 13."""
    spec = importlib.util.find_spec("nvidia")
    for folder in spec.submodule_search_locations if spec else []:
        for path in Path(folder).glob(f"cu13/{pattern}"):
            return path
    sys.exit(f"{pattern} is missing; install jaxbaoa with its extra [ptx]")


def compiled() -> str:
    """The PTX of the present source, from NVRTC."""
    ctypes.CDLL(str(toolkit_file("lib/libnvrtc-builtins.so.*")))  # NVRTC looks for it by name
    nvrtc = ctypes.CDLL(str(toolkit_file("lib/libnvrtc.so.*")))
    program, size = ctypes.c_void_p(), ctypes.c_size_t()
    source = (FOLDER / "kernels.cu").read_bytes()
    nvrtc.nvrtcCreateProgram(ctypes.byref(program), source, b"kernels.cu", 0, None, None)
    options = [b"--gpu-architecture=compute_75", b"--std=c++17", b"-I" + bytes(FOLDER)]
    failed = nvrtc.nvrtcCompileProgram(program, 3, (ctypes.c_char_p * 3)(*options))
    part = "ProgramLog" if failed else "PTX"
    getattr(nvrtc, f"nvrtcGet{part}Size")(program, ctypes.byref(size))
    text = ctypes.create_string_buffer(size.value)
    getattr(nvrtc, f"nvrtcGet{part}")(program, text)
    if failed:
        sys.exit(text.value.decode())
    # A driver refuses a version that is newer than itself. `ptxas` checks that 7.0 is enough.
    return heading() + re.sub(r"\.version \S+", ".version 7.0", text.value.decode())


def assembled(architecture: str) -> dict[str, Assembled]:
    """Each kernel of the shipped PTX, as `ptxas` assembles it for a card."""
    with tempfile.TemporaryDirectory() as folder:
        command = [toolkit_file("bin/ptxas"), "-v", f"-arch={architecture}", SHIPPED]
        done = subprocess.run([*command, "-o", f"{folder}/out"], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    pattern = r"properties for (\w+)\s+(\d+) bytes stack frame, (\d+) bytes spill.*?Used (\d+) reg"
    return {
        name: Assembled(int(registers), int(stack) + int(spilled))
        for name, stack, spilled, registers in re.findall(pattern, done.stderr, re.DOTALL)
    }


def check() -> None:
    if compiled() != SHIPPED.read_text("utf-8"):
        sys.exit(f"{SHIPPED.name} doesn't match its source; run python -m tools.ptx")
    for architecture in ARCHITECTURES:
        kernels = assembled(architecture)
        print(architecture, kernels)
        if "evaluate" not in kernels or any(one.spilled_bytes for one in kernels.values()):
            sys.exit(f"a kernel is missing, or spills registers, on {architecture}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--check", action="store_true")
    if parser.parse_args().check:
        check()
    else:
        SHIPPED.write_text(compiled(), "utf-8")
