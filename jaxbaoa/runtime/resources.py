"""The hardware that a call may use."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from jaxbaoa._errors import whole


@dataclass(frozen=True)
class Resources:
    devices: Sequence[Any] | None = None  # JAX's; None for all that suit the method
    workers: int | None = None  # threads; None for one for each device or CPU core
    # Whether every program must be ready before a time limit starts, as a fair comparison needs.
    compiles_first: bool = False

    def __post_init__(self) -> None:
        if self.workers is not None:
            whole("workers", self.workers, 1, 4096)
