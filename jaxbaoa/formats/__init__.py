"""Files and names as problems: a reader for each format, detection, and downloads. No JAX."""
