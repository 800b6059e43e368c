"""The Binary Arithmetic Optimization Algorithm for set covering and other binary problems, in JAX.

`__init__.pyi` lists the public names. Each is imported on first use, so that importing the package
is instant, changes no JAX setting and starts no backend.
"""

import lazy_loader

from jaxbaoa import _fork  # noqa: F401 (it must be there before any fork)
from jaxbaoa._version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
