"""A request as a device gets it."""

import math
from collections.abc import Sequence
from typing import Any

from jaxbaoa.kernels.instance import Instance
from jaxbaoa.kernels.layout import lay_out, padded_sizes
from jaxbaoa.methods.configuring import config_of
from jaxbaoa.runtime import machine, operators
from jaxbaoa.runtime.request import Request


class Job:
    def __init__(self, request: Request, devices: Sequence[Any] | None = None) -> None:
        self.request, settings = request, request.settings
        method, kernel = settings.preset.method, settings.values["kernel"]
        self.devices = list(devices or machine.devices_for(method))
        if kernel == "auto":
            kernel = "sliced" if self.devices[0].platform == "cpu" else "packed"
        self.config = config_of(settings._replace(values=settings.values | {"kernel": kernel}))
        self.sizes = padded_sizes(request.searched, coarse=method.slow_to_compile)
        self.operators = operators.digest(settings, self.sizes[1])

    def lay_out(self) -> Instance:
        request, kernel = self.request, self.config.plan.kernel
        initial = request.start.cover if request.start else None
        return lay_out(request.searched, request.scale, self.sizes, kernel, initial)

    def target(self) -> Any:
        """As a total on the rest of the problem."""
        request, target = self.request, self.request.target
        if target is not None and request.spent:
            target = target - request.spent + math.ulp(target)
        return request.scale.at_most(target)
