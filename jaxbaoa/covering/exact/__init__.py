"""What the host computes exactly: presolve, bounds, branch and bound, and HiGHS. No JAX."""
