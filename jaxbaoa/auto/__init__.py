"""Preset `auto`: the hybrid's search, with exact work before and after it. See `pipeline`."""
