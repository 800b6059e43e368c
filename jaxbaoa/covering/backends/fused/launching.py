"""Launching a kernel of `cuda/kernels.ptx`, through XLA's own call for PTX.

The card's driver assembles the text, so users need no compiler.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import resources
from typing import Any, NamedTuple, TypeVar

import jax
from jax import lax
from jaxtyping import Array

from jaxbaoa import _jax_internals

T = TypeVar("T")

LANES = 32  # the threads of a warp. Every block is one warp


@functools.cache
def shipped_ptx() -> str:
    return (resources.files(__package__) / "cuda" / "kernels.ptx").read_text("utf-8")


class Launch(NamedTuple):
    """One launch. The kernel gets the addresses of its operands, its results and its scratch."""

    kernel: str
    blocks: int
    results: tuple[jax.ShapeDtypeStruct, ...]
    scratch: tuple[jax.ShapeDtypeStruct, ...] = ()
    shared_bytes: int = 0


@dataclass(frozen=True)
class Launcher:
    """Launches on NVIDIA's cards. The tests put an emulator in its place."""

    ptx: str = field(default_factory=shipped_ptx, repr=False)

    def serves(self, device: Any) -> bool:
        return device.platform == "gpu" and "cuda" in device.client.platform_version.lower()

    def where_served(self, launching: Callable[[], T], otherwise: Callable[[], T]) -> T:
        """`launching()` if the program is compiled for a card, and `otherwise()` if not."""
        return lax.platform_dependent(cuda=launching, default=otherwise)

    def __call__(self, launch: Launch, *operands: Any) -> tuple[Array, ...]:
        outputs = _jax_internals.launch_ptx(
            self.ptx,
            launch.kernel,
            operands,
            (*launch.results, *launch.scratch),
            blocks=launch.blocks,
            threads=LANES,
            shared_bytes=launch.shared_bytes,
        )
        return tuple(outputs[: len(launch.results)])
