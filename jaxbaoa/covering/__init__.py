"""Set covering: the user's `model` on the host, and the `instance` that a device computes on.

`backends/` has repair, prune and cost, `search/` has the heuristics of the hybrid and of `auto`,
and `exact/` has presolve, bounds and HiGHS.
"""
