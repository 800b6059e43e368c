"""The hybrid and its parts: `pricing` chooses a core, on which `diving` and `local_search` work.

`schedule` decides what a round does. `method` joins them all with BAOA, and `lagrangian` is the
method that only prices and dives.
"""
