"""The search of `auto`, which is the only part of it that imports JAX.

The `cover_searcher` makes the hybrid's rounds without BAOA, and directs them from the host. It
chooses `cores`, on which `dives` and `local_search` work through `programs`. The `goal_searcher`
runs `swaps`, for any other goal. Each call of a program is cut to the time left, by its `pace`.
"""
