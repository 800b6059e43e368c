"""Sweeps, their store, statistics, figures and the report."""
