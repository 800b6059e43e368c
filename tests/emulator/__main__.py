"""The command line, with the emulator in place of a card: python -m tests.emulator solve demo"""

from jaxbaoa import cli
from jaxbaoa.covering.backends import BACKENDS
from tests.emulator import emulated

BACKENDS["fused"] = emulated()
cli.run()
