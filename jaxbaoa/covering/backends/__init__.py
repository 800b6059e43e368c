"""The backends, by the values of the option `kernel`.

Each computes repair, prune and cost in a way that suits one kind of device. All give equal results,
so no caller needs to know which one runs.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
from jax import lax

from jaxbaoa.covering.backends.base import Backend
from jaxbaoa.covering.backends.fused import Fused
from jaxbaoa.covering.backends.packed import Packed
from jaxbaoa.covering.backends.sliced import Sliced
from jaxbaoa.covering.instance import Instance

SLICED, PACKED = Sliced(), Packed()


def _by_platform(method: str) -> Callable[..., Any]:
    def call(self: Backend, *arguments: Any) -> Any:
        return lax.platform_dependent(
            cpu=lambda: getattr(SLICED, method)(*arguments),
            default=lambda: getattr(PACKED, method)(*arguments),
        )

    return call


@jax.tree_util.register_static
@dataclass(frozen=True)
class Auto(Backend):
    """The backend of code traced before its device is known: sliced on a CPU, else packed."""

    name = "auto"

    def on(self, device: Any) -> Backend:
        fused = BACKENDS[Fused.name]
        return fused if fused.serves(device) else portable_on(device)

    def for_instance(self, instance: Instance) -> Backend:
        return instance.backend or self

    are_covers = _by_platform("are_covers")
    column_sums = _by_platform("column_sums")
    coverage = _by_platform("coverage")
    evaluate = _by_platform("evaluate")
    gains = _by_platform("gains")
    redraw = _by_platform("redraw")
    row_counts = _by_platform("row_counts")
    run_stepwise = _by_platform("run_stepwise")


AUTO = Auto()
BACKENDS: dict[str, Backend] = {one.name: one for one in (AUTO, SLICED, PACKED, Fused(AUTO))}


def portable_on(device: Any) -> Backend:
    """Return the backend in plain JAX that suits a device. It takes any problem and any method."""
    return SLICED if device.platform == "cpu" else PACKED
