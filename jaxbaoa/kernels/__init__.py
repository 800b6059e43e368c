"""Whatever walks the matrix, and every workaround for XLA.

Most such operations have two forms with equal results: `sliced` in `cpu/`, and `packed` in `gpu/`.
The modules here choose between them, so that no caller knows which one runs.
"""
