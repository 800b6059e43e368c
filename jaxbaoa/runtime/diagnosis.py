"""For `jaxbaoa doctor`: why a GPU isn't used, and whether a device's kernels are right."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from importlib import metadata
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.typing import NDArray

from jaxbaoa.kernels import covers
from jaxbaoa.kernels.population import Population
from jaxbaoa.kernels.xla import with_standard_promotion
from jaxbaoa.problem.generators import random_problem
from jaxbaoa.runtime.machine import kernel_for
from jaxbaoa.runtime.preparation import prepare

Bits = NDArray[np.bool_]

# Each of our extras for CUDA, its plugin, and the oldest driver and compute capability it supports.
_EXTRAS = (("cuda", "jax-cuda13-plugin", 580, 7.5), ("cuda12", "jax-cuda12-plugin", 525, 5.2))


class Card(NamedTuple):
    name: str
    driver: int
    capability: float


def version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def cards() -> list[Card]:
    """NVIDIA's cards, as their driver lists them."""
    if not (program := shutil.which("nvidia-smi")):
        return []
    query = [program, "--query-gpu=name,driver_version,compute_cap", "--format=csv,noheader"]
    try:
        lines = subprocess.run(query, capture_output=True, text=True, timeout=20, check=True).stdout
        rows = (line.rsplit(",", 2) for line in lines.splitlines())
        return [Card(name, int(driver.split(".")[0]), float(cc)) for name, driver, cc in rows]
    except (OSError, subprocess.SubprocessError, ValueError):
        return [Card("an NVIDIA card whose driver doesn't answer", 0, _EXTRAS[0][3])]


def why_unused(card: Card) -> str:
    """Why JAX doesn't use this card, and what to do about it."""
    platforms = os.environ.get("JAX_PLATFORMS", "")
    if platforms and not {"cuda", "gpu"} & set(platforms.split(",")):
        return f"JAX_PLATFORMS is {platforms}; unset it"
    if os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1", "NoDevFiles"):
        return "CUDA_VISIBLE_DEVICES hides it; unset that, or ask your scheduler for a GPU"
    _, _, driver, capability = _EXTRAS[-1]
    if card.capability < capability:
        return f"its compute capability is {card.capability}, and JAX needs {capability}"
    for extra, plugin, driver, capability in _EXTRAS:
        if card.driver >= driver and card.capability >= capability:
            if (installed := version(plugin)) is None:
                return f'{plugin} is missing; in a clone, run pip install ".[{extra}]"'
            if installed != version("jaxlib"):
                return (
                    f"{plugin} {installed} doesn't match jaxlib; install the extra [{extra}] again"
                )
            return "JAX could not start it; run with JAX_PLATFORMS=cuda to see JAX's own error"
    return f"it needs NVIDIA's driver {driver} or newer"


def faults(device: Any) -> Iterator[str]:
    """Repair and prune random bits on the device, and describe each result that is not NumPy's."""
    kernel = kernel_for("auto", device)

    @with_standard_promotion
    def complete(instance: Any, bits: Any) -> Any:
        repaired = covers.repair(instance, Population.of(bits), "greedy", len(bits), kernel)
        pruned = covers.prune(instance, repaired, "index", len(bits), kernel)
        return repaired.bits(len(bits)), pruned.bits(len(bits))

    for density in (0.02, 0.2):  # the packed kernel repairs these two in different ways
        problem = random_problem(100, 1024, density, max_cost=20)
        matrix, shares = problem.matrix.toarray(), np.linspace(0, 0.7, 16)[:, None] ** 4
        bits = np.random.default_rng(0).random((16, 1024)) < shares
        found = jax.jit(complete)(*jax.device_put((prepare(problem), bits), device))
        repaired = np.array([_repaired(matrix, problem.costs, row) for row in bits])
        expected: dict[str, Any] = {
            "repair": repaired,
            "prune": [_pruned(matrix, row) for row in repaired],
        }
        for (name, plain), fast in zip(expected.items(), found, strict=True):
            if not np.array_equal(plain, fast):
                yield f"{name} differs from NumPy's at a density of {density:.0%}"


def _repaired(matrix: Bits, costs: NDArray[np.float64], bits: Bits) -> Bits:
    bits = bits.copy()
    while (gains := matrix[~(matrix @ bits)].sum(axis=0)).any():
        bits[np.argmin(np.where(gains > 0, costs / gains.clip(min=1), np.inf))] = True
    return bits


def _pruned(matrix: Bits, bits: Bits) -> Bits:
    bits = bits.copy()
    for column in np.flatnonzero(bits):
        bits[column] = False
        bits[column] = not (matrix @ bits).all()
    return bits
