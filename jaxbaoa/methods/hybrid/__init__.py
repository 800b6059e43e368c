"""The hybrid and its parts: `pricing` chooses a core, on which `diving` and `local_search` work.

`method` joins them with BAOA, and `lagrangian` is the method that only prices and dives.
"""
