"""The public operators. Each is pure, works on (P, n) arrays, and reads like its equation."""

import lazy_loader

# The package exports these three modules from here.
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, ["moves", "rules", "transfers"])
