"""Preset `auto`: a search by small programs, with exact work around it. See `pipeline`."""
