"""The search of `auto`, which is the only part of it that imports JAX.

A `searcher` makes the hybrid's rounds without BAOA, and directs them from the host. It chooses each
core by `pricing`, and gives the work on that core to the small `programs`.
"""
