"""The problem itself, and what is known about it on the host. No files and no JAX."""
