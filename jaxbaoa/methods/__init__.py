"""The presets by name. Each is imported on first use, since most of them import JAX."""

import importlib
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from jaxbaoa.methods.protocol import Preset

# The module that has each preset, under its name in capitals.
_HOMES = {
    "paper": "baoa",
    "printed": "baoa",
    "ga": "ga",
    "relinking": "relinking",
    "lagrangian": "lagrangian",
    "hybrid": "hybrid",
    "auto": "auto",
}


class _Registry(Mapping[str, "Preset"]):
    def __getitem__(self, name: str) -> "Preset":
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name.upper())

    def __iter__(self) -> Iterator[str]:
        return iter(_HOMES)

    def __len__(self) -> int:
        return len(_HOMES)


METHODS = _Registry()
