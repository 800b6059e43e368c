"""The search of `auto`, which is the only part of it that imports JAX.

A `searcher` makes the hybrid's rounds without BAOA, and directs them from the host. `pricing`
chooses a core from all `columns`, and `dives` and `local_search` work on it through `programs`.
"""
