"""Whatever walks the matrix, and every workaround for XLA.

Such an operation has two forms with equal results: `sliced`, in `cpu/`, and `packed`, in `gpu/`.
The modules here choose between them, so that no caller knows which one runs.
"""
