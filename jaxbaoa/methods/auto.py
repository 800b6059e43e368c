"""Preset `auto`: the hybrid, between exact reductions and an exact finish on the host."""

from jaxbaoa.methods import defaults
from jaxbaoa.methods.protocol import Preset

AUTO = Preset("auto", defaults.HYBRID, effort=defaults.hybrid_effort, searches_by="hybrid")
