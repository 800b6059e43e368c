"""The heuristics that the hybrid and `auto` share.

`pricing` chooses a `core`, on which `diving` and `local_search` work, and `schedule` decides what a
round does. `swaps` is the search for demands, budgets and shares.
"""
