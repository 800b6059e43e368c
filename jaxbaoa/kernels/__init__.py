"""All code that traverses the matrix, and every workaround for XLA.

Most operations have two forms with equal results: *sliced* in `cpu/`, and *packed* in `gpu/`. The
modules here choose between them, so that no caller needs to know which one runs.
"""
