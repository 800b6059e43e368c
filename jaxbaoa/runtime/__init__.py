"""Runs a method's compiled program: batches, devices, memory and the cache. It knows no preset."""
