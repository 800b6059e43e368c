"""The operators: pure JAX functions with no I/O."""
