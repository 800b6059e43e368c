"""Readers of tables: `pairs`, `lists` and `matrix`. The other modules find a table's parts."""
