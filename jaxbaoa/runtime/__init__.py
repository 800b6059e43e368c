"""The host side of `solve`: batches, devices, memory, compiled programs and results."""
