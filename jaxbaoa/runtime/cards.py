"""What NVIDIA's driver says about the cards, and why JAX may not be using one."""

import ctypes
import math
import os
import shutil
import subprocess
from importlib import metadata
from typing import NamedTuple

# Each of our extras for CUDA, its plugin, and the oldest driver and compute capability it supports.
_EXTRAS = (("cuda", "jax-cuda13-plugin", 580, 7.5), ("cuda12", "jax-cuda12-plugin", 525, 5.2))


class Card(NamedTuple):
    name: str
    driver: tuple[int, ...]  # its version
    capability: float


def version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def listed() -> list[Card]:
    """Return the cards, as their driver lists them."""
    if not (program := shutil.which("nvidia-smi")):
        return []
    query = [program, "--query-gpu=name,driver_version,compute_cap", "--format=csv,noheader"]
    try:
        lines = subprocess.run(query, capture_output=True, text=True, timeout=20, check=True).stdout
        rows = (line.rsplit(",", 2) for line in lines.splitlines())
        return [Card(name, (*map(int, driver.split(".")),), float(cc)) for name, driver, cc in rows]
    except (OSError, subprocess.SubprocessError, ValueError):
        return [Card("an NVIDIA card whose driver doesn't answer", (0,), _EXTRAS[0][3])]


def unclaimed_bytes(ordinal: int) -> float:
    """Return the memory that no process holds on the card with this CUDA number.

    Infinite if unknown.
    """
    try:
        cuda = ctypes.CDLL("libcuda.so.1")
    except OSError:
        return math.inf
    card, context = ctypes.c_int(), ctypes.c_void_p()
    free, total = ctypes.c_size_t(), ctypes.c_size_t()
    # Each call returns 0 if it succeeds. The primary context is the one that JAX uses.
    if cuda.cuDeviceGet(ctypes.byref(card), ordinal):
        return math.inf
    if cuda.cuDevicePrimaryCtxRetain(ctypes.byref(context), card):
        return math.inf
    if not (failed := cuda.cuCtxPushCurrent_v2(context)):
        failed = cuda.cuMemGetInfo_v2(ctypes.byref(free), ctypes.byref(total))
        cuda.cuCtxPopCurrent_v2(ctypes.byref(context))
    cuda.cuDevicePrimaryCtxRelease_v2(card)
    return math.inf if failed else free.value


def why_unused(card: Card) -> str:
    """Return why JAX doesn't use this card, and what to do about it."""
    platforms = os.environ.get("JAX_PLATFORMS", "")
    if platforms and not {"cuda", "gpu"} & set(platforms.split(",")):
        return f"JAX_PLATFORMS is {platforms}; unset it"
    if os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1", "NoDevFiles"):
        return "CUDA_VISIBLE_DEVICES hides it; unset that, or ask your scheduler for a GPU"
    _, _, driver, capability = _EXTRAS[-1]
    if card.capability < capability:
        return f"its compute capability is {card.capability}, and JAX needs {capability}"
    for extra, plugin, driver, capability in _EXTRAS:
        if card.driver[0] >= driver and card.capability >= capability:
            if (installed := version(plugin)) is None:
                return f'{plugin} is missing; in a clone, run pip install ".[{extra}]"'
            if installed != version("jaxlib"):
                return (
                    f"{plugin} {installed} doesn't match jaxlib; install the extra [{extra}] again"
                )
            return "JAX could not start it; run with JAX_PLATFORMS=cuda,cpu to see JAX's own error"
    return f"it needs NVIDIA's driver {driver} or newer"
